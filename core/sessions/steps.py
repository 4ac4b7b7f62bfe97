"""What a session is to do."""

from pathlib import Path

from pydantic import Field

from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.record import Record
from rolandic.core.runs.plan import ReplayPlan, RunPlan


class Step(Record):
    """One or more runs of a task, with a break after each."""

    plan: RunPlan
    runs: int = Field(default=1, ge=1, le=1000)
    break_s: float = Field(default=0.0, ge=0)
    fit: CalibrationSettings | None = None
    """For a protocol's calibration: what is fitted to its runs."""


class SessionPlan(Record):
    """The steps of one visit, in order."""

    steps: tuple[Step, ...] = Field(min_length=1)


class ProtocolPlan(Record):
    """A subject's next session of a protocol, or the rest of an unfinished one."""

    protocol: Path
    subject: str
    data_dir: Path | None = None
    source: SourceSettings = Field(default_factory=SourceSettings)
    """What is set of it wins over the protocol's."""
    seed: int | None = Field(default=None, ge=0)
    speed: float | None = Field(default=None, gt=0)
    plugins: tuple[Path, ...] = ()
    attended: bool = False
    """An operator at a window starts each step and run."""

    def run_plan(self, source: SourceSettings) -> RunPlan:
        """Return what all its runs share, given the protocol's source."""
        shared = self.model_dump(include={"subject", "data_dir", "speed", "plugins"})
        return RunPlan(source=source.under(self.source), **shared)


Plan = RunPlan | SessionPlan | ProtocolPlan | ReplayPlan
"""A lone run is a session of one step."""
