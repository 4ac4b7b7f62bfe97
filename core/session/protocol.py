"""A study protocol: the settings that every session of a study is to run with."""

from pathlib import Path

from pydantic import Field

from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.record import Record
from rolandic.core.signals.text import read_toml
from rolandic.core.tasks.frame import TaskKind
from rolandic.core.tasks.settings import TaskSettings


class CalibrationStep(Record):
    classes: tuple[str, ...] = Field(default=("left", "right"), min_length=2)
    trials: int = Field(default=40, ge=1)
    decoder: str = "auto"

    @property
    def task(self) -> TaskSettings:
        return TaskSettings(kind=TaskKind.CUE, classes=self.classes, trials=self.trials)


class OnlineStep(Record):
    task: TaskSettings = Field(default_factory=TaskSettings)
    runs: int = Field(default=8, ge=1)
    break_s: float = Field(default=60.0, ge=0)
    adapt: bool = True
    outputs: tuple[str, ...] = ()


class StudyProtocol(Record):
    version: int = Field(default=1, ge=1, le=1)
    name: str
    source: SourceSettings | None = None
    calibration: CalibrationStep = Field(default_factory=CalibrationStep)
    online: OnlineStep = Field(default_factory=OnlineStep)


def load_protocol(path: Path) -> StudyProtocol:
    return read_toml(path, StudyProtocol, "protocol")
