"""A session's break, as the operator and the subject see it."""

import math
import time

from PyQt5.QtCore import QTimer

from rolandic.app.gui.run.runner import Runner
from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.wording import clock, result_words
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.session.commands import Proceed
from rolandic.core.session.updates import SessionBreak


class BreakBanner(Banner):
    """Counts a break down, here and on the subject's screen. The session itself ends it."""

    def __init__(self, runner: Runner, mirror: SceneView) -> None:
        super().__init__()
        self._runner, self._screens = runner, (runner.screen, mirror)
        self._result = ""
        self._break: SessionBreak
        self._began_s = 0.0
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._count)

    def begin(self, rest: SessionBreak, last_run: Summary | None) -> None:
        self._result = result_words(last_run) if last_run else ""
        self._break, self._began_s = rest, time.monotonic()
        self._timer.start(200)
        self._count()

    def clear(self) -> None:
        self._timer.stop()
        super().clear()

    def _count(self) -> None:
        rest, left_s = self._break, None
        if rest.duration_s:
            left_s = max(math.ceil(self._began_s + rest.duration_s - time.monotonic()), 0)
        for screen in self._screens:
            screen.show_break(rest.next_run, rest.n_runs, left_s, rest.duration_s)
        when = "is next" if left_s is None else f"starts in {clock(left_s)}"
        following = f"Run {rest.next_run} of {rest.n_runs} {when}."
        actions = {"End the session": self._runner.stop, "Start it now": self._proceed}
        self.say(f"{self._result} {following}".strip(), "note", actions)

    def _proceed(self) -> None:
        self._runner.send(Proceed())
        self.clear()
