"""What can be set about any task."""

from collections.abc import Collection, Sequence
from typing import Any, Self

from pydantic import Field

from rolandic.core.errors import InputError
from rolandic.core.record import Record, settings_checked

_UNUSED = (
    'The setting "{}" plays no part with the task\'s other settings, such as its mode. '
    "Change those, or leave it out."
)


class Timing(Record):
    """The phases of a trial, in seconds. The defaults are Krusienski's (2012)."""

    ready_s: float = Field(default=2.0, ge=0, le=600)
    fixation_s: float = Field(default=0.0, ge=0, le=60)
    warning_s: float = Field(default=0.0, ge=0, le=60)
    """From a beep to the cue. It follows the fixation, which follows the blank."""
    cue_s: float = Field(default=1.0, ge=0.05, le=60)
    feedback_s: float = Field(default=2.0, ge=0.05, le=60)
    result_s: float = Field(default=1.5, ge=0, le=60)
    blank_s: float = Field(default=1.0, ge=0.05, le=60)
    jitter_s: float = Field(default=0.0, ge=0, le=60)
    """Up to this much is added to each blank, at random."""


class TaskOptions(Record):
    """The settings that only one task has. Each field needs a default.

    The console makes a row of each field that has a `title`, with its `description` as the tip.
    In `json_schema_extra`, `words` gives each choice's words, or a number's as "above {}"; fields
    of one `row` share a line; and one that is `self_training` shows only with no model.
    """

    def unused(self) -> tuple[str, ...]:
        """Name the fields that play no part, given the others."""
        return ()

    def refusal(self, classes: Sequence[str]) -> str:
        """Say why a model of these classes cannot play with these settings, and the cure."""
        return ""

    def warnings(self, classes: Sequence[str]) -> list[str]:
        """Say where a model of these classes plays something else than these settings ask for."""
        return []

    def refuse_unused(self, given: Collection[str]) -> None:
        if names := [name for name in self.unused() if name in given]:
            raise InputError(_UNUSED.format(names[0]))

    def unused_warnings(self, given: Collection[str]) -> tuple[str, ...]:
        """Refuse the `unused` fields that were given, and warn of those that a protocol changed."""
        self.refuse_unused(given)
        changed = self.model_dump(exclude_defaults=True)
        return tuple(_UNUSED.format(name) for name in self.unused() if name in changed)

    def adjustable(self) -> tuple[str, ...]:
        """Name the numbers that the operator may change in a run: the paradigm reads them anew."""
        return ()

    def adjusted(self, name: str, value: float) -> Self:
        if name not in self.adjustable():
            those = ", ".join(self.adjustable()) or "none"
            raise InputError(f'"{name}" cannot be changed in this run. Those that can: {those}.')
        with settings_checked():
            return self.given(**{name: value})


class TaskSettings(Record):
    """Which task a run plays, and how. What is left unset is the task's usual value."""

    kind: str = "cursor"
    """The name of its `TaskSpec`."""
    trials: int | None = Field(default=None, ge=1, le=100_000)
    """Trials that are not void. None: the task's usual number, or every cue from outside."""
    classes: tuple[str, ...] = ("left", "right")
    """What a task with no model asks for. The others are given those of their model."""
    gain: float = Field(default=1.0, gt=0, le=100)
    feedback: bool = True
    """False for a transfer run, which is scored and shows the subject nothing of it."""
    emg_limit: float | None = Field(default=None, gt=1, le=1000)
    """A trial is void if an EMG channel passes this many times its RMS at rest."""
    timing: Timing | None = None
    """Only the times that were set count."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Fields of the task's own `TaskOptions`."""
    cue_labels: dict[str, str] | None = None
    """Marker label to class. If set, markers start the trials, and the task keeps no schedule."""
    interval_s: tuple[float, float | None] = (0.5, None)
    """The seconds after an outside cue that are scored; None is the cue's end."""
