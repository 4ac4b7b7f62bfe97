"""What the subject will see, shown before the run starts."""

from dataclasses import replace

from PyQt5.QtCore import QTimer

from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.app.gui.widgets.controls import Card, Text
from rolandic.core.session.settings import RunSettings
from rolandic.core.tasks.frame import Phase, Scene
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.shapes import Bar, Cross, Cue, Hand, Shape
from rolandic.core.wording import counted

_EACH_MS = 1600


def length_words(task: TaskSettings, n_runs: int = 1, break_s: float = 0.0) -> str:
    spec = find_task(task.kind)
    n_trials = task.trials or spec.trials or 0
    total_s = n_runs * (spec.length_s(task) or 0) + (n_runs - 1) * break_s
    runs = f"{n_runs} runs of " if n_runs > 1 else ""
    return f"{runs}{counted(n_trials, 'trial')}: about {max(total_s / 60, 1):.0f} min."


class Preview(Card):
    """A card that shows a task's targets in turn, as the subject will see them."""

    def __init__(self) -> None:
        self._view, self.about = SceneView(smooth=True), Text("", "muted", wrap=True)
        super().__init__("What the subject will see", (self._view, 1), self.about)
        self._scenes: list[Scene] = []
        self._turning = QTimer(self)
        self._turning.timeout.connect(self._turn)

    def show_task(self, task: TaskSettings | None, about: str) -> None:
        self.about.say(about)
        self._scenes = []
        self._view.show_caption("")
        if task and not RunSettings(task=task).needs_screen:
            self._view.show_caption("No subject screen", "This task does not need one")
        elif task:
            paradigm = find_task(task.kind).paradigm_of(task)
            self._scenes = [
                _at_its_goal(paradigm.scene(Phase.FEEDBACK, target, None))
                for target in paradigm.targets
            ]
            self._view.show_scene(self._scenes[0])
            self._turning.start(_EACH_MS)

    def _turn(self) -> None:
        if self._scenes and self.isVisible():
            self._scenes.append(self._scenes.pop(0))
            self._view.show_scene(self._scenes[0])


def _at_its_goal(scene: Scene) -> Scene:
    """Put a hand or a bar where the scene's target asks for it, and keep the cue in view."""
    if not (target := scene.target):
        return scene

    def posed(shape: Shape) -> Shape:
        match shape:
            case Hand(side=side):
                return Hand(float(target.position[0] > 0), side)
            case Bar():
                return Bar(0.7 * target.position[0])
            case Cross():
                return Cue(target.name)
        return shape

    return replace(scene, shapes=tuple(map(posed, scene.shapes)))
