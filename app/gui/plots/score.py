"""The score so far, against chance."""

from collections.abc import Sequence

from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PyQt5.QtWidgets import QSizePolicy, QWidget

from rolandic.app.gui import theme
from rolandic.app.gui.widgets.controls import Card, Text, column, panel, row
from rolandic.app.gui.wording import NOTHING, p_words, percent
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.tasks.frame import Outcome, Trial
from rolandic.core.tasks.registry import recorded_task
from rolandic.core.tasks.score import Score
from rolandic.core.wording import counted

_MAX_MARKS = 64
_MARKS_PX = 40
_MIN_RATE_PX = 44


def paint_outcome(painter: QPainter, box: QRectF, outcome: Outcome | None) -> None:
    """Mark a trial. A hit stands in the upper half of `box`, and a miss in the lower."""
    halves = {Outcome.HIT: (0.0, 0.55), Outcome.MISS: (0.45, 0.55), Outcome.TIMEOUT: (0.45, 0.55)}
    top, height = halves.get(outcome, (0.33, 0.34)) if outcome else (0.2, 0.6)
    mark = QRectF(box.left(), box.top() + top * box.height(), box.width(), height * box.height())
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(theme.OUTCOME[outcome]))
    painter.drawRoundedRect(mark, 2, 2)


