"""The updates that a session sends to its views.

In a blinded run, only the updates and fields that `store.blinding` lists reach a view.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from rolandic.core.calibration.subject_calibration import SavedCalibration
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.recentring import Reference
from rolandic.core.engine.stimulation import Dose
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.session.live.panels import Panel, PanelValues
from rolandic.core.session.screen_settings import ScreenSettings
from rolandic.core.session.settings import RunSettings
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.inputs import Notice
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.store.progress import StepStatus
from rolandic.core.store.questions import Question
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.frame import Frame, Trial
from rolandic.core.tasks.shapes import Hand

NEVER_BEGAN = "The run was stopped before it began, and nothing was recorded."


@dataclass(frozen=True)
class NextRun:
    """A run is about to be checked and started. It is this `number` of its step's `n_runs`."""

    number: int
    n_runs: int
    settings: RunSettings


@dataclass(frozen=True)
class Compiling:
    """A Numba kernel is being compiled, which happens only in the first runs on a computer."""

    words: str


@dataclass(frozen=True)
class DrawPoses:
    """A run of the hand waits until its subject screen answers with `PosesDrawn`."""

    hand: Hand


@dataclass(frozen=True)
class Started:
    """All checks have passed."""

    info: StreamInfo
    recording: Path | None
    n_targets: int | None
    """None if the task is not scored."""
    n_trials: int | None
    duration_s: float | None = None
    """Of a replay."""
    marks: tuple[tuple[float, str], ...] = ()
    """Of a replay: the time and target of each trial."""
    warnings: tuple[str, ...] = ()
    leaked: bool = False
    """The model was trained on this signal, so its hits are no test."""
    blinded: bool = False


@dataclass(frozen=True)
class ModelLoaded:
    """The run uses this model from now on."""

    decoder: str
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    n_axes: int


@dataclass(frozen=True)
class Reweighted:
    """The decoder's weights so far, for the live panels. It stays in the session's process."""

    model: Model
    reference: Reference | None
    weights: dict[int, FloatArray]
    """By the number of trials that had ended. They are those of `Decoder.weighting`."""


@dataclass(frozen=True)
class LivePanel:
    """What a live panel shows now."""

    panel: Panel
    values: PanelValues | None
    note: str = "Hidden while the study is blinded."
    """How the values were taken, or why there are none. The blinding filter leaves the default."""


@dataclass(frozen=True)
class Tick:
    """One hop. A watcher that falls behind misses ticks and panels, but nothing else."""

    frame: Frame
    samples_uv: FloatArray
    """The hop's (samples, signal channels), unfiltered."""
    arrived_s: float
    """`time.perf_counter()` when its last sample arrived: the age of the data counts from here."""
    latency_ms: float
    lost_samples: int
    body: FloatArray | None = None
    """The hop's samples of `artefacts.emg_eog_channels`, unfiltered, if the stream has any."""


@dataclass(frozen=True)
class Scored:
    """The trials so far. It is sent after each one, and after a seek."""

    trials: tuple[Trial, ...]


@dataclass(frozen=True)
class Alerted:
    """The alerts so far. It is sent after each one, and after a seek."""

    alerts: tuple[Alert, ...]


@dataclass(frozen=True)
class TriggerStatus:
    """The state of a live run's trigger output. It is sent at the start, and after each change."""

    armed: bool
    on: bool
    dose: Dose


@dataclass(frozen=True)
class Stalled:
    """The signal broke off. The next `Tick` means that it is back."""

    reason: str


@dataclass(frozen=True)
class AtEnd:
    """A replay has reached its end, and waits there."""

    summary: Summary


@dataclass(frozen=True)
class RunFinished:
    """A run is over and saved."""

    summary: Summary


@dataclass(frozen=True)
class SessionBreak:
    """Until the next run, `Started` and the ticks are those of a signal check."""

    next_run: int
    n_runs: int
    duration_s: float | None
    """None: until the operator ends it."""


@dataclass(frozen=True)
class StepState:
    """One step of a protocol's session, as the operator sees it."""

    task: str
    title: str
    status: StepStatus
    n_runs: int
    """0 for a step that records nothing."""
    runs_done: int
    reason: str
    """Why it was skipped."""
    text: str
    """The instructions that the subject sees before it."""
    wait_s: float
    """The protocol's break between its runs, or else the step's own duration."""
    questions: tuple[Question, ...]


@dataclass(frozen=True)
class SessionState:
    """Where a protocol's session stands. With an operator, a signal check follows."""

    number: int
    n_sessions: int
    steps: tuple[StepState, ...]
    groups: tuple[str, ...]
    """The names of all the study's groups, as the choices of a guess."""
    blinded: bool
    screen: ScreenSettings = field(default_factory=ScreenSettings)

    @property
    def next_step(self) -> int | None:
        left = (i for i, step in enumerate(self.steps) if step.status in ("pending", "unfinished"))
        return next(left, None)


@dataclass(frozen=True)
class Calibrated:
    """A protocol's calibration has been fitted and saved. Its report is yet to be written."""

    saved: SavedCalibration


@dataclass(frozen=True)
class StepFailed:
    """An order was refused, or a step could not be done. The session goes on."""

    message: str


@dataclass(frozen=True)
class Finished:
    """The job is over. This is the summary of its last run."""

    summary: Summary


@dataclass(frozen=True)
class SessionClosed:
    """A protocol's session has been left, whether or not it is complete."""


@dataclass(frozen=True)
class Failed:
    """The job was refused, or could not go on."""

    message: str
    bad_input: bool


Update = (
    NextRun
    | SessionState
    | Calibrated
    | StepFailed
    | RunFinished
    | SessionBreak
    | Compiling
    | DrawPoses
    | Started
    | ModelLoaded
    | Reweighted
    | LivePanel
    | Tick
    | Scored
    | Alerted
    | TriggerStatus
    | Stalled
    | Notice
    | AtEnd
    | Finished
    | SessionClosed
    | Failed
)
"""`Finished`, `SessionClosed` or `Failed` is the last."""
Watch = Callable[[Update], None]
