"""What can be set about the hand."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from rolandic.core.tasks.movement import ACTION_WORDS, CLASS_SIDES
from rolandic.core.tasks.settings import TaskOptions
from rolandic.core.tasks.shapes import Action, Side, Skin, View

TWO_HANDS = "left", "right"

_USED_BY_MODE = {
    "trial": (),
    "continuous": ("threshold", "dwell_s", "hysteresis", "effort"),
    "graded": ("threshold", "dwell_s", "hysteresis", "closing_s", "effort"),
    "self-paced": ("false_per_minute", "effort"),
}
"""The first is the one that moves the threshold."""


class HandOptions(TaskOptions):
    """The hand task's own settings."""

    mode: Literal["trial", "continuous", "graded", "self-paced"] = Field(
        default="trial",
        title="Feedback mode",
        json_schema_extra={
            "words": {
                "trial": "After each trial, by majority vote",
                "continuous": "Continuously",
                "graded": "By degrees, while the rhythm stays down",
                "self-paced": "Self-paced, with a set rate of false activations",
            }
        },
    )
    side: Literal["auto", "affected", "unaffected", "left", "right", "both"] = Field(
        default="auto",
        title="Hand shown",
        json_schema_extra={
            "affected_by_default": True,
            "words": {
                "auto": "The affected hand, or the calibrated one, or the right",
                "affected": "The affected hand, which must be on record",
                "unaffected": "The unaffected hand",
                "left": "The left hand",
                "right": "The right hand",
                "both": "Both hands",
            },
        },
    )
    action: Action = Field(
        default="close",
        title="Movement trained",
        description="What the cue asks for, and the hand does. Give the calibration the same.",
        json_schema_extra={"words": {**ACTION_WORDS}},
    )
    view: View = Field(
        default="palm",
        title="View",
        json_schema_extra={
            "words": {"palm": "The hand held up", "first-person": "Both forearms on a table"}
        },
    )
    skin: Skin = Field(
        default="robot",
        title="Skin",
        json_schema_extra={
            "words": {
                "robot": "A robot's",
                "fair": "Fair",
                "light": "Light",
                "tan": "Tan",
                "brown": "Brown",
                "dark": "Dark",
            }
        },
    )
    effort: bool = Field(
        default=True,
        title="Show effort",
        description="A ring round the hand fills as the control nears the threshold.",
        json_schema_extra={"rare": True},
    )
    vote_s: tuple[float, float] | None = Field(
        default=None,
        title="Vote interval",
        description="The seconds after the cue whose majority decides a trial.",
        json_schema_extra={"rare": True},
    )
    """The seconds after the cue whose majority decides a trial.

    None: in continuous mode, where the hand first has to move, the second half of the feedback.
    Otherwise all of it, or the paper's interval for a hand that trains itself.
    """
    threshold: float = Field(
        default=0.5,
        title="Threshold",
        description="It moves above this smoothed control value. Rest is −1 and an attempt is 1.",
        json_schema_extra={"row": "Threshold", "words": "above {}"},
    )
    false_per_minute: float = Field(
        default=2.0,
        ge=0.1,
        le=10,
        title="False activations",
        description="How many a minute of rest may have. More lowers the threshold.",
        json_schema_extra={"row": "False activations per minute"},
    )
    dwell_s: float = Field(
        default=0.4,
        ge=0,
        le=10,
        title="Dwell",
        description="How long it has to stay above.",
        json_schema_extra={"row": "Threshold", "words": "for {} s"},
    )
    hysteresis: float = Field(
        default=0.5,
        ge=0,
        title="Hysteresis",
        description="It returns this far below the threshold.",
        json_schema_extra={"row": "Threshold", "words": "returns {} lower"},
    )
    closing_s: float = Field(
        default=2.0,
        ge=0.25,
        le=30,
        title="Movement time",
        description="How long the graded hand takes for its whole movement, and to return.",
    )
    triggers: Literal["auto", "always", "cued"] = Field(
        default="auto",
        title="Trigger condition",
        description="For a trigger output, which drives a stimulator or an orthosis.",
        json_schema_extra={
            "words": {
                "auto": "Only if the movement is cued, unless self-paced",
                "always": "Whenever the hand moves",
                "cued": "Only if the movement is cued",
            }
        },
    )
    band: Literal["low", "high"] = Field(
        default="low",
        title="Frequency band",
        json_schema_extra={
            "words": {"low": "8 to 32 Hz", "high": "110 to 140 Hz, for ECoG"},
            "self_training": True,
        },
    )
    movement: Literal["imagery", "execution"] = Field(
        default="imagery",
        title="Imagery or execution",
        json_schema_extra={
            "words": {"imagery": "The movement is imagined", "execution": "It is really made"},
            "self_training": True,
        },
    )

    @property
    def triggers_uncued(self) -> bool:
        return self.mode == "self-paced" if self.triggers == "auto" else self.triggers == "always"

    def side_shown(self, classes: Sequence[str]) -> Side:
        match self.side:
            case "left" | "right" | "both":
                return self.side
        return "both" if tuple(classes) == TWO_HANDS else CLASS_SIDES.get(classes[-1], "right")

    def refusal(self, classes: Sequence[str]) -> str:
        if self.mode == "self-paced" and tuple(classes) == TWO_HANDS:
            return (
                "The self-paced hand needs rest against one movement. "
                'Calibrate with `classes="rest,fist"`, or use `mode="continuous"`.'
            )
        return ""

    def device_refusal(self, classes: Sequence[str]) -> str:
        if tuple(classes) == TWO_HANDS:
            if self.side in TWO_HANDS:
                return ""
            return (
                "A device is on one hand, and this model moves either. Name the device's hand "
                'with `side="left"` or `side="right"`.'
            )
        if {self.side, CLASS_SIDES.get(classes[-1])} == set(TWO_HANDS):
            return (
                f"The model detects the {classes[-1]} hand, and a device would move the "
                f'{self.side}. Calibrate with `classes="rest,{self.side}"`, or change `side=`.'
            )
        return super().device_refusal(classes)

    def unused(self) -> tuple[str, ...]:
        of_modes = dict.fromkeys(name for used in _USED_BY_MODE.values() for name in used)
        return tuple(name for name in of_modes if name not in _USED_BY_MODE[self.mode])

    def adjustable(self) -> tuple[str, ...]:
        return _USED_BY_MODE[self.mode][:1]
