"""The failures that a user is told about in words."""

OUT_OF_MEMORY = (
    "The computer ran out of memory. What was recorded is saved. Close other programs, "
    "or use fewer recordings or channels."
)


class InputError(Exception):
    """Something that the user gave is wrong. The message names the cause and the cure."""


class RunError(Exception):
    """A run could not go on. The message says why, and what was saved."""
