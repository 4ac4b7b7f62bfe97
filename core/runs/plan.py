"""Everything that is decided before a run or a replay starts."""

from pathlib import Path

from pydantic import Field

from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.decoders.model import Model
from rolandic.core.record import Record
from rolandic.core.signals.stream import StreamOverrides
from rolandic.core.tasks.frame import TaskKind
from rolandic.core.tasks.settings import HandSettings, TaskSettings


class _Plan(Record):
    model: str | Model | None = None
    """A model or its file; `prior`; or `none`, for a hand that trains itself.

    None: the subject's current model, or the recording's own.
    """
    prior: str | None = None
    """The prior that `model="prior"` starts from. None: the one that is shipped."""
    classes: str | None = None
    """Which markers are cues, such as `T1=left,T2=right`."""
    adapt: bool = True
    without: tuple[str, ...] = ()
    """Electrodes that the model is to do without."""
    speed: float | None = Field(default=None, gt=0)
    """Times real time, for a file or the simulator. None: as fast as possible."""
    outputs: tuple[str, ...] = ()
    plugins: tuple[Path, ...] = ()
    subject: str | None = None
    data_dir: Path | None = None


class RunPlan(_Plan):
    source: SourceSettings = Field(default_factory=SourceSettings)
    task: TaskSettings = Field(default_factory=TaskSettings)
    decoder: str | None = None
    """For the cue task: what is to be fitted afterwards, to compare with the protocol."""
    channels: tuple[str, ...] = ()
    """For the cue task: what it is to be fitted to, which the source must therefore have."""
    seed: int | None = Field(default=None, ge=0)
    out: Path | None = None
    record: bool = True
    """False only to look at the signal: then no model is loaded and nothing is saved."""
    duration_s: float | None = Field(default=None, gt=0)
    watched: bool = False
    """A subject screen sends `Drawn`; a trial during which it falls silent is void."""
    protocol: Path | None = None
    """The protocol that the run belongs to. The recording notes where it departs from it."""


class ReplayPlan(_Plan):
    path: Path
    profile: str | None = None
    overrides: StreamOverrides = Field(default_factory=StreamOverrides)
    task: TaskKind | None = None
    """For someone else's recording. None: the hand for fist against rest, else the cursor."""
    hand: HandSettings | None = None
    """Its fields that were set replace those of the run."""
    interval_s: tuple[float, float | None] = (0.5, None)
    verify: bool = False
    hold: bool = False
    """At the end, wait for a `Seek` or a `Stop`."""
