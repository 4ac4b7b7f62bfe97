"""The robotic hand: fist against rest (Gruenwald 2017)."""

import math
from collections.abc import Sequence
from typing import Literal

from pydantic import Field, JsonValue

from rolandic.core.decoders.online.hand_learner import PRESETS, HandLearner
from rolandic.core.decoders.slots import Slot
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.hops import HOPS_PER_S
from rolandic.core.signals.stream import StreamInfo
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Scene, Target
from rolandic.core.tasks.paradigm import Paradigm, ParadigmSetup, TrialTime
from rolandic.core.tasks.settings import TaskOptions, Timing
from rolandic.core.tasks.spec import TaskSpec

_SMOOTHING_S = 0.5
_RELEASE_S = 1.5
"""After a fist is no longer asked for, a closure this soon is late rather than false."""


class HandOptions(TaskOptions):
    """The hand task's own settings."""

    mode: Literal["trial", "continuous"] = Field(
        default="trial",
        title="It moves",
        json_schema_extra={
            "words": {"trial": "After each trial, by majority vote", "continuous": "Continuously"}
        },
    )
    vote_s: tuple[float, float] | None = None
    """The seconds after the cue whose majority decides a trial.

    None: in continuous mode, where the hand first has to move, the second half of the feedback.
    Otherwise all of it, or the paper's interval for a hand that trains itself.
    """
    threshold: float = Field(
        default=0.5,
        title="Threshold",
        description="It closes above this smoothed control value. Rest is −1 and a fist is 1.",
        json_schema_extra={"row": "It closes", "words": "above {}"},
    )
    dwell_s: float = Field(
        default=0.4,
        ge=0,
        le=10,
        title="Dwell",
        description="How long it has to stay above.",
        json_schema_extra={"row": "It closes", "words": "for {} s"},
    )
    hysteresis: float = Field(
        default=0.5,
        ge=0,
        title="Hysteresis",
        description="It opens this far below the threshold.",
        json_schema_extra={"row": "It closes", "words": "opens {} lower"},
    )
    band: Literal["low", "high"] = Field(
        default="low",
        title="Trains on",
        json_schema_extra={
            "words": {"low": "8 to 32 Hz", "high": "110 to 140 Hz, for ECoG"},
            "row": "It learns",
            "self_training": True,
        },
    )
    movement: Literal["imagery", "execution"] = Field(
        default="imagery",
        title="Trains with",
        json_schema_extra={
            "words": {"imagery": "An imagined fist", "execution": "A real fist"},
            "row": "It learns",
            "self_training": True,
        },
    )

    def unused(self) -> tuple[str, ...]:
        return ("threshold", "dwell_s", "hysteresis") if self.mode == "trial" else ()


class Grip:
    """Open or closed, from a smoothed control value with a threshold, a dwell and hysteresis."""

    def __init__(self, options: HandOptions) -> None:
        self._options = options
        self._share = 1 - math.exp(-1 / (_SMOOTHING_S * HOPS_PER_S))
        self._level = -1.0
        self._hops_above = 0
        self.closed = False

    def push(self, control: float | None) -> None:
        if control is None:
            self._level, self._hops_above, self.closed = -1.0, 0, False
            return
        options = self._options
        self._level += self._share * (control - self._level)
        self._hops_above = self._hops_above + 1 if self._level > options.threshold else 0
        if self._hops_above > options.dwell_s * HOPS_PER_S:
            self.closed = True
        elif self._level < options.threshold - options.hysteresis:
            self.closed = False


