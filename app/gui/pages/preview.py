"""What the subject will see, shown before the run starts."""

from dataclasses import replace

from PyQt5.QtCore import QTimer

from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.app.gui.widgets.controls import Card, Text
from rolandic.app.gui.wording import counted
from rolandic.core.tasks.frame import Phase, Scene, TaskKind
from rolandic.core.tasks.machine import make_game
from rolandic.core.tasks.settings import TaskSettings

_EACH_MS = 1600


def length_words(task: TaskSettings, n_runs: int = 1, break_s: float = 0.0) -> str:
    timing, n_trials = task.resolved_timing, task.trials or make_game(task).usual_trials
    trial_s = timing.cue_s + timing.feedback_s + timing.result_s + timing.blank_s
    total_s = n_runs * n_trials * (trial_s + timing.jitter_s / 2) + (n_runs - 1) * break_s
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
        if task and task.kind is TaskKind.FREE:
            self._view.show_caption("Your own program", "receives the control signal")
        elif task:
            game = make_game(task)
            scenes = [game.scene(Phase.FEEDBACK, target, None) for target in game.targets]
            hand = task.kind is TaskKind.HAND
            self._scenes = [replace(s, hand=float(n)) if hand else s for n, s in enumerate(scenes)]
            self._view.show_scene(self._scenes[0])
            self._turning.start(_EACH_MS)

    def _turn(self) -> None:
        if self._scenes and self.isVisible():
            self._scenes.append(self._scenes.pop(0))
            self._view.show_scene(self._scenes[0])