class _Marks(QWidget):
    """A mark for each trial and, where there is room, the hit rate so far beneath."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(24)
        self.outcomes: list[Outcome | None] = []
        self.chance: float | None = None
        self.to_come = 0

    def paintEvent(self, event: QPaintEvent | None) -> None:
        outcomes = self.outcomes[-_MAX_MARKS:]
        places = min(len(outcomes) + self.to_come, _MAX_MARKS)
        pitch_px = self.width() / max(places, 16)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for place in range(places):
                box = QRectF(place * pitch_px, 0, 0.75 * pitch_px, min(self.height(), _MARKS_PX))
                if place < len(outcomes):
                    paint_outcome(painter, box, outcomes[place])
                else:
                    dash = QRectF(box.left(), box.center().y() - 1, box.width(), 2)
                    painter.fillRect(dash, QColor(theme.LINE))
            room = QRectF(self.rect()).adjusted(0, _MARKS_PX + 12, 0, -2)
            if self.chance and room.height() >= _MIN_RATE_PX:
                self._paint_rate(painter, room, pitch_px, self.chance)

    def _paint_rate(self, painter: QPainter, room: QRectF, pitch_px: float, chance: float) -> None:
        painter.fillRect(room, QColor(theme.WINDOW))
        level = room.bottom() - chance * room.height()
        painter.setPen(QPen(QColor(theme.FAINT), 1, Qt.PenStyle.DashLine))
        painter.drawLine(QLineF(0, level, room.right(), level))
        painter.setFont(theme.font(11))
        painter.setPen(QColor(theme.MUTED))
        corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
        words = "hit rate so far; dashed: chance"
        caption = painter.boundingRect(room.adjusted(0, 0, -6, -3), corner, words)
        painter.fillRect(caption.adjusted(-6, 0, 6, 0), QColor(theme.WINDOW))
        painter.drawText(caption, corner, words)
        hits, points = 0, QPolygonF()
        for place, outcome in enumerate(self.outcomes, min(_MAX_MARKS - len(self.outcomes), 0)):
            if outcome not in (None, Outcome.VOID):
                hits += outcome is Outcome.HIT
                height = hits / (len(points) + 1) * room.height()
                points.append(QPointF((place + 0.375) * pitch_px, room.bottom() - height))
        painter.setPen(QPen(QColor(theme.BLUE), 1.5))
        painter.drawPolyline(points)


class ScoreCard(Card):
    """A run's hit rate beside chance and a mark for each trial, and at its end the result."""

    def __init__(self) -> None:
        self.value, self.against = Text(NOTHING, "value"), Text("", "muted", wrap=True)
        self.counts = Text("", "muted", wrap=True)
        self._marks = _Marks()
        self._hit_rate = panel(row(self.value, (self.against, 1)))
        self.tiles = [(Text("", "value"), Text("", "muted", wrap=True)) for _ in range(3)]
        self._headline = panel(row(*((column(*tile, None, gap_px=0), 1) for tile in self.tiles)))
        self._headline.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._headline.hide()
        super().__init__("Score", self._hit_rate, self._headline, self.counts, (self._marks, 1))
        self.setMinimumWidth(230)
        self.trials: Sequence[Trial] = ()
        self._task, self._leaked, self._replayed = recorded_task(""), False, False
        self._n_targets: int | None = None
        self._n_trials: int | None = None

    def begin(
        self,
        n_targets: int | None,
        n_trials: int | None,
        task: str = "",
        *,
        leaked: bool = False,
        replayed: bool = False,
    ) -> None:
        """A run adds void and training trials to its `n_trials`. A `replayed` one includes them."""
        self._task, self._leaked, self._replayed = recorded_task(task), leaked, replayed
        self._n_targets, self._n_trials = n_targets, n_trials
        self.heading.say("Score" if n_targets else "Trials")
        self.show_trials(())

    def show_unscored(self, why: str) -> None:
        """Say why there will be no score."""
        if self.counts.text() != why:
            self.begin(None, None)
            self.heading.say("Score")
            self.value.say(NOTHING)
            self.counts.say(why)

    def show_trials(self, trials: Sequence[Trial]) -> None:
        self.trials = trials
        self._headline.hide()
        self._hit_rate.show()
        score = Score.so_far(trials, self._n_targets)
        cued, self._marks.chance = score.cued, score.chance
        done = (
            score.hits + score.misses + score.timeouts if score.chance else len(trials) - score.void
        )
        self._marks.outcomes = [trial.outcome for trial in trials]
        self._marks.to_come = max(
            (self._n_trials or 0) - (len(trials) if self._replayed else done), 0
        )
        self._marks.update()
        counts = [f"{score.void} void"] if score.void else []
        if score.chance:
            self.value.say(percent(score.accuracy))
            self.against.say(_chance_words(score, leaked=self._leaked))
            counts[:0] = [counted(score.hits, "hit"), counted(score.misses, "miss", "misses")]
            counts += [counted(score.timeouts, "time-out")] if score.timeouts else []
            counts += [f"{cued} for training"] if cued else []
        else:
            self.value.say(str(done))
            self.against.say(f"of {self._n_trials}" if self._n_trials else "")
        if score.chance and self._marks.to_come:
            counts.append(f"{self._marks.to_come} to go")
        last = [trials[-1].note, *self._task.metrics_in_words(trials[-1].metrics)] if trials else []
        note = f"\nLast trial: {' '.join(filter(None, last))}" if any(last) else ""
        self.counts.say((", ".join(counts) + note).strip())

    def show_result(self, summary: Summary) -> None:
        """Add the test against chance, and put the task's own numbers first if it has any."""
        if summary.accuracy is not None:
            self.value.say(percent(summary.accuracy))
            self.against.say(_chance_words(summary, leaked=summary.leaked))
        if numbers := recorded_task(summary.task).headline_of(summary.metrics):
            for index, tile in enumerate(self.tiles):
                for label, text in zip(tile, [*numbers, *[("", "")] * 3][index], strict=True):
                    label.say(text)
            self._hit_rate.hide()
            self._headline.show()
            hits = f"{percent(summary.accuracy)} of trials hit, {self.against.text()}"
            self.counts.say("" if summary.accuracy is None else hits)


def _chance_words(score: Score, *, leaked: bool) -> str:
    chance = f"chance {percent(score.chance)}"
    if score.accuracy is None:
        return chance
    if leaked:
        return f"{chance}\nno test: trained on this recording"
    if score.p_value is None:
        return chance
    return (
        f"{chance}, {p_words(score.p_value)}\n"
        f"balanced {percent(score.balanced_accuracy)}, {score.bits_per_minute:.1f} bits/min"
    )