class HandParadigm(Paradigm):
    """Per trial, the hand shows the majority vote afterwards. Continuous, it follows a `Grip`."""

    def __init__(self, setup: ParadigmSetup) -> None:
        (rest, fist), options = setup.classes, setup.options
        super().__init__(setup, [Target(rest, (-1.0,)), Target(fist, (1.0,))])
        self._vote_s: tuple[float, float] | None = options.vote_s
        self._grip = Grip(options) if options.mode == "continuous" else None
        self._votes = 0
        self._shows_fist = False

    def begin(self) -> None:
        super().begin()
        self._votes = 0
        self._shows_fist = False

    def follow(self, control: FloatArray | None) -> None:
        if self._grip:
            self._grip.push(None if control is None else self.gain * float(control[0]))

    def play(self, control: FloatArray, time: TrialTime) -> bool:
        super().play(control, time)
        if self._votes_at(time):
            fist = self._grip.closed if self._grip else control[0] > 0
            self._votes += 1 if fist else -1
        return False

    def _votes_at(self, time: TrialTime) -> bool:
        if self._vote_s is None:
            return time.progress > 0.5 or not self._grip
        start_s, stop_s = self._vote_s
        early_s = max(stop_s - time.length_s, 0)  # A short cue is judged at its end.
        return start_s - early_s < time.since_cue_s <= stop_s - early_s

    def decide(self) -> Target:
        self._shows_fist = self._votes > 0
        return self.targets[self._shows_fist]

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        if self._grip:
            closed = self._grip.closed and phase not in (Phase.PAUSED, Phase.DONE)
        else:
            closed = self._shows_fist and phase is Phase.RESULT
        return Scene(phase, target, self.targets, hand=float(closed), outcome=outcome)


class FalseClosures:
    """Counts how often the hand closes while no fist is asked for."""

    def __init__(self) -> None:
        self._was_closed = False
        self._hops_since_fist = math.inf
        self._rest_hops = 0
        self._closures = 0

    def add(self, frame: Frame, samples_uv: FloatArray) -> None:
        scene = frame.scene
        if frame.control is None:
            return
        asked = scene.target is scene.targets[1] and scene.phase in (Phase.CUE, Phase.FEEDBACK)
        self._hops_since_fist = 0 if asked else self._hops_since_fist + 1
        if self._hops_since_fist > _RELEASE_S * HOPS_PER_S and scene.phase is not Phase.PAUSED:
            self._rest_hops += 1
            self._closures += bool(scene.hand) and not self._was_closed
        self._was_closed = bool(scene.hand)

    def metrics(self) -> dict[str, float]:
        if not self._rest_hops:
            return {}
        return {"false_per_minute": self._closures * 60 * HOPS_PER_S / self._rest_hops}


def _refusal(classes: Sequence[str]) -> str:
    if len(classes) == 2 and classes[0] == "rest":
        return ""
    return (
        "The hand needs rest against one movement. "
        "Calibrate with --classes rest,fist, or let the hand train itself with --model none."
    )


def _self_training(
    options: HandOptions, info: StreamInfo
) -> tuple[HandLearner, dict[str, JsonValue]]:
    start_s, stop_s = PRESETS[options.movement, options.band].vote_s
    learner = HandLearner(info, options.band, options.movement)
    return learner, {"vote_s": [start_s, stop_s]} if options.mode == "trial" else {}


TASK = TaskSpec(
    name="hand",
    title="Robotic hand",
    description="An imagined fist closes the hand. At rest it stays open.",
    instructions="Imagine making a fist, or rest, as you are asked.",
    paradigm=HandParadigm,
    options=HandOptions,
    trials=20,
    # Gruenwald 2017: a 4 s cue, and 2.15 to 3.6 s until the next.
    timing=Timing(cue_s=0.5, feedback_s=3.5, result_s=1.5, blank_s=0.65, jitter_s=1.45),
    classes=("rest", "fist"),
    slots=(Slot.AGAINST_REST,),
    refusal=_refusal,
    suits=lambda classes: not _refusal(classes),
    self_training=_self_training,
    drives_hand=True,
    meter=lambda options, info: FalseClosures() if options.mode == "continuous" else None,
    metric_words={"false_per_minute": "False closures at rest: {:.1f} a minute."},
)
