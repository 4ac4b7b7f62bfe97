"""What the engine emits every hop, and what a finished trial was."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, TypeVar

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.quality import Quality
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.shapes import (
    Bar,
    Boxes,
    CheckMark,
    Cross,
    Cue,
    CueWord,
    Cursor,
    Goal,
    Hand,
    Instructions,
    Point,
    Shape,
)

S = TypeVar("S", bound=Shape)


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


@dataclass(frozen=True, init=False)
class Scene:
    """The state of the trial, and the shapes that show it, painted in order."""

    phase: Phase
    target: Target | None
    """What is asked for, from CUE to RESULT."""
    targets: tuple[Target, ...]
    outcome: Outcome | None
    """During RESULT."""
    shapes: tuple[Shape, ...]
    feedback: bool
    """False where nothing that is shown depends on the subject."""
    trigger: bool
    """A stimulator or an orthosis is to act now."""

    def __init__(
        self,
        phase: Phase,
        target: Target | None = None,
        targets: tuple[Target, ...] = (),
        outcome: Outcome | None = None,
        shapes: Iterable[Shape] | None = None,
        *,
        feedback: bool = True,
        trigger: bool = False,
        hand: float | None = None,
        bar: float | None = None,
        goal: Point | None = None,
        cursor: Point | None = None,
    ) -> None:
        """By default, `shapes` show the cue. The last four keywords each put a shape on top."""
        if shapes is not None:
            shapes = tuple(shapes)
        elif hand is not None:
            shapes = hand_cue(phase, target, outcome)
        elif _are_boxes(targets):
            shapes = field_cue(Boxes(), phase, outcome)
        else:
            shapes = plain_cue(phase, target, outcome if feedback else None)
        if hand is not None:
            shapes = _put(shapes, Hand(hand))
        if bar is not None:
            shapes = _put(shapes, Bar(bar))
        if goal is not None:
            shapes = _put(shapes, Goal(goal))
        if cursor is not None:
            shapes = _put(shapes, Cursor(cursor))
        vars(self).update(
            phase=phase,
            target=target,
            targets=targets,
            outcome=outcome,
            shapes=shapes,
            feedback=feedback,
            trigger=trigger,
        )

    def find(self, kind: type[S]) -> S | None:
        """Return the first shape of this type."""
        for shape in self.shapes:
            if isinstance(shape, kind):
                return shape
        return None

    def with_shapes(self, *shapes: Shape) -> "Scene":
        """Return the scene with these shapes on top."""
        return replace(self, shapes=self.shapes + shapes)

    def with_instructions(self, text: str) -> "Scene":
        """Return the scene with this text in place of its fixation cross or its instructions."""
        kept = [shape for shape in self.shapes if not isinstance(shape, Cross | Instructions)]
        return replace(self, shapes=(*kept, Instructions(text)))

    def without_control(self) -> "Scene":
        """Return the scene with nothing that depends on the control, to see or to act on."""
        shapes = (shape.without_control() for shape in self.shapes)
        return replace(self, shapes=tuple(s for s in shapes if s is not None), trigger=False)

    @property
    def cursor(self) -> Point | None:
        return shape.position if (shape := self.find(Cursor)) else None

    @property
    def goal(self) -> Point | None:
        return shape.position if (shape := self.find(Goal)) else None

    @property
    def bar(self) -> float | None:
        return shape.reach if (shape := self.find(Bar)) else None

    @property
    def hand(self) -> float | None:
        return max((hand.pose for hand in self.hands if hand.followed), default=None)

    @property
    def hands(self) -> list[Hand]:
        return [shape for shape in self.shapes if isinstance(shape, Hand)]

    def wordings(self, name: str) -> tuple[str, ...]:
        """Return where the words or the recording of a target or an event are looked up."""
        cue = self.find(Cue) or self.find(CueWord)
        return cue.wordings if cue and cue.name == name and cue.wordings else (name,)

    @property
    def instructions(self) -> str:
        return shape.text if (shape := self.find(Instructions)) else ""

    @property
    def has_field(self) -> bool:
        """The targets are boxes on a field, and not words."""
        return _are_boxes(self.targets)


def plain_cue(phase: Phase, target: Target | None, outcome: Outcome | None) -> tuple[Shape, ...]:
    """Return what stands at the fixation point: a hit's mark, the cue, or else the cross."""
    if outcome is Outcome.HIT:
        return (CheckMark(),)
    return (Cue(target.name) if target and phase is not Phase.RESULT else Cross(),)


def hand_cue(phase: Phase, target: Target | None, outcome: Outcome | None) -> tuple[Shape, ...]:
    """Return what stands above a hand."""
    if outcome is Outcome.HIT:
        return (CheckMark("top"),)
    return (CueWord(target.name),) if target and phase is not Phase.RESULT else ()


def field_cue(boxes: Boxes, phase: Phase, outcome: Outcome | None) -> tuple[Shape, ...]:
    """Return the boxes, of which the cued one lights up, and what stands between them."""
    if outcome is Outcome.HIT:
        return boxes, CheckMark("field")
    if phase is Phase.READY:
        return boxes, Instructions("")
    return (boxes, Cross()) if phase in (Phase.FIXATION, Phase.WARNING) else (boxes,)


def _are_boxes(targets: tuple[Target, ...]) -> bool:
    return bool(targets) and any(targets[0].half_size)


def _put(shapes: tuple[Shape, ...], new: Shape) -> tuple[Shape, ...]:
    """Put a shape on top, in place of any of its type."""
    return (*[shape for shape in shapes if type(shape) is not type(new)], new)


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
    """The task's own metrics of this trial."""
    by_program: bool = False
    """A user's program chose its target, its start and its end."""
    program_outcome: str | None = None
    """What that program said of it. `outcome` is always the decoder's."""

    @model_serializer(mode="wrap")
    def _without_unused(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        optional = "metrics", "by_program", "program_outcome"
        return {k: v for k, v in serialise(self).items() if k not in optional or v}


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
    probabilities: dict[str, float] | None = None
    """By class. None where `control` is, in a pause, and in a transfer run."""
    command: str | None = None
    """A class, on the one hop at which the evidence for it passes the threshold."""
