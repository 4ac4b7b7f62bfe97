"""Migration of protocols of version 1, which hold settings and know nothing of sessions.

The tables are records, so that a mistake in such a file is named as the file has it.
"""

from typing import Any

from pydantic import Field, field_validator

from rolandic.core.decoding.adaptation import Adapt, AdaptMode
from rolandic.core.decoding.classes import format_classes, known_class
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.record import Record
from rolandic.core.session.settings import CALIBRATE, task_settings
from rolandic.core.tasks.registry import TASKS, find_task
from rolandic.core.tasks.settings import TaskSettings, Timing
from rolandic.core.tasks.shipped.hand.options import HandOptions


class _TaskTable(Record):
    """A protocol's `[online.task]`, which holds the cursor's and the hand's options too."""

    kind: str = "cursor"
    trials: int | None = Field(default=None, ge=1, le=100_000)
    classes: tuple[str, ...] = ("left", "right")
    targets: int = Field(default=2, ge=2, le=5)
    gain: float = Field(default=1.0, gt=0, le=100)
    timing: Timing | None = None
    hand: HandOptions = Field(default_factory=HandOptions)
    cue_labels: dict[str, str] | None = None
    interval_s: tuple[float, float | None] = (0.5, None)

    @field_validator("kind")
    @classmethod
    def _is_a_task(cls, kind: str) -> str:
        if kind.strip().lower() not in TASKS:
            raise ValueError(f"it must be one of {', '.join(TASKS)}")
        return kind.strip().lower()

    def settings(self, kind: str | None = None) -> TaskSettings:
        """Return the settings of the task that it names, or else of `kind`."""
        named = find_task(self.kind)
        spec = find_task(kind) if kind else named
        shared = TaskSettings(**{k: v for k, v in self if k not in ("targets", "hand")})
        options = {"targets": self.targets} | self.hand.model_dump(mode="json")
        return shared.replace(
            kind=spec.name,
            timing=self.timing and named.timing_of(shared),
            options={k: v for k, v in options.items() if k in spec.options.model_fields},
        )


class _CalibrationTable(Record):
    """A protocol's `[calibration]`."""

    classes: tuple[str, ...] = Field(default=("left", "right"), min_length=2)
    trials: int = Field(default=40, ge=1)
    decoder: str = "auto"
    timing: Timing | None = None

    @field_validator("classes")
    @classmethod
    def _spelt_as_cues(cls, classes: tuple[str, ...]) -> tuple[str, ...]:
        names = tuple(known_class(name) or name.strip() for name in classes)
        if "" in names or len(set(names)) < len(names):
            raise ValueError("each needs a name of its own")
        return names


class _OnlineTable(Record):
    """A protocol's `[online]`."""

    task: _TaskTable = Field(default_factory=_TaskTable)
    runs: int = Field(default=8, ge=1)
    break_s: float = Field(default=60.0, ge=0)
    adapt: Adapt = AdaptMode.SUPERVISED
    outputs: tuple[str, ...] = ()


class ProtocolV1(Record):
    """A protocol of version 1: one calibration, and one task."""

    version: int = Field(default=1, ge=1, le=1)
    name: str
    source: SourceSettings | None = None
    calibration: _CalibrationTable = Field(default_factory=_CalibrationTable)
    online: _OnlineTable = Field(default_factory=_OnlineTable)

    def migrated(self, task: str | None) -> dict[str, Any]:
        """Return a protocol that calibrates once, and then plays in any number of sessions."""
        fit, online = self.calibration, self.online
        asked = TASKS.get(task or "")
        other = asked and not asked.calibrates and online.task.kind != asked.instead
        played = online.task.settings(task if other else None)
        play = online.model_dump(exclude={"task"}) | played.options | _times(played.timing)
        play |= {"trials": played.trials, "gain": played.gain}
        if played.cue_labels:
            play["classes"] = format_classes(played.cue_labels)
        if played.interval_s != TaskSettings().interval_s:
            play["interval_s"] = played.interval_s
        play = {name: play[name] for name in play if name in task_settings(played.kind)}
        cues = fit.model_dump(exclude={"timing"}) | _times(fit.timing)
        steps = [{"task": CALIBRATE, "sessions": [1]} | cues, {"task": played.kind} | play]
        return {"name": self.name, "sessions": 1000, "source": self.source, "steps": steps}


def _times(timing: Timing | None) -> dict[str, Any]:
    return timing.model_dump(exclude_unset=True) if timing else {}
