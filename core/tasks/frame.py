"""What the engine emits every hop, and what a finished trial was."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from rolandic.core.record import Record
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.quality import Quality
from rolandic.core.tasks.alert import Alert

Point = tuple[float, float]
"""(x, y) on the subject's screen, from -1 to 1; x grows to the right and y upward."""
Side = Literal["left", "right", "both"]


class Phase(StrEnum):
    """Where a run stands in the cycle of a trial."""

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
    FIXATION = "fixation"
    """The cross shows, before a cue."""
    WARNING = "warning"
    """A beep has said that the cue is about to come."""


class Outcome(StrEnum):
    """How a scored trial ended."""

    HIT = "hit"
    MISS = "miss"
    TIMEOUT = "timeout"
    VOID = "void"
    PLAYED = "played"
    """It ran its course, in a task that has no hit or miss."""


@dataclass(frozen=True, slots=True)
class Target:
    """Something that a trial can ask for. One with a size is drawn as a box, and else as a word."""

    name: str
    position: tuple[float, ...]
    """The control value that is asked for, on each of the model's axes."""
    centre: Point = (0.0, 0.0)
    half_size: Point = (0.0, 0.0)
    moves: bool = False
    """It is a ball, wherever the scene's `goal` is."""


@dataclass(frozen=True, slots=True)
class Gauge:
    """The control as a task has smoothed it, beside the threshold that it must pass."""

    level: float
    threshold: float


@dataclass(frozen=True, slots=True)
class Patch:
    """A black or white square for a photodiode. Its `place` is in the whole window."""

    place: Point
    lit: bool


@dataclass(frozen=True, slots=True)
class Scene:
    """All that the subject sees, in a few shapes that any task can use."""

    phase: Phase
    target: Target | None = None
    """What is asked for, from CUE to RESULT."""
    targets: tuple[Target, ...] = ()
    steering: tuple[tuple[str, Point], ...] = ()
    """The instructions of a cursor task: each class, and the way that imagining it moves."""
    cursor: Point | None = None
    hand: float | None = None
    """The pose that the hand is told to take, from 0 (open) to 1 (fist)."""
    outcome: Outcome | None = None
    """During RESULT."""
    bar: float | None = None
    """How far a horizontal bar reaches from the centre, from -1 to 1."""
    crossing: bool = False
    """The cursor crosses a wide field by itself, and is steered only up and down."""
    feedback: bool = True
    """False where nothing that is shown depends on the subject."""
    instructions: str = ""
    """During READY."""
    hand_side: Side = "right"
    gauge: Gauge | None = None
    """For the operator alone."""
    trigger: bool = False
    """A stimulator or an orthosis is to act now."""
    goal: Point | None = None
    """Where a target that moves is now."""
    cued: bool = True
    """False once the cue has gone from view, though its target is still asked for."""
    fixation: bool = True
    """A cross shows while nothing else does."""
    patch: Patch | None = None

    @property
    def has_field(self) -> bool:
        """The targets are boxes on a field, and not words."""
        return bool(self.targets) and any(self.targets[0].half_size)


class Trial(Record):
    """One cue and its outcome."""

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
    metrics: dict[str, float] = Field(default_factory=dict)
    """The task's own figures of this trial. With none, it is left out of JSON."""

    @model_serializer(mode="wrap")
    def _without_empty_metrics(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {k: v for k, v in serialise(self).items() if k != "metrics" or v}


@dataclass(frozen=True, slots=True)
class Frame:
    """What the engine made of one hop."""

    hop: int
    end_sample: int
    time_s: float
    scene: Scene
    control: FloatArray | None = None
    """(axes,). None without a model, until a window is full, and while the signal is unfit."""
    features: FloatArray | None = None
    """The features behind `control`, as z-scores."""
    trial: Trial | None = None
    """The trial that this hop ended."""
    weights: FloatArray | None = None
    """(axes, features), on a hop where they changed."""
    quality: tuple[Quality, ...] = ()
    """For each signal channel."""
    fault: str = ""
    """What is wrong now and what to do about it, for the operator."""
    alerts: tuple[Alert, ...] = ()
    """Those that were raised since the last frame."""
    without: tuple[str, ...] = ()
    """The channels that the run is doing without."""
    bridges: tuple[tuple[str, ...], ...] = ()
    """The groups of neighbouring electrodes that gel has joined."""
