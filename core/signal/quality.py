"""Signal quality of each electrode, from running measures of its unfiltered signal."""

from collections import Counter
from collections.abc import Iterable, Sequence
from enum import StrEnum
from functools import cache

import numpy as np

from rolandic.core.signal.arrays import FloatArray, Samples
from rolandic.core.signal.filters import SosBank, bandpass
from rolandic.core.signal.hops import HOPS_PER_S, Hop
from rolandic.core.signal.kernels import kernel
from rolandic.core.signal.stream import StreamInfo

_FLAT_S = 1.0
_NOISE_BAND_HZ = (8.0, 40.0)
_NOISY_TIMES_MEDIAN = 5.0
_NOISY_UV = (40.0, 250.0)
"""RMS in the noise band: under the first a channel is never noisy, and over the second always."""
_MAINS_UV = 50.0
_DEAD_SHARE = 0.4
"""The fraction of recent samples, invalid or railed, that makes a channel dead."""
_HOPS_PER_UPDATE = 4
_MAX_EVIDENCE = 2.5
_RATES = np.array([[0.35], [0.35], [0.45], [0.15], [0.15]])
"""The smoothing rate of the evidence for each fault: invalid, railed, flat, noisy, mains."""


class Quality(StrEnum):
    """The state of one electrode: good, or its worst fault."""

    GOOD = "good"
    MAINS = "mains"
    NOISY = "noisy"
    FLAT = "flat"
    RAILED = "railed"
    INVALID = "invalid"

    @property
    def dead(self) -> bool:
        """The channel carries no brain signal at all."""
        return self in (Quality.FLAT, Quality.RAILED, Quality.INVALID)


_BY_PRECEDENCE = (
    Quality.INVALID,
    Quality.RAILED,
    Quality.FLAT,
    Quality.NOISY,
    Quality.MAINS,
    Quality.GOOD,
)


