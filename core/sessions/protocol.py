"""A study protocol: the settings that every session of a study is to run with."""

import os
from collections.abc import Iterator
from pathlib import Path

from pydantic import Field, ValidationInfo, field_validator

from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.decoders.classes import known_class, ordered, parse_classes
from rolandic.core.record import Record
from rolandic.core.runs.plan import RunPlan
from rolandic.core.tasks.frame import TaskKind
from rolandic.core.tasks.settings import TaskSettings, Timing
from rolandic.core.text import read_toml


class CalibrationStep(Record):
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

    @field_validator("timing")
    @classmethod
    def _usual_where_unset(cls, timing: Timing | None, step: ValidationInfo) -> Timing | None:
        classes = step.data.get("classes", ())
        return _whole_timing(TaskSettings(kind=TaskKind.CUE, classes=classes, timing=timing))

    @property
    def task(self) -> TaskSettings:
        return TaskSettings(
            kind=TaskKind.CUE, classes=self.classes, trials=self.trials, timing=self.timing
        )


class OnlineStep(Record):
    task: TaskSettings = Field(default_factory=TaskSettings)
    runs: int = Field(default=8, ge=1)
    break_s: float = Field(default=60.0, ge=0)
    adapt: bool = True
    outputs: tuple[str, ...] = ()

    @field_validator("task")
    @classmethod
    def _usual_where_unset(cls, task: TaskSettings) -> TaskSettings:
        return task.given(timing=_whole_timing(task))


def _whole_timing(task: TaskSettings) -> Timing | None:
    """A time that a protocol leaves out is the usual one of that task, not the cursor's."""
    usual = task.model_copy(update={"timing": None}).resolved_timing
    return task.timing and usual.given(**task.timing.model_dump(exclude_unset=True))


class StudyProtocol(Record):
    version: int = Field(default=1, ge=1, le=1)
    name: str
    source: SourceSettings | None = None
    calibration: CalibrationStep = Field(default_factory=CalibrationStep)
    online: OnlineStep = Field(default_factory=OnlineStep)


def load_protocol(path: Path) -> StudyProtocol:
    """Read a protocol. A file that it names is looked for beside it first."""
    protocol = read_toml(path, StudyProtocol, "protocol")
    if source := protocol.source:
        spec, profile = (_beside(path, name) for name in (source.spec, source.profile))
        return protocol.given(source=source.given(spec=spec, profile=profile))
    return protocol


def _beside(protocol: Path, name: str | None) -> str | None:
    file = protocol.absolute().parent / (name or "")
    return str(file) if name and file.suffix and os.path.isfile(file) else None  # noqa: PTH113


def departures(protocol: StudyProtocol, plan: RunPlan) -> tuple[str, ...]:
    """Say where a run's settings differ from the protocol's."""
    used, step = plan.model_dump(mode="json"), protocol.calibration
    asked: dict[str, object]
    if plan.task.kind is TaskKind.CUE:
        asked = {"task": step.task.model_dump(mode="json"), "decoder": step.decoder, "channels": []}
        used["decoder"] = plan.decoder or step.decoder
        classes = parse_classes(plan.classes).values() if plan.classes else plan.task.classes
        same = set(classes) == set(step.classes)
        used["task"]["classes"] = list(step.classes if same else ordered(classes))
    else:
        asked = protocol.online.model_dump(mode="json", include={"task", "adapt", "outputs"})
        asked |= {"without": [], "duration_s": None}
    if protocol.source:
        asked["source"] = protocol.source.model_dump(mode="json", exclude={"port"})
    return tuple(_differences(asked, used, ""))


def _differences(asked: object, used: object, name: str) -> Iterator[str]:
    if isinstance(asked, dict) and isinstance(used, dict):
        for key, value in asked.items():
            yield from _differences(value, used.get(key), f"{name}.{key}".lstrip("."))
    elif asked != used:
        yield f"{name} is {_in_words(used)}, not {_in_words(asked)}"


def _in_words(value: object) -> str:
    if value is None or value == []:
        return "unset"
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
