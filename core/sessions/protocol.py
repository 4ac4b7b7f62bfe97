"""A study protocol: the settings that every session of a study is to run with."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.decoders.classes import known_class, ordered, parse_classes
from rolandic.core.record import Record
from rolandic.core.runs.plan import RunPlan
from rolandic.core.tasks import cue
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings, Timing
from rolandic.core.tasks.version_1 import TaskSettingsV1
from rolandic.core.text import read_toml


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
    adapt: bool = True
    outputs: tuple[str, ...] = ()


class StudyProtocol(Record):
    """The plan of a study."""

    version: int = Field(default=1, ge=1, le=1)
    name: str
    source: SourceSettings | None = None
    calibration: CalibrationTable = Field(default_factory=CalibrationTable)
    online: OnlineTable = Field(default_factory=OnlineTable)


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


def under_protocol(plan: RunPlan, protocol: StudyProtocol | None) -> RunPlan:
    """Return the plan with what its recording is to say of the protocol."""
    if protocol is None:
        return plan
    return plan.given(
        protocol=protocol.model_dump(mode="json"), departures=departures(protocol, plan)
    )


def _spelt_out(task: TaskSettings) -> dict[str, Any]:
    stored = find_task(task.kind).spelt_out(task).model_dump(mode="json")
    options = stored.pop("options")
    return {**stored, **options}


def departures(protocol: StudyProtocol, plan: RunPlan) -> tuple[str, ...]:
    """Say where a run's settings differ from the protocol's."""
    used, step = plan.model_dump(mode="json"), protocol.calibration
    asked: dict[str, object]
    used["task"] = _spelt_out(plan.task)
    if not find_task(plan.task.kind).decodes:
        asked = {"task": _spelt_out(step.task), "decoder": step.decoder, "channels": []}
        used["decoder"] = plan.decoder or step.decoder
        classes = parse_classes(plan.classes).values() if plan.classes else plan.task.classes
        same = set(classes) == set(step.classes)
        used["task"]["classes"] = list(step.classes if same else ordered(classes))
    else:
        asked = protocol.online.model_dump(mode="json", include={"adapt", "outputs"})
        task = _spelt_out(protocol.online.task.settings(plan.task.kind))
        task["kind"] = protocol.online.task.settings().kind
        asked |= {"task": task, "without": [], "duration_s": None}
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
