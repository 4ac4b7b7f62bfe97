"""The settings of a task: its trials, timing and own options."""

from collections.abc import Collection, Sequence
from typing import Any, Self

from pydantic import Field

from rolandic.core.errors import InputError
from rolandic.core.record import Record, settings_checked
from rolandic.core.setting import Interval, setting

_UNUSED = (
    'The setting "{}" plays no part with the task\'s other settings, such as its mode. '
    "Change those, or leave it out."
)


class Timing(Record):
    """The phases of a trial, in seconds. The defaults are Krusienski's (2012)."""

    ready_s: float = setting(2.0, "Ready", "Before the first trial.", ge=0, le=600)
    fixation_s: float = setting(0.0, "Fixation", "A cross, after the blank.", ge=0, le=60)
    warning_s: float = setting(0.0, "Warning", "From a beep to the cue.", ge=0, le=60)
    cue_s: float = setting(1.0, "Cue", "From the cue to the feedback.", ge=0.05, le=60)
    feedback_s: float = setting(2.0, "Feedback", "The scored part of a trial.", ge=0.05, le=60)
    result_s: float = setting(1.5, "Result", "How long the result shows.", ge=0, le=60)
    blank_s: float = setting(1.0, "Blank", "Between trials.", ge=0.05, le=60)
    jitter_s: float = setting(0.0, "Jitter", "The most that is added to a blank.", ge=0, le=60)


class TaskOptions(Record):
    """The settings that only one task has. Each field needs a default.

    The console makes a row of each field that has a `title`, with its `description` as the tip.
    In `json_schema_extra`, `words` gives each choice's words, or a number's as "above {}"; fields
    of one `row` share a line; and one that is `self_training` shows only with no model.
    """

    def unused(self) -> tuple[str, ...]:
        """Name the fields that have no effect, given the others."""
        return ()

    def refusal(self, classes: Sequence[str]) -> str:
        """Say why a model of these classes cannot play with these settings, and the cure."""
        return ""

    def device_refusal(self, classes: Sequence[str]) -> str:
        """Say why a model of these classes must not move a device, and the cure."""
        if len(classes) == 2 and "rest" in classes:
            return ""
        return (
            "A device needs a model of rest against one movement, and this one tells "
            f'{" and ".join(classes)}. Calibrate with `classes="rest,fist"`.'
        )

    def warnings(self, classes: Sequence[str]) -> list[str]:
        """Say where a model of these classes plays something else than these settings ask for."""
        return []

    def side_shown(self, classes: Sequence[str]) -> str | None:
        """Name the side of the body that a run of these classes shows, if it shows one."""
        return None

    def refuse_unused(self, given: Collection[str]) -> None:
        if names := [name for name in self.unused() if name in given]:
            raise InputError(_UNUSED.format(names[0]))

    def unused_warnings(self) -> tuple[str, ...]:
        """Warn of the `unused` fields that a protocol has changed."""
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
            return self.replace(**{name: value})


class TaskSettings(Record):
    """Which task a run plays, and how. What is left unset is the task's default."""

    kind: str = "cursor"
    """The name of its `TaskSpec`."""
    trials: int | None = setting(
        None,
        "Trials",
        "How many, not counting void ones. Default: the task's own, or every cue from outside.",
        needs="has_trials",
        ge=1,
        le=100_000,
    )
    classes: tuple[str, ...] = ("left", "right")
    """What a task with no model asks for. The others are given those of their model."""
    gain: float = setting(
        1.0, "Gain", "How far a control value moves the cursor.", needs="decodes", gt=0, le=100
    )
    feedback: bool = setting(
        True,
        "Show feedback",
        "Without it, a transfer run: it is scored, and shows the subject nothing of that.",
        needs="scored",
    )
    command_threshold: float = setting(
        0.7,
        "Command threshold",
        "The accumulated probability at which a frame has a command. Higher gives fewer.",
        needs="decodes",
        rare=True,
        gt=0.5,
        lt=1,
    )
    refractory_s: float = setting(
        1.0,
        "Refractory period",
        "The seconds after a command in which no evidence accumulates.",
        needs="decodes",
        rare=True,
        ge=0,
        le=60,
    )
    emg_limit: float | None = setting(
        None,
        "EMG limit",
        "A trial is void if an EMG channel passes this many times its RMS at rest, such as 3.",
        words={"none": "Off"},
        needs="has_trials",
        rare=True,
        gt=1,
        le=1000,
    )
    timing: Timing | None = setting(None, "Trial times", needs="has_trials", rare=True)
    """Only the times that were set count."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Fields of the task's own `TaskOptions`."""
    cue_labels: dict[str, str] | None = None
    """Marker label to class. If set, markers start the trials, and the task keeps no schedule."""
    interval_s: Interval = setting(
        (0.5, None),
        "Interval",
        "The seconds after another program's cue that are scored. Default: 0.5 to its end.",
        option="--interval",
        metavar="FROM,TO",
        needs="decodes",
        rare=True,
        words={"none": "The cue's end"},
    )

    @property
    def side(self) -> str | None:
        """The one side of the body that its options name, if they do."""
        side = self.options.get("side")
        return side if side in ("left", "right") else None
