"""Cues with no feedback, for calibration."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target, plain_cue
from rolandic.core.tasks.movement import ACTION_WORDS, cue_names
from rolandic.core.tasks.paradigm import Paradigm
from rolandic.core.tasks.settings import TaskOptions, Timing
from rolandic.core.tasks.shapes import Action, Cue
from rolandic.core.tasks.spec import TaskSpec


class CueOptions(TaskOptions):
    """What the cues of a hand say, so that a calibration asks for what the hand task will."""

    action: Literal["none", Action] = Field(
        default="none",
        title="Movement cued",
        description="The movement that a hand's cue names. Give the hand task the same.",
        json_schema_extra={"words": {"none": "None: only the limb is named", **ACTION_WORDS}},
    )
    side: Literal["auto", "affected", "unaffected", "left", "right", "both"] = Field(
        default="auto",
        title="Hand cued",
        description="The hand that the cue of the class fist names.",
        json_schema_extra={
            "words": {
                "auto": "The affected hand, if one is on record",
                "affected": "The affected hand, which must be on record",
                "unaffected": "The unaffected hand",
                "left": "The left hand",
                "right": "The right hand",
                "both": "Both hands",
            },
            "affected_by_default": True,
            "rare": True,
        },
    )

    def action_cued(self, classes: Sequence[str]) -> str:
        """The cue of the class fist asks for closing, unless it is given another action."""
        return "close" if self.action == "none" and "fist" in classes else self.action


class CueParadigm(Paradigm):
    """Shows each class by its name, and nothing of how the subject does."""

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        shapes = [
            Cue(shape.name, self._wordings(shape.name)) if isinstance(shape, Cue) else shape
            for shape in plain_cue(phase, target, None)
        ]
        return Scene(phase, target, self.targets, outcome, shapes, feedback=False)

    def _wordings(self, name: str) -> tuple[str, ...]:
        action, classes = self.options.action, tuple(target.name for target in self.targets)
        if action == "none" and (name != "fist" or self.options.side == "auto"):
            return ()
        return cue_names(name, classes, "close" if action == "none" else action, self.options.side)


def _timing(classes: Sequence[str]) -> Timing:
    if len(classes) >= 7:
        # Carreiras 2012: 4 s between cues, the last of which is the baseline of the decoder `plf`.
        return Timing(cue_s=0.5, feedback_s=3.5, result_s=0, blank_s=4)
    return Timing(cue_s=0.5, feedback_s=3.5, result_s=0, blank_s=1.5, jitter_s=1.0)


TASK = TaskSpec(
    name="cue",
    title="Calibration",
    description="The subject imagines each movement on cue, with no feedback.",
    instructions="Imagine each movement for as long as its cue shows, and keep still.",
    paradigm=CueParadigm,
    options=CueOptions,
    trials=40,
    timing=_timing,
    slots=(),
)
