"""A session's break, as the operator and the subject see it."""

import math
import time

from PyQt5.QtCore import QTimer

from rolandic.app.gui.run.runner import Runner
from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.wording import clock, result_words
from rolandic.core.recordings.run_file.summary import Summary
from rolandic.core.runs.commands import Proceed
from rolandic.core.runs.updates import SessionBreak


class BreakBanner(Banner):
    """Counts a break down, here and on the subject's screen. The session itself ends it."""

    def __init__(self, runner: Runner, mirror: SceneView) -> None:
        super().__init__()
        self._runner, self._screens = runner, (runner.screen, mirror)
        self._result = self._next_run = ""
        self._ends_s: float | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._count)

    def begin(self, rest: SessionBreak, last_run: Summary | None) -> None:
        self._result = result_words(last_run) if last_run else ""
        self._next_run = f"Run {rest.next_run} of {rest.n_runs}"
        self._ends_s = rest.duration_s and time.monotonic() + rest.duration_s
        self._timer.start(200)
        self._count()

    def clear(self) -> None:
        self._timer.stop()
        super().clear()

    def _count(self) -> None:
        following = f"{self._next_run} is next."
        if self._ends_s:
            left_s = max(math.ceil(self._ends_s - time.monotonic()), 0)
            following = f"{self._next_run} starts in {clock(left_s)}."
        for screen in self._screens:
            screen.show_caption("Take a break", following)
        actions = {"End the session": self._runner.stop, "Start it now": self._proceed}
        self.say(f"{self._result} {following}".strip(), "note", actions)

    def _proceed(self) -> None:
        self._runner.send(Proceed())
        self.clear()
