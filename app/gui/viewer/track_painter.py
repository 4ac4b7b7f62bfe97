"""How events look: on the traces, in the rows above them, and in the overview."""

from collections.abc import Callable

from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QPainter

from rolandic.app.gui import theme
from rolandic.core.analysis.viewer.tracks import Annotation, Track, TrackKind

TimeToX = Callable[[float], float]

_COLOURS = {
    TrackKind.ALERTS: theme.ORANGE,
    TrackKind.GAPS: theme.PINK,
    TrackKind.NOTES: theme.TEXT,
    TrackKind.BAD: theme.RED,
}
_LABELS = (theme.BLUE, theme.ORANGE, theme.PINK, theme.GREEN, theme.YELLOW)
_RESTS = ("t0", "0", "rest")
_NARROWEST_PX = 1.5


def event_colour(track: Track, event: Annotation) -> str:
    if track.kind in _COLOURS or event.outcome:
        return _COLOURS.get(track.kind) or theme.OUTCOME[event.outcome]
    if track.kind is TrackKind.MARKERS and event.label.rpartition(" = ")[2].lower() in _RESTS:
        return theme.MUTED
    return _LABELS[track.labels[event.label] % len(_LABELS)]


def paint_track(
    painter: QPainter, track: Track, events: list[Annotation], row: QRectF, x_of: TimeToX
) -> None:
    """Draw a bar for each event, with its label if the row is high enough and there is room."""
    metrics, painted_to = painter.fontMetrics(), -1.0
    labelled = row.height() >= metrics.height()
    lefts = [max(x_of(event.start_s), row.left()) for event in events]
    for event, left, following in zip(events, lefts, [*lefts[1:], row.right()], strict=False):
        right = max(min(x_of(event.stop_s) - labelled, row.right()), left + _NARROWEST_PX)
        if right < painted_to + 0.5 and following < painted_to:
            continue
        colour, painted_to = event_colour(track, event), right
        bar = QRectF(left, row.top(), right - left, row.height())
        painter.fillRect(bar, theme.colour(colour, 0.3 if labelled else 0.85))
        if labelled:
            if left > row.left():
                painter.fillRect(QRectF(left, row.top(), 2, row.height()), theme.colour(colour))
            room = QRectF(left + 5, row.top(), following - left - 6, row.height())
            words = metrics.elidedText(event.label, Qt.TextElideMode.ElideRight, int(room.width()))
            painter.setPen(theme.colour(theme.TEXT))
            painter.drawText(room, Qt.AlignmentFlag.AlignVCenter, "" if words == "…" else words)
