"""Cues with no feedback, for calibration."""

from collections.abc import Sequence

from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target
from rolandic.core.tasks.paradigm import Paradigm
from rolandic.core.tasks.settings import Timing
from rolandic.core.tasks.spec import TaskSpec


class CueParadigm(Paradigm):
    """Shows each class by its name, and nothing of how the subject does."""

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        return Scene(phase, target, self.targets, outcome=outcome, feedback=False)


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
    trials=40,
    timing=_timing,
    slots=(),
)
