"""A widget that shows scenes and pages, and moves what moves at the display's rate."""

import sys
import time
from dataclasses import replace
from typing import Literal

from PyQt5.QtCore import QSizeF, Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QPainter, QPaintEvent, QRegion
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.subject.canvas import Canvas
from rolandic.app.gui.subject.motion import Motion
from rolandic.app.gui.subject.pages import BreakPage, Caption, InstructionPage, Tally
from rolandic.app.gui.subject.painters import SceneCanvas, bounds, paint_scene
from rolandic.app.gui.subject.rewards import OPENING_S, Bloom, Flower, streak_of
from rolandic.core.session.screen_settings import ScreenSettings, pages_of
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import NextRun, Scored, SessionState, Started, Update
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Outcome, Scene, Trial
from rolandic.core.tasks.shapes import CheckMark, Shape

_CHOICES = (Outcome.HIT, Outcome.MISS, Outcome.TIMEOUT)
_FRAME_MS = 8
"""Half a refresh at 60 Hz, so that a frame held up by the operator's plots is still in time."""


class SceneView(QWidget):
    """A picture of the latest scene, or of a page."""

    painted = pyqtSignal()

    def __init__(self, *, smooth: bool = False) -> None:
        """Unless `smooth`, it moves only when it is given a scene, which is enough for a mirror."""
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(220, 130)
        self.scene: Scene | None = None
        self.page = Caption()
        """What shows while there is no scene."""
        self.settings = ScreenSettings()
        self.tally = Tally()
        self.flower: Flower | None = None
        """What shows on a page between runs."""
        self.bloom: Bloom | None = None
        self.streak = 0
        self._hit_s = 0.0
        self._instructions: str | None = None
        self._n_trials: int | None = None
        self._smooth = smooth
        self.shown: Scene | None = None
        """The scene as far as its moving parts have come."""
        self._motion = Motion(smooth=smooth)
        self._failed: set[type[Shape]] = set()
        """The shapes whose painters have failed since the last page."""
        self._frames = QTimer(self)
        self._frames.setTimerType(Qt.TimerType.PreciseTimer)
        # A lambda could be collected before the timer is deleted, and then crash when called.
        self._frames.timeout.connect(self._paint_next)

    @property
    def caption(self) -> tuple[str, str]:
        return self.page.title, self.page.detail

    def prepare(self, run: RunSettings | None) -> None:
        """Take the words and the settings of a run, or with None the defaults."""
        self.settings = run.screen if run else ScreenSettings()
        if run and not run.task.feedback:
            self.settings = self.settings.replace(score=False, rewards=False)
        self._instructions = self.settings.instructions.get(run.task.kind) if run else None
        self._n_trials = self.flower = None
        self._count(())

    def follow(self, update: Update) -> None:
        """Take any of a session's updates, for its settings and its tally."""
        match update:
            case SessionState(screen=settings):
                self.settings = settings
            case NextRun(settings=run):
                self.prepare(run)
            case Started(n_trials=n_trials):
                self._n_trials = n_trials
                self._count(())
            case Scored(trials=trials):
                self._count(trials)

    def show_page(self, page: Caption) -> None:
        self.scene = self.shown = None
        self.page = page
        self._failed.clear()
        self._frames.stop()
        self.update()

    def show_caption(self, title: str, detail: str = "") -> None:
        self.show_page(Caption(title, detail))

    def show_message(self, which: Literal["wait", "relax", "done"]) -> None:
        words = self.settings.words
        self.show_caption(getattr(words, which), words.done_detail if which == "done" else "")

    def show_break(
        self, next_run: int, n_runs: int, left_s: float | None, duration_s: float | None
    ) -> None:
        words = self.settings.words
        detail = words.next_run.format(run=next_run, runs=n_runs) if n_runs > 1 else ""
        self.show_page(
            BreakPage(
                words.take_a_break,
                detail,
                next_run=next_run,
                n_runs=n_runs,
                left_s=left_s,
                duration_s=duration_s,
            )
        )

    def show_pages(self, text: str, page: int = 0) -> None:
        pages = pages_of(text) or [""]
        index = min(max(page, 0), len(pages) - 1)
        self.show_page(InstructionPage(detail=pages[index], index=index, n_pages=len(pages)))

    def show_scene(self, scene: Scene) -> None:
        if scene.instructions and self._instructions is not None:
            scene = scene.with_instructions(self._instructions)
        # The movement dates from a frame ago, so that the scene's first picture already shows it.
        since_s = time.perf_counter() - self._frame_ms() / 1000
        self._motion.aim(scene.shapes, since_s, jump=self.scene is None)
        if self.scene and not self.scene.find(CheckMark):
            self._hit_s = since_s
        self.scene = scene
        self.update(self._advance())  # Several scenes that come at once are painted once.

    def paintEvent(self, event: QPaintEvent | None) -> None:
        size, stale = QSizeF(self.size()), event.region() if event else QRegion(self.rect())
        errors = {}
        with QPainter(self) as painter:
            canvas = Canvas(painter, size, stale)
            canvas.clear()
            if self.shown:
                errors = paint_scene(
                    SceneCanvas(painter, size, stale, self.shown, self.settings, self.bloom)
                )
                self.tally.paint(canvas)
            elif self.flower:
                self.page.paint_around(canvas, self.flower)
            else:
                self.page.paint(canvas)
        self.painted.emit()
        for kind in errors.keys() - self._failed:  # The window's hook tells the operator, once.
            self._failed.add(kind)
            sys.excepthook(type(errors[kind]), errors[kind], errors[kind].__traceback__)

    def _count(self, trials: tuple[Trial, ...]) -> None:
        settings, outcomes = self.settings, [trial.outcome for trial in trials]
        n_chosen, score, progress = sum(outcome in _CHOICES for outcome in outcomes), "", None
        if settings.score and n_chosen:
            score = settings.words.score.format(hits=outcomes.count(Outcome.HIT), trials=n_chosen)
        if settings.progress and self._n_trials:
            # Trials that a task first trains on are not among its number.
            valid = [outcome for outcome in outcomes if outcome is not Outcome.VOID]
            progress = (sum(map(bool, valid)) or len(valid)) / self._n_trials
        self.tally, self.streak = Tally(score, progress), streak_of(outcomes)
        self.bloom = self._bloom_now()
        self.update()

    def _bloom_now(self) -> Bloom | None:
        if not (self.settings.rewards and self.scene and self.scene.find(CheckMark)):
            return None
        return Bloom(max(self.streak, 1), min((time.perf_counter() - self._hit_s) / OPENING_S, 1))

    def _paint_next(self) -> None:
        self.repaint(self._advance())

    def _advance(self) -> QRegion:
        """Move the moving parts on to the present, and return what has to be painted."""
        if self.scene is None:
            return QRegion()
        before = self.shown
        shown = self.shown = replace(self.scene, shapes=self._motion.at(time.perf_counter()))
        bloom_before, self.bloom = self.bloom, self._bloom_now()
        still = all(now is goal for now, goal in zip(shown.shapes, self._motion.goals, strict=True))
        if still and not (self.bloom and self.bloom.opened < 1):
            self._frames.stop()
        else:
            self._frames.start(self._frame_ms() if self._smooth else 2000 // HOPS_PER_S)

        if not before or _layout(before) != _layout(shown):
            return QRegion(self.rect())
        stale = QRegion(0, 0, 1, 1)  # Even a still scene is painted, to show that it is alive.
        for pair in zip(before.shapes, shown.shapes, strict=True):
            if _differ(*pair):
                old, new = (bounds(shape, shown, QSizeF(self.size())) for shape in pair)
                stale += (old | new).toAlignedRect()
        if self.bloom != bloom_before and (mark := shown.find(CheckMark)):
            stale += bounds(mark, shown, QSizeF(self.size())).toAlignedRect()
        return stale

    def _frame_ms(self) -> int:
        screen = self.screen()
        return min(_FRAME_MS, int(1000 / max(screen.refreshRate() if screen else 0, 1)))


def _layout(scene: Scene) -> tuple[object, ...]:
    """Return what cannot change without the whole picture being painted again."""
    looks = [replace(hand, pose=0.0) for hand in scene.hands]
    kinds = [*map(type, scene.shapes)]
    return scene.phase, scene.target, scene.targets, scene.outcome, kinds, looks


def _differ(one: Shape, other: Shape) -> bool:
    try:
        return one is not other and one != other
    except ValueError:  # A plug-in's shape may hold an array.
        return True
