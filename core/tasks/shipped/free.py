"""No trials: the control signal alone or, with no model, only a look at the signal."""

from rolandic.core.tasks.frame import Outcome, Phase, Scene, Target
from rolandic.core.tasks.paradigm import Paradigm
from rolandic.core.tasks.spec import TaskSpec


class FreeParadigm(Paradigm):
    """Shows nothing but the fixation cross."""

    def scene(self, phase: Phase, target: Target | None, outcome: Outcome | None) -> Scene:
        return Scene(phase)


TASK = TaskSpec(
    name="free",
    title="Free running",
    description="No trials: the control signal goes to your outputs.",
    paradigm=FreeParadigm,
    trials=None,
    drives_hand=True,
)
