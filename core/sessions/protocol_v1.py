"""Protocols of version 1, which hold settings and know nothing of sessions."""

from pydantic import Field, field_validator

from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.decoders.adaptation import Adapt, AdaptMode
from rolandic.core.decoders.classes import known_class
from rolandic.core.record import Record
from rolandic.core.runs.plan import RunPlan
from rolandic.core.sessions.steps import Step
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings, Timing
from rolandic.core.tasks.shipped import cue
from rolandic.core.tasks.version_1 import TaskSettingsV1


class CalibrationTable(Record):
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

    @property
    def task(self) -> TaskSettings:
        return TaskSettings(
            kind=cue.TASK.name, classes=self.classes, trials=self.trials, timing=self.timing
        )


class OnlineTable(Record):
    """A protocol's `[online]`."""

    task: TaskSettingsV1 = Field(default_factory=TaskSettingsV1)
    runs: int = Field(default=8, ge=1)
    break_s: float = Field(default=60.0, ge=0)
    adapt: Adapt = AdaptMode.SUPERVISED
    outputs: tuple[str, ...] = ()


class ProtocolV1(Record):
    """A protocol of version 1: one calibration, and one task."""

    version: int = Field(default=1, ge=1, le=1)
    name: str
    source: SourceSettings | None = None
    calibration: CalibrationTable = Field(default_factory=CalibrationTable)
    online: OnlineTable = Field(default_factory=OnlineTable)

    def step_for(self, task: str) -> Step:
        """Return what the protocol asks of a lone run of this task."""
        plan, spec, online = RunPlan.of_given(source=self.source), find_task(task), self.online
        if spec.calibrates:
            fit = CalibrationSettings(decoder=self.calibration.decoder)
            cues = self.calibration.task.given(kind=task)
            return Step(plan=plan.given(task=cues, decoder=fit.decoder), fit=fit)
        settings = online.task.settings(
            online.task.kind if online.task.kind == spec.instead else task
        )
        return Step(plan=plan.given(task=settings, adapt=online.adapt, outputs=online.outputs))
