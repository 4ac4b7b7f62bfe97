"""A task and a shape of your own: push a bar past a goal on the cued side, in time.

rolandic run tug --plugin task_plugin.py --source sim --set goal=0.6
"""

from dataclasses import dataclass

from pydantic import Field

from rolandic.core import api


@dataclass(frozen=True)
class Ring(api.Shape):
    """Closes around the cue as the bar nears the goal."""

    share: float
    interpolated = "share"


def paint_ring(painter, ring):
    # Imported here, so that a headless run needs no Qt.
    from PyQt5.QtCore import QRectF
    from PyQt5.QtGui import QColor, QPen

    painter.setPen(QPen(QColor("#7fd6a4"), 0.03))
    # From the top, in sixteenths of a degree.
    painter.drawArc(QRectF(-0.42, -0.4, 0.84, 0.84), -90 * 16, round(360 * 16 * ring.share))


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
        if phase not in (api.Phase.FEEDBACK, api.Phase.RESULT):
            return api.Scene(phase, target, self.targets)
        scene = api.Scene(phase, target, self.targets, outcome=outcome, bar=self.reach)
        return scene.with_shapes(Ring(self.reach / self.options.goal))


api.register_shape(Ring, paint_ring)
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
