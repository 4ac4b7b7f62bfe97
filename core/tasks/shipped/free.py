"""No trials of its own: the control signal alone or, with no model, only a look at the signal."""

from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target
from rolandic.core.tasks.paradigm import Paradigm
from rolandic.core.tasks.spec import TaskSpec


class FreeParadigm(Paradigm):
    """Shows the fixation cross, or the cue of a trial that markers or a program give."""

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        return super().scene(phase, target, outcome) if target else Scene(phase)


TASK = TaskSpec(
    name="free",
    title="Free running",
    description="No trials: the control signal goes to your outputs.",
    paradigm=FreeParadigm,
    trials=None,
    drives_hand=True,
)
