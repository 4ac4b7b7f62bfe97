"""A task of your own: push a bar past a goal on the cued side, before the time is up.

rolandic run tug --plugin task_plugin.py --source sim --set goal=0.6
"""

from pydantic import Field

from rolandic.core import api


class TugOptions(api.TaskOptions):
    goal: float = Field(default=0.8, gt=0, le=1, title="Goal", description="How far to push.")


class Tug(api.Paradigm):
    ends_early = True
    reach = 0.0

    def begin(self):
        super().begin()
        self.reach = 0.0

    def play(self, control, time):
        super().play(control, time)
        self.reach = min(max(self.reach + 0.025 * self.gain * control[0], -1), 1)
        return self.decide() is not None

    def decide(self):
        left, right = self.targets
        if abs(self.reach) < self.options.goal:
            return None
        return right if self.reach > 0 else left

    def scene(self, phase, target, outcome):
        bar = self.reach if phase in (api.Phase.FEEDBACK, api.Phase.RESULT) else None
        return api.Scene(phase, target, self.targets, outcome=outcome, bar=bar)


api.register_task(
    api.TaskSpec(
        name="tug",
        title="Tug of war",
        description="The subject pushes a bar to the cued side.",
        instructions="Push the bar the way that the arrow points.",
        paradigm=Tug,
        options=TugOptions,
        trials=20,
        timing=api.Timing(feedback_s=5),
        refusal=lambda classes: "" if len(classes) == 2 else "Calibrate on two classes.",
    )
)
