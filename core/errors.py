"""The failures that a user is told about in words."""

OUT_OF_MEMORY = (
    "The computer ran out of memory. What was recorded is saved. Close other programs, "
    "or use fewer recordings or channels."
)


class InputError(Exception):
    """Something that the user gave is wrong. The message names the cause and the cure."""

    def __init__(self, *args: object, setting: str | None = None) -> None:
        super().__init__(*args)
        self.setting = setting
        """The setting that is at fault, if one is, so that a form can lead to its field."""


class RunError(Exception):
    """A run could not go on. The message says why, and what was saved."""
