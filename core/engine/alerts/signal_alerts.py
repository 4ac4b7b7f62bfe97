"""The alerts that are judged from the signal: `noisy`, `bridged`, `scale` and `swapped`."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from rolandic.core.decoding.model import Model
from rolandic.core.engine.alerts.levels import (
    BandSampler,
    LevelMeter,
    Levels,
    NoiseDetector,
    ScaleDetector,
    SizeDetector,
    noisy_alert,
    scale_alert,
)
from rolandic.core.engine.alerts.wiring import (
    BridgeDetector,
    Groups,
    NoEegDetector,
    SwapDetector,
    bridged_alert,
)
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S, Hop
from rolandic.core.signal.quality import Quality
from rolandic.core.signal.stream import ChannelKind, StreamInfo
from rolandic.core.signal.swaps import SPAN_S, SwapFinder
from rolandic.core.tasks.alert import Alert

_RHYTHMS_HZ = (8.0, 30.0)
_NOISE_ON = "noise on "
_MOST_REJECTIONS, _LAST_TRIALS = 3, 10
_HOPS_AT_ONCE = 4
"""Judging each hop alone would cost half as much again as the rest of the hop."""


class SignalAlerts:
    """Runs the signal's detectors on the channels in use or, with none, on the whole cap."""

    def __init__(self, info: StreamInfo) -> None:
        self.noise = NoiseDetector()
        self._copies: Groups = ()
        self._reported: Groups = ()
        self._info = info
        self._no_eeg = NoEegDetector(info.rate_hz, len(info.signal_labels))
        self._rejections: deque[str] = deque(maxlen=_LAST_TRIALS)
        self._artefact = ""
        self._scale = ScaleDetector()
        self._size: SizeDetector | None = SizeDetector()
        """None if the first model has a training covariance to compare with."""
        self._is_eeg = np.array(
            [info.channels[column].kind is ChannelKind.EEG for column in info.signal_columns]
        )
        self._swaps, self._swapped = SwapFinder(info), SwapDetector()
        self._span: list[FloatArray] = []
        self._span_hops = 0
        self._bridges = BridgeDetector(info.signal_labels)
        self._sampler = BandSampler(info, _RHYTHMS_HZ)
        self._waiting: list[Hop] = []
        self._quality: tuple[Quality, ...] = ()
        self._alive = np.ones(len(info.signal_labels), dtype=bool)
        self.watch((), None, ())

    @property
    def bridges(self) -> Groups:
        """The neighbours that gel has joined."""
        return self._bridges.bridges

    @property
    def faulty(self) -> str:
        """The present fault of the channels that are not excluded, if any."""
        noisy = (
            label for label in self.noise.loud + self.noise.noisy if label not in self._without
        )
        if label := next(noisy, ""):
            return _NOISE_ON + label
        if self._no_eeg.fault:
            return "the signal was not EEG"
        return f"{' and '.join(self._copies[0])} were copies" if self._copies else ""

    def add_trial(self, note: str) -> None:
        """Take a trial's note. A channel whose noise has spoilt several trials is noisy."""
        self._rejections.append(note)
        if note.startswith(_NOISE_ON) and self._rejections.count(note) == _MOST_REJECTIONS:
            self._rejections.clear()
            self.noise.mark_noisy(note.removeprefix(_NOISE_ON))

    def watch(self, labels: Sequence[str], model: Model | None, without: Sequence[str]) -> None:
        """Name the channels to watch, the model that knows them, and those that are left out."""
        self._labels, self._without = tuple(labels), without
        self._columns = self._info.pick(labels)
        trained = None
        if model and (covariance := model.channel_covariance()) is not None:
            places = [model.channels.index(label) for label in labels]
            trained = covariance[np.ix_(places, places)]
            if model.covariance_band_hz != self._sampler.band_hz:
                self._sampler = BandSampler(self._info, model.covariance_band_hz)
            # With no quality yet, this is the model that the run starts from.
            if not self._quality or model.covariance_band_hz != _RHYTHMS_HZ:
                self._size = None
        self._swaps.expect(labels, trained)
        self._meter = LevelMeter(len(labels), trained) if labels else None
        self._dead = np.flatnonzero(~self._alive[self._columns])

    def push(self, hop: Hop, quality: tuple[Quality, ...], artefact: str) -> list[Alert]:
        self._artefact = artefact
        if quality and quality is not self._quality:
            self._note(quality)
        if hop.restarts:
            self._waiting = []
            for part in (self._sampler, self._bridges, self._meter):
                if part:
                    part.restart()
        self._waiting.append(hop)
        return self.catch_up() if len(self._waiting) == _HOPS_AT_ONCE else []

    def catch_up(self) -> list[Alert]:
        """Judge the hops that have not been judged yet."""
        if not (hops := self._waiting):
            return []
        self._waiting, time_s = [], hops[-1].end_sample / self._info.rate_hz
        unfiltered_uv = np.concatenate([hop.samples_uv for hop in hops])
        samples_uv = self._sampler.push(unfiltered_uv)
        levels = self._meter and self._meter.push(samples_uv.take(self._columns, axis=1), len(hops))
        alerts = self._judge(levels, len(hops), time_s) if levels else []
        # A clenched jaw is separate noise too, and has a name of its own.
        unrelated = bool(levels and levels.unrelated and not (self.noise.loud or self._artefact))
        alerts += self._no_eeg.push(unfiltered_uv, time_s, unrelated=unrelated)
        self._bridges.push(samples_uv, len(hops), self._alive)
        self._copies = self._copies_in_use() if self._bridges.copies else ()
        for group in self._copies:
            if not any({*group} <= {*known} for known in self._reported):
                self._reported += (group,)
                alerts.append(bridged_alert(time_s, group))
        self._span.append(samples_uv)
        self._span_hops += len(hops)
        if self._span_hops >= SPAN_S * HOPS_PER_S:
            alerts += self._judge_span(np.concatenate(self._span), time_s)
            self._span, self._span_hops = [], 0
        return alerts

    def _judge_span(self, span_uv: FloatArray, time_s: float) -> list[Alert]:
        labels = self._info.signal_labels
        # One loud channel would fill the common average, and hide what the others share.
        loud = {*self.noise.loud, *self.noise.noisy}
        loud |= {c for c, q in zip(labels, self._quality, strict=False) if q is Quality.NOISY}
        self._swaps.push(span_uv, self._alive & [label not in loud for label in labels])
        used = {*(self._labels or labels)} - {*self._without}
        alerts = self._swapped.push(self._swaps.pairs, used, time_s)
        if self._size:
            alerts += self._size.push(span_uv[:, self._alive & self._is_eeg], time_s)
        return alerts

    def _copies_in_use(self) -> Groups:
        groups = (
            tuple(label for label in group if label not in self._without)
            for group in self._bridges.copies
        )
        used = {*(self._labels or self._info.signal_labels)}
        return tuple(group for group in groups if len(group) > 1 and used.intersection(group))

    def _judge(self, levels: Levels, n_hops: int, time_s: float) -> list[Alert]:
        if len(self._dead):
            # A dead channel is a fault of its own, however loud its last step was.
            levels.noise[self._dead] = 0
            self.noise.restart_wait(self._labels[i] for i in self._dead)
            if 2 * len(self._dead) >= len(self._labels):
                return []
        alerts = []
        if noisy := self.noise.push(self._labels, levels, n_hops):
            alerts.append(noisy_alert(time_s, noisy))
        if (amplitude := self._scale.push(levels, n_hops)) is not None:
            alerts.append(scale_alert(time_s, amplitude))
            self._size = None
        return alerts

    def _note(self, quality: tuple[Quality, ...]) -> None:
        self._quality = quality
        alive = np.array([not state.dead for state in quality])
        if self._meter and (alive & ~self._alive).any():
            self._meter.restart()  # The step with which a channel comes back is not noise.
        self._alive = alive
        self._dead = np.flatnonzero(~alive[self._columns])
