"""The tasks, one file each, and the state machine that plays them."""
