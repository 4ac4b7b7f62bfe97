"""The two failures that a user is told about in words."""


class InputError(Exception):
    """Something that the user gave is wrong. The message names the cause and the cure."""


class RunError(Exception):
    """A run could not go on. The message says why, and what was saved."""
