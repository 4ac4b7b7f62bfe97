"""The subject's own window."""

import time
from collections import Counter
from datetime import date

from PyQt5.QtCore import QEvent, QPoint, QRect, QSizeF, Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QGuiApplication, QKeyEvent, QMouseEvent
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.background import BackgroundJob
from rolandic.app.gui.subject.canvas import unit_of
from rolandic.app.gui.subject.pages import Caption, InstructionPage
from rolandic.app.gui.subject.rewards import Flower
from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.app.gui.subject.sounds import Speaker, sound_of
from rolandic.core.engine.commands import Unseen
from rolandic.core.session.commands import Drawn, PosesDrawn
from rolandic.core.session.earned_hits import earned_hits
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import DrawPoses, RunFinished, Update
from rolandic.core.tasks.frame import Frame, Outcome
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.shapes import Hand

_TITLE_PX = 48
_POSES_POLL_MS = 50
_VISIBILITY = (QEvent.Type.Show, QEvent.Type.Hide, QEvent.Type.WindowStateChange)
_TURNS: dict[int, int] = {
    Qt.Key.Key_Right: 1,
    Qt.Key.Key_PageDown: 1,
    Qt.Key.Key_Left: -1,
    Qt.Key.Key_PageUp: -1,
}


class SubjectScreen(SceneView):
    """The subject's window, which reports each hop that it paints, and when it is unseen."""

    reported = pyqtSignal(object)
    turned = pyqtSignal(int)
    """The subject has turned to this page of the instructions."""

    def __init__(self) -> None:
        self._unseen = True
        super().__init__(smooth=True)
        self.setWindowTitle("Rolandic: subject screen")
        # No program can tell that its window is covered, and a click on the console would do that.
        self.setWindowFlag(Qt.WindowType.WindowStaysOnTopHint)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        self._placed = False
        self._covering: QRect | None = None
        """Where it was last put over the operator's window."""
        self._unpainted: int | None = None
        self.painted.connect(self._report_drawn)
        self.speaker = Speaker(self)
        self.sound_problem = ""
        """Why a run that should be heard is silent, for the operator."""
        self._audible = False
        self._pages = ""
        self._rewarded: RunSettings | None = None
        """The last run, if it showed its hits."""
        self._hits: Counter[date] | None = None
        """The subject's, which are read after a job's first run."""
        self._reading: BackgroundJob[Counter[date]] | None = None
        self._awaited: Hand | None = None
        """The hand whose poses a run waits for."""
        self._poses_poll = QTimer(self)
        self._poses_poll.setSingleShot(True)
        self._poses_poll.timeout.connect(self._report_poses)

    def present(self, operator: QWidget, *, if_clear: bool = False) -> None:
        """Come into view: the first time, full screen on a monitor that the operator is not at.

        With one monitor it stands over the operator's window, where a mirror has it `cover`
        itself. With `if_clear`, it comes only if it would hide none of that window.
        """
        own, covers = operator.screen(), self.geometry().intersects(operator.geometry())
        if if_clear and (covers if self._placed else len(QGuiApplication.screens()) == 1):
            return
        if not self._placed and own:
            self._placed = True
            window = operator.geometry()
            place = QRect(0, 0, round(0.3 * window.width()), round(0.36 * window.height()))
            place.moveBottomRight(window.bottomRight() - QPoint(20, round(0.36 * window.height())))
            if others := [screen for screen in QGuiApplication.screens() if screen is not own]:
                place.moveCenter(others[0].geometry().center())
            self.setGeometry(place)
            self.set_full_screen(bool(others))
            self._covering = None if others else self.geometry()
        self.setWindowState(self.windowState() & ~Qt.WindowStates(Qt.WindowState.WindowMinimized))
        self.show()
        self.raise_()

    def cover(self, mirror: QRect) -> None:
        """Lie over this part of the desktop, unless the operator has chosen a size or a place."""
        was, now = self._covering, self.geometry()
        # A window manager may shift it by the height of its title bar.
        kept = (
            was
            and was.size() == now.size()
            and (was.topLeft() - now.topLeft()).manhattanLength() <= _TITLE_PX
        )
        if kept and (handle := self.windowHandle()):
            place = mirror.marginsRemoved(handle.frameMargins())
            place.setSize(place.size().expandedTo(self.minimumSize()))
            if place != was:
                self._covering = place
                self.setGeometry(place)

    def make_way(self, operator: QWidget) -> None:
        """Go out of view, if it covers part of the operator's window."""
        if self.geometry().intersects(operator.geometry()):
            self.hide()

    def place(self, geometry: QRect) -> None:
        self._placed = True
        self.setGeometry(geometry)

    def set_full_screen(self, full: bool) -> None:
        self.setCursor(Qt.CursorShape.BlankCursor if full else Qt.CursorShape.ArrowCursor)
        if full:
            self.showFullScreen()
        else:
            self.showNormal()

    def prepare(self, run: RunSettings | None) -> None:
        """Only a live run is heard. Where it cannot be, its cues are shown."""
        super().prepare(run)
        shows_hits = run and self.settings.rewards and find_task(run.task.kind).shows_hits(run.task)
        self._rewarded = run if shows_hits else None
        if self._reading:
            self._reading.cancel()
        if run is None:
            self._hits = None
        settings, self._audible, self.sound_problem = self.settings, False, ""
        if run and run.needs_screen and (settings.sounds or settings.cues != "picture"):
            self.speaker.prepare(settings)
            self._check_speaker()

    def follow(self, update: Update) -> None:
        super().follow(update)
        if isinstance(update, DrawPoses):
            self._awaited = update.hand
            self._report_poses()
        elif isinstance(update, RunFinished) and (run := self._rewarded):
            summary = update.summary
            if self._hits is None:
                self._reading = BackgroundJob(self, lambda _: earned_hits(run, summary), self._grow)
            else:
                self._grow(self._hits + Counter({date.today(): summary.hits}))

    def show_frame(self, frame: Frame) -> None:
        self._unpainted = frame.hop
        if frame.trial and frame.trial.outcome is Outcome.HIT:
            self.streak += 1  # Its sound cannot wait for the `Scored` that follows.
        if self._audible and (sound := sound_of(self.scene, frame.scene, self.settings)):
            self.speaker.play(sound, frame.scene, self.streak * self.settings.rewards)
            self._check_speaker()
        self.show_scene(frame.scene)

    def show_page(self, page: Caption) -> None:
        self._unpainted = None
        super().show_page(page)

    def show_pages(self, text: str, page: int = 0) -> None:
        self._pages = text
        super().show_pages(text, page)

    def event(self, event: QEvent | None) -> bool:
        if event and event.type() in _VISIBILITY:
            unseen = event.type() == QEvent.Type.Hide or self.isHidden() or self.isMinimized()
            if unseen != self._unseen:
                self._unseen = unseen
                self.reported.emit(Unseen(unseen=unseen))
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.key() in (Qt.Key.Key_F11, Qt.Key.Key_F, Qt.Key.Key_Escape):
            self.set_full_screen(event.key() != Qt.Key.Key_Escape and not self.isFullScreen())
        elif event and event.key() in _TURNS:
            self._turn(_TURNS[event.key()])

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        self.set_full_screen(not self.isFullScreen())

    def _grow(self, hits: Counter[date]) -> None:
        today, total, self._hits = date.today(), hits.total(), hits
        earlier = (hits[day] for day in sorted(hits) if hits[day] and day != today)
        words = self.settings.words.hits_so_far.format(today=hits[today], total=total)
        self.flower = Flower((*earlier, hits[today]), words) if total else None
        self.update()

    def _check_speaker(self) -> None:
        self._audible = not self.speaker.problem
        if self.speaker.problem:
            shown = " Its cues are shown instead." if self.settings.cues == "sound" else ""
            self.sound_problem = f"The run is silent: {self.speaker.problem}.{shown}"
            self.settings = self.settings.replace(cues="picture")

    def _turn(self, step: int) -> None:
        if self.scene is None and isinstance(self.page, InstructionPage):
            self.show_pages(self._pages, self.page.index + step)
            self.turned.emit(self.page.index)

    def _report_poses(self) -> None:
        """It asks anew each time, as the window may yet grow to fill its monitor."""
        from rolandic.app.gui.subject.hand.painter import flipbook_of

        assert self._awaited
        unit_px = unit_of(QSizeF(self.size())) * self.devicePixelRatioF()
        if flipbook_of(self._awaited, unit_px).thread.is_alive():
            self._poses_poll.start(_POSES_POLL_MS)
        else:
            self.reported.emit(PosesDrawn())

    def _report_drawn(self) -> None:
        if self._unpainted is not None and not self._unseen:
            self.reported.emit(Drawn(self._unpainted, time.perf_counter()))
            self._unpainted = None
