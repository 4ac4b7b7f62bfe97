"""Checks of the computer and the cap, before a session."""
