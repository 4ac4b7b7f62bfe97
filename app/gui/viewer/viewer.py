"""The Replay page's tab that shows the signal with its events, and marks what is bad."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtGui import QKeyEvent, QKeySequence
from PyQt5.QtWidgets import QScrollBar, QWidget

from rolandic.app.gui.background import BackgroundJob
from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.viewer.channel_list import ChannelList
from rolandic.app.gui.viewer.gestures import InteractivePage
from rolandic.app.gui.viewer.overview_bar import OverviewBar
from rolandic.app.gui.viewer.page_view import LABELS_PX, PageContents, exact_clock
from rolandic.app.gui.viewer.toolbar import DisplayChoices
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.widgets.controls import Button, Card, Choice, ShortText, column, row, set_tip
from rolandic.core.analysis.viewer.overview import Overview, read_overview
from rolandic.core.analysis.viewer.pages import Trace, longest_page_s, read_page, traces_of
from rolandic.core.analysis.viewer.tracks import Annotation, Track, TrackKind, nearest_event
from rolandic.core.analysis.viewer.viewed import ViewedRecording
from rolandic.core.errors import InputError
from rolandic.core.io.sample_clock import SampleClock
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.tasks.frame import Trial
from rolandic.core.wording import listed

_PAGE_S = 10.0
_FEWEST_SAMPLES = 16
_TRACE_PX = 19
_MARKS_PX = 320
_STATES_AT_FIRST = 5
_LEAD = 0.2
"""The share of a page that lies before an event that was stepped to."""
_HINT = "Wheel: zoom. Drag: pan. N: next event. Shift-drag, or click a name: mark as bad."
_NO_TRACES = "Nothing to show. Tick some under Channels, or choose another reference."


class ViewerTab(QWidget):
    """Pages through any recording. It starts no engine."""

    opened = pyqtSignal(ViewedRecording)
    refused = pyqtSignal(str)
    marks_changed, play_asked = pyqtSignal(), pyqtSignal()

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.page, self.bar, self.banner = InteractivePage(), OverviewBar(), Banner(self)
        self.choices, self.channels = DisplayChoices(), ChannelList()
        self.scroller = QScrollBar()
        self.readout, self.marks = ShortText(_HINT, "muted"), ShortText("", "caution")
        self.marks.setMaximumWidth(_MARKS_PX)
        self.route: Choice[Track | None] = Choice([("Any event", None)])
        self.route.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        listing, self.mark = Button("Channels"), Button("Mark bad")
        back, on = (Button(w, partial(self.step, n)) for w, n in (("Previous", -1), ("Next", 1)))
        play = Button("Play", self.play_asked.emit, "primary")
        for part, tip in (
            (self.route, "Which events Previous and Next go to"),
            (back, "The key P does the same"),
            (on, "The key N does the same"),
            (self.mark, "Drag over a span to mark it, and click it to unmark it. The key is B."),
            (play, "Play through the engine from the yellow line. The space bar does the same."),
        ):
            set_tip(part, tip)
        for button in (listing, self.mark):
            button.setCheckable(True)
        self.channels.hide()
        listing.toggled.connect(self.channels.setVisible)
        picture = row(self.channels, (column((self.page, 1), self.bar, gap_px=4), 1), self.scroller)
        picture.setSpacing(2)
        top = row(listing, self.choices, None, self.mark, play, gap_px=4)
        bottom = row(back, self.route, on, (self.readout, 1), self.marks, gap_px=6)
        self.setLayout(column(top, (Card("", picture), 1), bottom, gap_px=6))

        self.viewed: ViewedRecording | None = None
        self.overview: Overview | None = None
        self.start_s, self.span_s = 0.0, _PAGE_S
        self.traces: list[Trace] = []
        self._tracks: list[Track] = []
        self._replayed: Sequence[Trial] = ()
        self._clock: SampleClock | None = None
        self._job: BackgroundJob[Any] | None = None
        self.choices.changed.connect(self._rebuild)
        self.channels.changed.connect(self._rebuild)
        self.scroller.valueChanged.connect(lambda: self._draw())
        self.mark.toggled.connect(partial(setattr, self.page, "marking"))
        self.bar.pointed.connect(lambda time_s: self.go_to(time_s, 0.5))
        self.page.resized.connect(self._draw)
        self.page.hovered.connect(self._read_out)
        self.page.moved.connect(self.move_page)
        self.page.zoomed.connect(self._zoom)
        self.page.placed.connect(self._place)
        self.page.scaled.connect(self.choices.step_scale)
        self.page.scrolled.connect(lambda steps: self._scroll(3 * steps))
        self.page.marked.connect(partial(self._edit, ViewedRecording.mark_span))
        self.page.unmarked.connect(partial(self._edit, ViewedRecording.unmark_span))
        self.page.channel_clicked.connect(partial(self._edit, ViewedRecording.toggle_channel))

    @property
    def position_s(self) -> float:
        """The yellow line, or the page's start once that line is out of sight."""
        in_sight = self.start_s <= self.page.position_s <= self.start_s + self.span_s
        return self.page.position_s if in_sight else self.start_s

    @property
    def engine_time_s(self) -> float:
        return self._clock.to_engine(self.position_s) if self._clock else self.position_s

    def rewind(self) -> None:
        self.start_s, self.span_s, self.page.position_s = 0.0, _PAGE_S, 0.0
        self._clock = None
        self.mark.setChecked(False)
        self.choices.reference.choose("none")

    def open(self, settings: ReplaySettings) -> None:
        self.page.show_page(None, f"Opening {settings.path.name}…")
        self._job = BackgroundJob(self, lambda _: _open(settings), self._show, self._fail)

    def leave(self) -> None:
        if self._job:
            self._job.cancel()
        self.viewed = self.overview = self._job = None
        self._replayed = ()
        self.page.show_page(None)
        self.bar.show_recording(0.0, (), None)
        self.banner.clear()
        self.marks.say("")
        self.readout.say(_HINT, "muted")

    def follow(self, engine_time_s: float, trials: Sequence[Trial]) -> None:
        """Show where a replay stands, and the trials that it has played."""
        time_s = self._clock.from_engine(engine_time_s) if self._clock else engine_time_s
        self.page.position_s, self._replayed = time_s, trials
        if self.position_s != time_s:
            self.start_s = max(time_s - self.span_s / 2, 0.0)
        self._rebuild()

    def move_page(self, start_s: float, span_s: float) -> None:
        if self.viewed:
            self.span_s = self._possible(span_s)
            self.start_s = max(min(start_s, self.viewed.recording.duration_s - self.span_s), 0.0)
            self._draw()

    def go_to(self, time_s: float, share: float = _LEAD) -> None:
        """Put the position at this time, and this share of the page before it."""
        if self.viewed:
            self.page.position_s = min(max(time_s, 0.0), self.viewed.recording.duration_s)
            self.move_page(time_s - share * self.span_s, self.span_s)

    def step(self, step: int) -> None:
        """Go to the next event, or with -1 to the previous one."""
        tracks = [self.route.value] if self.route.value else self._tracks
        if found := nearest_event(tracks, self.position_s, step):
            self.go_to(found[1].start_s)
            self.readout.say(_event_words(*found), "plain")
        else:
            self.readout.say(
                f"No {'later' if step > 0 else 'earlier'} event of this kind.", "muted"
            )

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is None or self.viewed is None:
            return
        key, span_s = Qt.Key, self.span_s
        far = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        pan_s, rows = (span_s, self.scroller.pageStep()) if far else (span_s / 4, 1)
        around_s = self.position_s if self.position_s > self.start_s else self.start_s + span_s / 2
        actions: dict[int, Callable[[], object]] = {
            key.Key_Left: lambda: self.move_page(self.start_s - pan_s, span_s),
            key.Key_Right: lambda: self.move_page(self.start_s + pan_s, span_s),
            key.Key_PageUp: lambda: self.move_page(self.start_s - span_s, span_s),
            key.Key_PageDown: lambda: self.move_page(self.start_s + span_s, span_s),
            key.Key_Home: lambda: self.go_to(0.0),
            key.Key_End: lambda: self.move_page(math.inf, span_s),
            key.Key_Up: lambda: self._scroll(-rows),
            key.Key_Down: lambda: self._scroll(rows),
            key.Key_I: lambda: self._zoom(0.5, around_s),
            key.Key_O: lambda: self._zoom(2.0, around_s),
            key.Key_Plus: lambda: self.choices.step_scale(-1),
            key.Key_Equal: lambda: self.choices.step_scale(-1),
            key.Key_Minus: lambda: self.choices.step_scale(1),
            key.Key_0: lambda: self.choices.step_scale(0),
            key.Key_N: lambda: self.step(1),
            key.Key_P: lambda: self.step(-1),
            key.Key_B: self.mark.toggle,
            key.Key_Space: self.play_asked.emit,
        }
        if event.matches(QKeySequence.StandardKey.Undo):
            self._edit(ViewedRecording.undo)
        else:
            actions.get(event.key(), event.ignore)()

    def _fail(self, message: str) -> None:
        self.banner.say(message, "warning")
        if not self.viewed:
            self.page.show_page(None)
            self.refused.emit(message)

    def _show(self, viewed: ViewedRecording) -> None:
        self.viewed, self._clock, recording = viewed, viewed.clock, viewed.recording
        self.choices.offer(recording.info.rate_hz)
        self.channels.offer(recording.info)
        if viewed.warnings:
            self.banner.say(" ".join(viewed.warnings))
        self.opened.emit(viewed)
        self._rebuild()
        work = partial(read_overview, recording)
        self._job = BackgroundJob(self, work, self._show_overview, self._fail)

    def _show_overview(self, overview: Overview) -> None:
        self.overview = overview
        names = [state.name for state in overview.states]
        shown = self.channels.chosen.intersection(names) or names[:_STATES_AT_FIRST]
        self.channels.tick(shown, among=names)

    def _rebuild(self) -> None:
        """Work out the traces and the tracks anew, after a change to anything but the page."""
        if not (viewed := self.viewed):
            return
        recording, overview, chosen = viewed.recording, self.overview, self.channels.chosen
        states = [state for state in (overview.states if overview else ()) if state.name in chosen]
        chosen -= {state.name for state in states}
        reference = self.choices.reference.value
        self.traces = traces_of(recording.info, chosen, reference, viewed.bad_channels)
        if alone := sorted(chosen - {trace.channel for trace in self.traces}):
            self.readout.say(f"With no neighbour, and so not shown: {listed(alone)}.", "caution")
        tracks = [*viewed.tracks, viewed.replayed(self._replayed), *states, viewed.bad_spans]
        self._tracks = [track for track in tracks if track.events]
        routes = [part for track in self._tracks for part in (track, *track.parts())]
        route = self.route.currentText()
        self.route.offer([("Any event", None), *((track.name[:30], track) for track in routes)])
        self.route.setCurrentText(route)
        self.bar.show_recording(
            recording.duration_s, self._tracks, overview.amplitude_uv if overview else None
        )
        self.marks.say(f"Bad: {viewed.marks.text}" if viewed.marks else "")
        self.move_page(self.start_s, self.span_s)

    def _draw(self) -> None:
        if not (viewed := self.viewed):
            return
        recording, rate_hz = viewed.recording, viewed.recording.info.rate_hz
        tracks = [track for track in self._tracks if track.kind is not TrackKind.BAD]
        fitting = max(int(self.page.area(len(tracks)).height() // _TRACE_PX), 1)
        count = self.choices.count.value or fitting
        self.scroller.blockSignals(True)
        self.scroller.setRange(0, max(len(self.traces) - count, 0))
        self.scroller.setPageStep(count)
        self.scroller.blockSignals(False)
        self.scroller.setEnabled(len(self.traces) > count)
        traces = self.traces[self.scroller.value() :][:count]
        stop_s = self.start_s + self.span_s
        self.bar.show_page(self.start_s, stop_s)
        stop = min(math.ceil(stop_s * rate_hz) + 1, recording.n_samples)
        rows = range(int(self.start_s * rate_hz), stop)
        try:
            if not traces:
                raise InputError(_NO_TRACES)
            page = read_page(recording, traces, rows, self.choices.page_filter)
        except InputError as error:
            self.page.show_page(None, str(error))
            return
        if self.choices.fits_scale:
            self.choices.fit_scale(page.values[:, [trace.is_signal for trace in traces]])
        shown = traces, self.choices.scale.value, tracks, viewed.bad_spans, viewed.bad_channels
        self.page.show_page(PageContents(page, rate_hz, self.start_s, self.span_s, *shown))
        self._read_out()

    def _possible(self, span_s: float) -> float:
        assert self.viewed
        shortest_s = _FEWEST_SAMPLES / self.viewed.recording.info.rate_hz
        return min(max(span_s, shortest_s), longest_page_s(self.viewed.recording))

    def _zoom(self, factor: float, around_s: float) -> None:
        span_s = self._possible(factor * self.span_s)
        self.move_page(around_s - (around_s - self.start_s) * span_s / self.span_s, span_s)

    def _scroll(self, traces: int) -> None:
        self.scroller.setValue(self.scroller.value() + traces)

    def _place(self, time_s: float) -> None:
        self.page.position_s = time_s

    def _edit(self, change: Callable[..., None], *arguments: object) -> None:
        if not (viewed := self.viewed):
            return
        before = viewed.marks
        try:
            change(viewed, *arguments)
        except InputError as error:
            self.banner.say(str(error), "warning")
        if viewed.marks != before:
            self._rebuild()
            self.readout.say("Saved beside the recording. Ctrl+Z undoes it.", "muted")
            self.marks_changed.emit()

    def _read_out(self) -> None:
        point, contents = self.page.pointer, self.page.contents
        if not (point and contents):
            return
        if sample := self.page.sample_at(point):
            trace, value = contents.traces[sample[1]], contents.page.values[sample]
            amount = f"{value:.1f} µV" if trace.is_signal else f"{value:.6g}"
            time = exact_clock((contents.page.first_row + sample[0]) / contents.rate_hz)
            words = f"{trace.label} at {time}: {'no number' if math.isnan(value) else amount}"
            self.readout.say(words, "plain")
        elif point.x() >= LABELS_PX and (found := self.page.event_at(point)):
            self.readout.say(words := _event_words(*found), "plain")
            set_tip(self.page, words)
            return
        else:
            self.readout.say(_HINT, "muted")
        set_tip(self.page, "")


def _open(settings: ReplaySettings) -> ViewedRecording:
    import_module("scipy.signal")  # Or the first page would freeze the window for a second.
    return ViewedRecording(settings)


def _event_words(track: Track, event: Annotation) -> str:
    lasting = f", for {event.stop_s - event.start_s:.2f} s" if event.stop_s > event.start_s else ""
    name = track.name.partition(": ")[0]
    return f"{name} at {exact_clock(event.start_s)}{lasting}: {event.label}" + (
        f". {event.detail}" if event.detail else ""
    )
