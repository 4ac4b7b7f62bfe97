"""What the engine emits every hop, and what a finished trial was."""

from dataclasses import dataclass
from enum import StrEnum

from rolandic.core.record import Record
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.quality import Quality

Point = tuple[float, float]
"""(x, y) on the subject's screen, from -1 to 1; x grows to the right and y upward."""


class TaskKind(StrEnum):
    CUE = "cue"
    """Cues without feedback, for calibration."""
    CURSOR = "cursor"
    """The cursor crosses to one of two to five targets on the right edge."""
    CENTRE_OUT = "centre-out"
    HAND = "hand"
    FREE = "free"
    """No trials: the control signal alone or, with no model, only a look at the signal."""


class Phase(StrEnum):
    READY = "ready"
    """Before the first trial, or waiting for a cue from outside."""
    CUE = "cue"
    """The cue or target shows, but nothing is scored yet."""
    FEEDBACK = "feedback"
    """The cue still shows, and these hops decide the trial."""
    RESULT = "result"
    BLANK = "blank"
    PAUSED = "paused"
    DONE = "done"


class Outcome(StrEnum):
    HIT = "hit"
    MISS = "miss"
    TIMEOUT = "timeout"
    VOID = "void"


@dataclass(frozen=True, slots=True)
class Target:
    name: str
    position: tuple[float, ...]
    """The control value that is asked for, on each of the model's axes."""
    centre: Point = (0.0, 0.0)
    half_size: Point = (0.0, 0.0)


@dataclass(frozen=True, slots=True)
class Scene:
    """All that the subject sees."""

    task: TaskKind
    phase: Phase
    target: Target | None = None
    """What is asked for, from CUE to RESULT. For the cue and hand tasks, its name is a class."""
    targets: tuple[Target, ...] = ()
    steering: tuple[tuple[str, Point], ...] = ()
    """The instructions of a cursor task: each class, and the way that imagining it moves."""
    cursor: Point | None = None
    hand: float | None = None
    """The pose that the hand is told to take, from 0 (open) to 1 (fist)."""
    outcome: Outcome | None = None
    """During RESULT."""


class Trial(Record):
    onset_s: float
    """When the cue appeared, on the sample clock."""
    target: str
    result: str | None
    outcome: Outcome | None
    """None for a trial that was only cued: there was no decoder to score it."""
    score: float | None
    """The mean control value on the first axis."""
    duration_s: float
    """From the cue to the end of feedback."""
    note: str = ""
    """Why the trial is void, or why it was kept out of adaptation."""
    adapted: bool = False


@dataclass(frozen=True, slots=True)
class Frame:
    hop: int
    end_sample: int
    time_s: float
    scene: Scene
    control: FloatArray | None = None
    """(axes,). None without a model, until a window is full, and while the signal is unfit."""
    features: FloatArray | None = None
    """The standardised features behind `control`."""
    trial: Trial | None = None
    """The trial that this hop ended."""
    weights: FloatArray | None = None
    """(axes, features), on a hop where they changed."""
    quality: tuple[Quality, ...] = ()
    """For each signal channel."""
    fault: str = ""
    """What is wrong now and what to do about it, for the operator."""
