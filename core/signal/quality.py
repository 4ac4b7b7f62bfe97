"""The state of each electrode, judged from its unfiltered signal."""

from collections import Counter
from collections.abc import Iterable
from enum import StrEnum

import numpy as np

from rolandic.core.signal.hops import HOPS_PER_S, Hop
from rolandic.core.signal.lazy import Samples
from rolandic.core.signal.meters import BandMeter, StuckMeter, mains_candidates
from rolandic.core.signal.stream import StreamInfo

_FLAT_S = 1.0
_NOISE_BAND_HZ = (8.0, 40.0)
_NOISY_TIMES_MEDIAN = 5.0
_NOISY_UV = (40.0, 250.0)
"""RMS in the noise band: under the first a channel is never noisy, and over the second always."""
_MAINS_UV = 50.0
_DEAD_SHARE = 0.4
"""So many of a channel's recent samples may be invalid, or on a rail."""
_HOPS_PER_VERDICT = 4
_MOST_EVIDENCE = 2.5
_RATES = np.array([[0.35], [0.35], [0.45], [0.15], [0.15]])
"""How much of its evidence each verdict renews: invalid, railed, flat, noisy, mains."""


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
    """Judges every signal channel causally. A dead one is named within 1.2 s."""

    def __init__(self, info: StreamInfo) -> None:
        mains_bands_hz = [(hz - 1, hz + 1) for hz in mains_candidates(info)]
        self._bands = BandMeter(info, [_NOISE_BAND_HZ, *mains_bands_hz], smoothing_s=0.2)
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
        noise = self._bands.power[0]
        alive = np.sort(noise[~self._raised[:3].any(axis=0)])
        typical = alive[(len(alive) - 1) // 2] if len(alive) else 0.0
        noisy = min(max(_NOISY_TIMES_MEDIAN**2 * typical, _NOISY_UV[0] ** 2), _NOISY_UV[1] ** 2)
        times_the_limit = [
            self._invalid / (_DEAD_SHARE * _HOPS_PER_VERDICT),
            self._railed / (_DEAD_SHARE * _HOPS_PER_VERDICT),
            (self._stuck.still_samples >= self._flat_samples) * np.float64(_MOST_EVIDENCE),
            noise / noisy,
            self._bands.power[1:].sum(axis=0) / _MAINS_UV**2,
        ]
        self._invalid[:] = self._railed[:] = 0
        # The cap keeps one huge spike from marking a channel for long.
        evidence = self._evidence[:-1]
        evidence += _RATES * (np.minimum(times_the_limit, _MOST_EVIDENCE) - evidence)
        self._raised = self._evidence + 0.5 * self._raised >= 1
        ranks = self._raised.argmax(axis=0)
        if ranks.tobytes() != self._ranks:
            self._ranks = ranks.tobytes()
            verdict = tuple(_BY_PRECEDENCE[rank] for rank in ranks)
            if verdict != self._verdict:
                self._verdict = verdict


def bad_channels(segments_uv: Iterable[Samples], info: StreamInfo) -> dict[str, Quality]:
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
