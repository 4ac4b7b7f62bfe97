"""What a run tells whoever is watching it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rolandic.core.recordings.run_file.summary import Summary
from rolandic.core.runs.plan import RunPlan
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.inputs import Notice
from rolandic.core.signals.stream import StreamInfo
from rolandic.core.tasks.frame import Frame, Trial

NEVER_BEGAN = "The run was stopped before it began, and nothing was recorded."


@dataclass(frozen=True)
class NextRun:
    """A run is about to be checked and started. It is this `number` of its step's `n_runs`."""

    number: int
    n_runs: int
    plan: RunPlan


@dataclass(frozen=True)
class Started:
    """All checks have passed."""

    info: StreamInfo
    recording: Path | None
    n_targets: int | None
    """None if the task is not scored."""
    n_trials: int | None
    duration_s: float | None
    """Of a replay."""
    marks: tuple[tuple[float, str], ...]
    """Of a replay: the time and target of each trial."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class ModelLoaded:
    """The run has this model from now on."""

    decoder: str
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    feature_names: tuple[str, ...]
    weights: FloatArray


@dataclass(frozen=True)
class Tick:
    """One hop. A watcher that falls behind misses ticks, but no other update."""

    frame: Frame
    samples_uv: FloatArray
    """The hop's (samples, signal channels), unfiltered."""
    arrived_s: float
    """`time.perf_counter()` when its last sample arrived: the age of the data counts from here."""
    latency_ms: float
    lost_samples: int


@dataclass(frozen=True)
class Scored:
    """The trials so far. It is sent after each one, and after a seek."""

    trials: tuple[Trial, ...]


@dataclass(frozen=True)
class Stalled:
    """The signal broke off. The next `Tick` means that it is back."""

    reason: str


@dataclass(frozen=True)
class AtEnd:
    """A replay that holds has reached its end."""

    summary: Summary


@dataclass(frozen=True)
class RunFinished:
    """A run is over and saved."""

    summary: Summary


@dataclass(frozen=True)
class SessionBreak:
    """Until the next run, `Started` and the ticks are of a look at the signal."""

    next_run: int
    n_runs: int
    duration_s: float | None


@dataclass(frozen=True)
class Finished:
    """The whole plan is over. This is the summary of its last run."""

    summary: Summary


@dataclass(frozen=True)
class Failed:
    """The plan was refused, or could not go on."""

    message: str
    bad_input: bool


Update = (
    NextRun
    | RunFinished
    | SessionBreak
    | Started
    | ModelLoaded
    | Tick
    | Scored
    | Stalled
    | Notice
    | AtEnd
    | Finished
    | Failed
)
"""`Finished` or `Failed` is the last."""
Watch = Callable[[Update], None]
