"""The thread that computes the live panels, beside a run and only while a window shows them."""

import threading
from collections import deque
from functools import cache

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.session.commands import ShowPanels
from rolandic.core.session.link import Link
from rolandic.core.session.live.panels import Panel, scalp_values
from rolandic.core.session.live.patterns import heaviest_patterns
from rolandic.core.session.live.rhythms import BASELINE_S, RhythmTrack, usable_channels
from rolandic.core.session.updates import LivePanel, NextRun, Reweighted, Started, Tick, Update
from rolandic.core.signal.hops import HOP_S, HOPS_PER_S
from rolandic.core.signal.stream import Channel, StreamInfo

_AFTER_HOP_S = 0.02
"""By then the hop has been sent and painted, and the next is not due for longer."""
_REST_S = 0.15
_MOST_VALUES = 1 << 23
"""Of the samples that are kept. A wide, fast stream has a shorter baseline."""
_NO_DECODER = "No decoder is running."
_NO_PATTERNS = "This decoder has no spatial filters to show."


class RecentTicks:
    """Consecutive ticks, from which a panel can be computed whenever it is first asked for."""

    def __init__(self, info: StreamInfo) -> None:
        self.info = info
        hop_values = len(info.signal_labels) * info.rate_hz / HOPS_PER_S
        n_hops = min(BASELINE_S * HOPS_PER_S, max(_MOST_VALUES / hop_values, 2 * HOPS_PER_S))
        self.ticks: deque[Tick] = deque(maxlen=int(n_hops))
        self._tracks: dict[Panel, tuple[object, RhythmTrack, Tick]] = {}
        """Each with what it was made for, and the last tick that it has had."""

    def goes_on_with(self, tick: Tick) -> bool:
        return not self.ticks or 0 <= tick.frame.hop - self.ticks[-1].frame.hop <= 1

    def panel(self, panel: Panel, chosen: tuple[str, ...] = ()) -> LivePanel:
        if not (ticks := list(self.ticks.copy())):
            return LivePanel(panel, None, "Waiting for a signal.")
        usable = usable_channels(ticks, self.info.signal_labels)
        made_for, track, last = self._tracks.get(panel, (None, None, None))
        done = next((n for n in range(len(ticks), 0, -1) if ticks[n - 1] is last), 0)
        if not (track and done and made_for == (usable, chosen)):
            try:
                track, done = RhythmTrack(panel, self.info, usable, chosen), 0
            except InputError as error:
                return LivePanel(panel, None, str(error))
        track.push(ticks[done:])
        self._tracks[panel] = (usable, chosen), track, ticks[-1]
        return track.panel()


class PanelWorker:
    """Watches a link, and sends the panels that were asked for through it, and so its filter."""

    def __init__(self, link: Link) -> None:
        self._link = link
        link.passed_over = self._keep  # So a baseline after a seek is that of playing through.
        self._wanted = ShowPanels()
        self._recent: RecentTicks | None = None
        self._weights: Reweighted | None = None
        self._patterns_of: tuple[object, object] = None, None
        self._due, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, name="live panels", daemon=True)
        self._thread.start()

    def show(self, wanted: ShowPanels) -> None:
        self._wanted = wanted
        self._due.set()

    def watch(self, update: Update) -> None:
        self._keep(update)
        if self._wanted.panels and isinstance(update, Started | Reweighted | Tick):
            self._due.set()

    def _keep(self, update: Update) -> None:
        """This is called within a hop, and computes nothing there."""
        match update:
            case NextRun(settings=settings) if settings.record:
                _compile_and_import()
            case Started(info=info):
                self._recent, self._weights = RecentTicks(info), None
            case Reweighted():
                self._weights = update
            case Tick() if self._recent and not self._link.blinding.hides_own_signal:
                if not self._recent.goes_on_with(update):
                    self._recent = RecentTicks(self._recent.info)
                self._recent.ticks.append(update)

    def close(self) -> None:
        self._closed.set()
        self._due.set()
        self._thread.join()

    def _work(self) -> None:
        while self._due.wait() and not self._closed.wait(_AFTER_HOP_S):
            self._due.clear()
            wanted = self._wanted
            for panel in wanted.panels:
                try:
                    self._send(panel, wanted)
                except Exception as error:  # A picture that froze would pass for the present.
                    self._link.watch(LivePanel(panel, None, f"This panel failed ({error!r})."))
            if self._closed.wait(_REST_S):
                return
            if self._due.is_set():  # Wait for the next hop, so as not to work during it.
                self._due.clear()
                self._due.wait(HOP_S)
                self._due.set()

    def _send(self, panel: Panel, wanted: ShowPanels) -> None:
        recent, weights = self._recent, self._weights
        if recent and panel is not Panel.PATTERNS:
            self._link.watch(recent.panel(panel, wanted.electrodes))
        elif recent and not (self._patterns_of[0] is wanted and self._patterns_of[1] is weights):
            self._patterns_of = wanted, weights
            self._link.watch(_patterns(weights))


def _patterns(weights: Reweighted | None) -> LivePanel:
    if weights is None:
        return LivePanel(Panel.PATTERNS, None, _NO_DECODER)
    patterns = heaviest_patterns(weights)
    return LivePanel(Panel.PATTERNS, patterns, "" if any(patterns.maps) else _NO_PATTERNS)


@cache
def _compile_and_import() -> None:
    """Before a live run, since a thread that did so during one would hold its hops up."""
    labels = "C3", "C4"
    info = StreamInfo(name="", rate_hz=160, channels=[Channel(label=label) for label in labels])
    for panel in (Panel.SPECTRA, Panel.PLV):
        RhythmTrack(panel, info, labels, ())
    scalp_values(labels, np.zeros(len(labels)))
