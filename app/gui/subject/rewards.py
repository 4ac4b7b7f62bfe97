"""What a hit earns: petals around its check mark, and between runs a seed in a flower."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile

from PyQt5.QtCore import QPointF

from rolandic.app.gui import theme
from rolandic.app.gui.subject.canvas import INK, Canvas
from rolandic.core.tasks.frame import Outcome

OPENING_S = 0.5
BLOOM_REACH = 9
"""At a scale of 1."""
_TOP_STREAK = 8
_PETALS = (theme.BLUE, theme.GREEN, theme.YELLOW, theme.PINK)
"""No orange: that is the cue's colour."""
_EARLIER_DAYS = (theme.BLUE, theme.GREEN, theme.PINK)
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_FLOWER_RADIUS = 24
_HALF_AREA_HITS = 120


def streak_of(outcomes: Iterable[Outcome | None]) -> int:
    """Count the hits since the last miss. A void trial is not the subject's fault."""
    counted = [outcome for outcome in outcomes if outcome not in (None, Outcome.VOID)]
    return len(list(takewhile(lambda outcome: outcome is Outcome.HIT, reversed(counted))))


@dataclass(frozen=True)
class Bloom:
    """Petals that open once and then stay: more, longer and more colourful as a streak goes on."""

    streak: int = 1
    opened: float = 1.0
    """The share of `OPENING_S` that has passed."""

    def paint(self, canvas: Canvas, centre: QPointF, scale: float) -> None:
        level, painter = min(self.streak, _TOP_STREAK), canvas.painter
        n_colours, eased = (level + 1) // 2, 1 - (1 - self.opened) ** 3
        n_petals = n_colours * round((5 + level) / n_colours)
        half_length = (BLOOM_REACH - 0.25 * (_TOP_STREAK - level)) * eased * scale * canvas.unit / 2
        for petal in range(n_petals):
            painter.save()
            painter.translate(centre)
            painter.rotate(360 * petal / n_petals)
            canvas.fill(_PETALS[petal % n_colours], 0.75)
            painter.drawEllipse(QPointF(0, -half_length), 3 * half_length / n_petals, half_length)
            painter.restore()
        canvas.fill(theme.BLUE)
        canvas.disc(centre, 4 * scale)
        canvas.check_mark(centre, INK, 0.55 * scale)


@dataclass(frozen=True)
class Flower:
    """A seed for every hit, laid as in a sunflower, so that each day adds a ring. It only grows."""

    hits_by_day: tuple[int, ...]
    """Today's are the last."""
    words: str

    def paint(self, canvas: Canvas) -> None:
        pitch = _FLOWER_RADIUS / math.sqrt(sum(self.hits_by_day) + _HALF_AREA_HITS)
        first = 0
        for day, hits in enumerate(self.hits_by_day):
            is_today = day == len(self.hits_by_day) - 1
            canvas.fill(theme.YELLOW if is_today else _EARLIER_DAYS[day % len(_EARLIER_DAYS)])
            for seed in range(first, first + hits):
                reach, angle = pitch * math.sqrt(seed + 0.5), seed * _GOLDEN_ANGLE
                canvas.disc(
                    canvas.at(reach * math.cos(angle), reach * math.sin(angle)), 0.7 * pitch
                )
            first += hits
        canvas.write(self.words, canvas.band(32, 7), 4.2, theme.TEXT)