class QualityMonitor:
    """Classifies every signal channel causally. A dead channel is detected within 1.2 s."""

    def __init__(self, info: StreamInfo) -> None:
        mains_bands_hz = [(hz - 1, hz + 1) for hz in mains_candidates(info)]
        self._bands = BandMeter(info, [_NOISE_BAND_HZ, *mains_bands_hz], smoothing_s=0.2)
        self._stuck = StuckMeter(info)
        self._flat_samples = _FLAT_S * info.rate_hz
        self._n_channels = len(info.signal_columns)
        self._states = (Quality.GOOD,) * self._n_channels
        self.restart()

    def restart(self) -> None:
        """Reset the state after a break."""
        self._bands.restart()
        self._stuck.restart()
        self._invalid = np.zeros(self._n_channels)
        self._railed = np.zeros(self._n_channels)
        # Each state's evidence, in the order of precedence: 1 raises it, and under a half ends it.
        self._evidence = np.zeros((len(_BY_PRECEDENCE), self._n_channels))
        self._evidence[-1] = 1
        self._raised = self._evidence >= 1
        self._ranks = b""

    def push(self, hop: Hop) -> tuple[Quality, ...]:
        """Return the state of each signal channel: the same tuple while nothing changes."""
        if hop.restarts:
            self.restart()
        self._bands.push(hop.samples_uv)
        self._stuck.push(hop.samples_uv)
        self._railed += self._stuck.railed_share
        if hop.invalid is not None:
            self._invalid += hop.invalid.mean(axis=0)
        if self._bands.hops % _HOPS_PER_UPDATE == 0:
            self._update()
        return self._states

    def _update(self) -> None:
        noise = self._bands.power[0]
        alive = np.sort(noise[~self._raised[:3].any(axis=0)])
        typical = alive[(len(alive) - 1) // 2] if len(alive) else 0.0
        noisy = min(max(_NOISY_TIMES_MEDIAN**2 * typical, _NOISY_UV[0] ** 2), _NOISY_UV[1] ** 2)
        ratios = [
            self._invalid / (_DEAD_SHARE * _HOPS_PER_UPDATE),
            self._railed / (_DEAD_SHARE * _HOPS_PER_UPDATE),
            (self._stuck.still_samples >= self._flat_samples) * np.float64(_MAX_EVIDENCE),
            noise / noisy,
            self._bands.power[1:].sum(axis=0) / _MAINS_UV**2,
        ]
        self._invalid[:] = self._railed[:] = 0
        # The cap keeps one huge spike from marking a channel for long.
        evidence = self._evidence[:-1]
        evidence += _RATES * (np.minimum(ratios, _MAX_EVIDENCE) - evidence)
        self._raised = self._evidence + 0.5 * self._raised >= 1
        ranks = self._raised.argmax(axis=0)
        if ranks.tobytes() != self._ranks:
            self._ranks = ranks.tobytes()
            states = tuple(_BY_PRECEDENCE[rank] for rank in ranks)
            if states != self._states:
                self._states = states


def bad_channels(segments_uv: Iterable[Samples], info: StreamInfo) -> dict[str, Quality]:
    """Return the channels that calibration should exclude, each with its commonest fault.

    Those are dead for a tenth of the time, or noisy for half of it. Hum is no reason: the notch
    removes it. Each segment is an unbroken stretch of the signal channels.
    """
    monitor = QualityMonitor(info)
    step = max(round(info.rate_hz / HOPS_PER_S), 1)
    histogram: Counter[tuple[Quality, ...]] = Counter()
    for segment_uv in segments_uv:
        for start in range(0, len(segment_uv), step):
            samples_uv = np.ascontiguousarray(segment_uv[start : start + step], dtype=np.float64)
            hop = Hop(0, start + len(samples_uv), samples_uv, 0, None, restarts=start == 0)
            histogram[monitor.push(hop)] += 1
    bad = {}
    for channel, label in enumerate(info.signal_labels):
        hops: Counter[Quality] = Counter()
        for states, count in histogram.items():
            hops[states[channel]] += count
        dead = Counter({state: count for state, count in hops.items() if state.dead})
        if dead.total() > 0.1 * hops.total():
            bad[label] = dead.most_common(1)[0][0]
        elif hops[Quality.NOISY] > 0.5 * hops.total():
            bad[label] = Quality.NOISY
    return bad


_PASS_NONE = np.array([0.0, 0, 0, 1, 0, 0])
_NOTCH_HALF_WIDTH_HZ = 3.0
_FLAT_SPAN_UV = 1.0
_LOWEST_RAIL_UV = 500.0


def mains_candidates(info: StreamInfo) -> tuple[float, ...]:
    """Return the possible mains frequencies that lie below the Nyquist frequency."""
    candidates = (info.mains_hz,) if info.mains_hz else (50.0, 60.0)
    return tuple(hz for hz in candidates if hz + 1 < info.rate_hz / 2)


class BandMeter:
    """The power of each channel in some bands, in µV², smoothed from hop to hop.

    A band that the rate cannot carry reads zero. Hum is kept out of all but narrow bands.
    """

    def __init__(
        self, info: StreamInfo, bands_hz: Sequence[tuple[float, float]], smoothing_s: float
    ) -> None:
        n_channels = len(info.signal_columns)
        self._cascades = [
            (band_without_hum(band_hz, info), range(n_channels)) for band_hz in bands_hz
        ]
        self._step = 1 / (smoothing_s * HOPS_PER_S)
        self.power = np.zeros((len(bands_hz), n_channels))
        self.restart()
        self.push(np.zeros((1, n_channels)))  # Compiles the kernels now, and not within a hop.
        self.restart()

    def restart(self) -> None:
        self._filter = SosBank(self._cascades)
        self.hops = 0

    def push(self, samples_uv: FloatArray) -> None:
        self.hops += 1
        filtered = self._filter.push(samples_uv)
        _follow_power(filtered, max(self._step, 1 / self.hops), self.power.ravel())


class StuckMeter:
    """Measures how long each channel has been flat, and the railed fraction of the last hop."""

    def __init__(self, info: StreamInfo) -> None:
        self._rail_uv = float(info.rail_uv or np.inf)
        n_channels = len(info.signal_columns)
        self._extremes_uv = np.zeros((4, n_channels))
        self._started = False
        self.still_samples = np.zeros(n_channels)
        self.railed_share = np.zeros(n_channels)
        self.push(np.zeros((1, n_channels)))
        self.restart()

    def restart(self) -> None:
        self._started = False
        self.still_samples[:] = 0

    def push(self, samples_uv: FloatArray) -> None:
        if not self._started:
            self._extremes_uv[:] = samples_uv[0]
            self._started = True
        _stuck(samples_uv, self._rail_uv, self._extremes_uv, self.still_samples, self.railed_share)


def band_without_hum(band_hz: tuple[float, float], info: StreamInfo) -> FloatArray:
    """Return the sections of a gentle band-pass, with wide notches where hum could leak in."""
    top_hz = 0.499 * info.rate_hz
    low_hz, high_hz = band_hz[0], min(band_hz[1], top_hz)
    if low_hz >= high_hz:
        return _PASS_NONE[None]
    stages = [bandpass((low_hz, high_hz), 2, info.rate_hz)]
    for hz in mains_candidates(info):
        if high_hz >= hz / 2 and high_hz - low_hz > 2 * _NOTCH_HALF_WIDTH_HZ:
            stop_hz = (hz - _NOTCH_HALF_WIDTH_HZ, min(hz + _NOTCH_HALF_WIDTH_HZ, top_hz))
            stages.append(_bandstop(stop_hz, info.rate_hz))
    return np.vstack(stages)


@cache
def _bandstop(band_hz: tuple[float, float], rate_hz: float) -> FloatArray:
    from scipy.signal import butter

    return np.asarray(butter(2, band_hz, "bandstop", fs=rate_hz, output="sos"))


@kernel
def _follow_power(filtered: FloatArray, step: float, power: FloatArray) -> None:
    n_samples, n_columns = filtered.shape
    for c in range(n_columns):
        power[c] *= 1 - step
    for t in range(n_samples):
        for c in range(n_columns):
            power[c] += filtered[t, c] ** 2 * (step / n_samples)


@kernel
def _stuck(
    samples_uv: FloatArray,
    rail_uv: float,
    extremes_uv: FloatArray,
    still_samples: FloatArray,
    railed_share: FloatArray,
) -> None:
    lowest, highest = extremes_uv[0], extremes_uv[1]
    still_low, still_high = extremes_uv[2], extremes_uv[3]
    railed_share[:] = 0.0
    for t in range(len(samples_uv)):
        # No branches, so that the channels are vectorised.
        for c in range(len(railed_share)):
            x = samples_uv[t, c]
            # A rail that nobody declared shows as a large extreme value that repeats exactly.
            pinned = ((x == lowest[c]) | (x == highest[c])) & (abs(x) > _LOWEST_RAIL_UV)
            declared = (abs(x) > 0.999 * rail_uv) & (abs(x) < 1.001 * rail_uv)
            railed_share[c] += pinned | declared
            lowest[c], highest[c] = min(lowest[c], x), max(highest[c], x)
        for c in range(len(railed_share)):
            x = samples_uv[t, c]
            low, high = min(still_low[c], x), max(still_high[c], x)
            still = high - low < _FLAT_SPAN_UV
            still_low[c], still_high[c] = low if still else x, high if still else x
            still_samples[c] = (still_samples[c] + 1) * still
    railed_share /= len(samples_uv)
