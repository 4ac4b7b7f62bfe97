"""The operator's view of a run, and the window's end of the link to it."""
