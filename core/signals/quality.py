"""The state of each electrode, judged from its unfiltered signal."""

from collections import Counter
from collections.abc import Iterable
from enum import StrEnum

import numpy as np

from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.hops import HOPS_PER_S, Hop
from rolandic.core.signals.stream import StreamInfo

_FLAT_S = 1.0
_NOISE_BAND_HZ = (8.0, 40.0)
_NOISY_TIMES_MEDIAN = 5.0
_NOISY_UV = (40.0, 250.0)
"""RMS in the noise band: under the first a channel is never noisy, and over the second always."""
_MAINS_UV = 50.0
_HOPS_PER_VERDICT = 4


class Quality(StrEnum):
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
    """Judges every signal channel causally. A dead one is named within 1.2 s."""

    def __init__(self, info: StreamInfo) -> None:
        # The windows import `Quality`, and should not pay for numba.
        from rolandic.core.signals.meters import BandMeter, StuckMeter, mains_candidates

        mains_bands_hz = [(hz - 1, hz + 1) for hz in mains_candidates(info)]
        self._bands = BandMeter(info, [_NOISE_BAND_HZ, *mains_bands_hz], smoothing_s=1.0)
        self._stuck = StuckMeter(info)
        self._flat_samples = _FLAT_S * info.rate_hz
        self._n_channels = len(info.signal_columns)
        self._verdict = (Quality.GOOD,) * self._n_channels
        self.restart()

    def restart(self) -> None:
        """Forget the signal before a break."""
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
        if self._bands.hops % _HOPS_PER_VERDICT == 0:
            self._judge()
        return self._verdict

    def _judge(self) -> None:
        invalid, railed, flat, noisy, mains, _ = self._evidence
        # Two fifths of the recent samples raise a state, which then lasts for most of a second.
        self._evidence[:3] *= 0.65
        invalid += self._invalid * (0.35 / 0.4 / _HOPS_PER_VERDICT)
        railed += self._railed * (0.35 / 0.4 / _HOPS_PER_VERDICT)
        flat[self._stuck.still_samples >= self._flat_samples] = 3
        self._invalid[:] = self._railed[:] = 0
        noise = self._bands.power[0]
        alive = np.sort(noise[~self._raised[:3].any(axis=0)])
        typical = alive[(len(alive) - 1) // 2] if len(alive) else 0.0
        limit = _NOISY_TIMES_MEDIAN**2 * typical
        noisy[:] = noise / min(max(limit, _NOISY_UV[0] ** 2), _NOISY_UV[1] ** 2)
        mains[:] = self._bands.power[1:].sum(axis=0) / _MAINS_UV**2
        self._raised = self._evidence + 0.5 * self._raised >= 1
        ranks = self._raised.argmax(axis=0)
        if ranks.tobytes() != self._ranks:
            self._ranks = ranks.tobytes()
            verdict = tuple(_BY_PRECEDENCE[rank] for rank in ranks)
            if verdict != self._verdict:
                self._verdict = verdict


def bad_channels(segments_uv: Iterable[FloatArray], info: StreamInfo) -> dict[str, Quality]:
    """Return the channels that calibration should do without, each with its commonest fault.

    Those are dead for a tenth of the time, or noisy for half of it. Hum is no reason: the notch
    removes it. Each segment is an unbroken stretch of the signal channels.
    """
    monitor = QualityMonitor(info)
    step = max(round(info.rate_hz / HOPS_PER_S), 1)
    verdicts: Counter[tuple[Quality, ...]] = Counter()
    for segment_uv in segments_uv:
        for start in range(0, len(segment_uv), step):
            samples_uv = np.ascontiguousarray(segment_uv[start : start + step], dtype=np.float64)
            hop = Hop(0, start + len(samples_uv), samples_uv, 0, None, restarts=start == 0)
            verdicts[monitor.push(hop)] += 1
    bad = {}
    for channel, label in enumerate(info.signal_labels):
        hops: Counter[Quality] = Counter()
        for verdict, count in verdicts.items():
            hops[verdict[channel]] += count
        dead = Counter({state: count for state, count in hops.items() if state.dead})
        if dead.total() > 0.1 * hops.total():
            bad[label] = dead.most_common(1)[0][0]
        elif hops[Quality.NOISY] > 0.5 * hops.total():
            bad[label] = Quality.NOISY
    return bad
