"""The pages of the console, one for each step of a session."""
