"""What is always in sight: the recording, the data's age, latency, losses, and simulation."""

import time
from collections import deque

from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QFrame

from rolandic.app.gui.run.runner import Runner
from rolandic.app.gui.widgets.controls import ShortText, Text, row, set_role, set_tip
from rolandic.app.gui.wording import NOTHING, listed, short_path
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.session.updates import Finished, Started, Tick, Update
from rolandic.core.signal.hops import HOPS_PER_S

_OLD_S = 1.0


class StatusBar(QFrame):
    """The strip along the foot of the window that tells of the present run."""

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        set_role(self, "status")
        self.recording, self.simulated = Text("● REC", "recording"), Text("SIMULATED", "simulated")
        self.place = ShortText("Not recording", "muted")
        self.age, self.latency, self.lost = Text(), Text(), Text()
        set_tip(self.age, "Since the newest sample arrived")
        set_tip(self.latency, "From a sample's arrival to its control value: the worst of 2 s")
        for figure, width_px in ((self.age, 122), (self.latency, 116), (self.lost, 112)):
            figure.setMinimumWidth(width_px)
        self.without = Text("", "caution")
        figures = self.without, self.age, self.latency, self.lost
        layout = row(self.recording, self.simulated, (self.place, 1), *figures)
        layout.setContentsMargins(14, 6, 8, 6)
        self.setLayout(layout)
        self.setFixedHeight(32)
        self._runner = runner
        self._tick: Tick | None = None
        self._latencies_ms: deque[float] = deque(maxlen=2 * HOPS_PER_S)
        self._rig_simulated = False
        runner.changed.connect(self._reset)
        runner.updated.connect(self._show_update)
        timer = QTimer(self)
        timer.timeout.connect(self._refresh)
        timer.start(250)
        self._reset()

    def mark_rig(self, *, simulated: bool) -> None:
        """Between runs, the mark tells of the source that the next one will use."""
        self._rig_simulated = simulated
        if self._runner.plan is None:
            self.simulated.setVisible(simulated)

    def _reset(self) -> None:
        self._tick = None
        self._latencies_ms.clear()
        self.recording.hide()
        self._say("Starting…" if self._runner.run else "Not recording")
        if self._runner.plan is None:
            self.simulated.setVisible(self._rig_simulated)
        self._refresh()

    def _show_update(self, update: Update) -> None:
        plan = self._runner.plan
        match update:
            case Tick() if len(update.samples_uv):
                self._tick = update
                self._latencies_ms.append(update.latency_ms)
            case Started(info=info, recording=path):
                self.simulated.setVisible(info.simulated)
                self.recording.setVisible(self._runner.recording)
                if isinstance(plan, ReplaySettings):
                    self._say(f"Replaying {plan.path.name}. Not recording")
                else:
                    self._say(short_path(path) if path else "Not recording")
            case Finished(summary=summary):
                self.simulated.setVisible(summary.simulated or self._rig_simulated)

    def _say(self, text: str) -> None:
        self.place.say(text)
        set_tip(self.place, text)

    def _refresh(self) -> None:
        tick = self._tick
        age, old = NOTHING, False
        if tick and not isinstance(self._runner.plan, ReplaySettings):
            age_s = time.perf_counter() - tick.arrived_s
            old = age_s > _OLD_S
            age = f"{age_s:.1f} s" if old else f"{1e3 * age_s:.0f} ms"
        self.age.say(f"Data age {age}", "bad" if old else "muted")
        latency = f"{max(self._latencies_ms):.1f} ms" if tick else NOTHING
        self.latency.say(f"Latency {latency}", "muted")
        without = tick.frame.without if tick else ()
        self.without.say(f"Without {listed(without, 3)}" if without else "")
        lost = tick.lost_samples if tick else NOTHING
        self.lost.say(f"Lost samples {lost}", "caution" if tick and lost else "muted")
