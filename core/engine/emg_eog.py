"""The stream's EMG and EOG channels, and the detection of movement in them."""

from collections import deque

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.artefacts import EMG_EOG_KINDS, EMG_HZ, as_signal
from rolandic.core.signal.hops import HOP_S, HOPS_PER_S, Hop, HopCutter
from rolandic.core.signal.quality import BandMeter
from rolandic.core.signal.stream import ChannelKind, StreamInfo

_REST_HOPS = 60 * HOPS_PER_S
_REST_PERCENTILE = 25
"""Trials take up to two thirds of a run, so this is rest even if the limb moves in all of them."""
_BURST_HOPS, _SPAN_HOPS = 5, 8
"""A quarter of a second within 0.4 s, which is longer than a heartbeat's spike."""


class MovementDetector:
    """Detects EMG bursts against each channel's own resting power, in whatever unit."""

    def __init__(self, body: StreamInfo, emg: list[int], limit: float) -> None:
        self._labels = [body.signal_labels[i] for i in emg]
        self._emg, self._limit = emg, limit
        self._meter = BandMeter(body, [EMG_HZ], smoothing_s=HOP_S)
        self._powers = np.full((_REST_HOPS, len(emg)), np.inf)
        self._rest = np.full(len(emg), np.inf)
        self._over: deque[FloatArray] = deque(maxlen=_SPAN_HOPS)

    def push(self, hop: Hop) -> str:
        """Return the channel that shows a movement now, if one does."""
        if hop.restarts:
            self._meter.restart()
            self._over.clear()
        self._meter.push(hop.samples_uv)
        power, samples = self._meter.power[0, self._emg], hop.samples_uv[:, self._emg]
        # A lead that is off is still, and must not pass for a muscle at rest.
        self._powers[hop.index % _REST_HOPS] = np.where(np.ptp(samples, axis=0), power, np.inf)
        if hop.index % HOPS_PER_S == 0:
            self._rest = np.array([_at_rest(column) for column in self._powers.T])
        self._over.append(power > self._limit**2 * self._rest)
        counts = np.sum(self._over, axis=0)
        return self._labels[counts.argmax()] if counts.max() >= _BURST_HOPS else ""


def _at_rest(powers: FloatArray) -> float:
    powers = powers[np.isfinite(powers)]
    enough = len(powers) >= HOPS_PER_S / 2
    return float(np.percentile(powers, _REST_PERCENTILE)) if enough else np.inf


class EmgEogChannels:
    """Cuts the EMG and EOG channels into the signal's hops. They never reach a decoder."""

    def __init__(self, info: StreamInfo, emg_limit: float | None) -> None:
        body = as_signal(info, EMG_EOG_KINDS)
        kinds = [info.channels[column].kind for column in body.signal_columns]
        emg = [i for i, kind in enumerate(kinds) if kind is ChannelKind.EMG]
        if emg_limit and not emg:
            raise InputError(
                f'`emg_limit` needs an EMG channel, and "{info.name}" has none. Give one a label '
                "that begins with EMG, by `montage=` or a profile, or leave the setting out."
            )
        if emg_limit and info.rate_hz < 4 * EMG_HZ[0]:
            raise InputError(
                f"`emg_limit` needs {4 * EMG_HZ[0]:g} Hz or more, and the rate is "
                f"{info.rate_hz:g} Hz. Use a faster stream, or leave the setting out."
            )
        self._cutter = HopCutter(body) if kinds else None
        self._detector = MovementDetector(body, emg, emg_limit) if emg_limit else None
        self._hops: deque[Hop] = deque()

    def push(self, values: RawArray) -> None:
        if self._cutter:
            self._hops += self._cutter.push(values)

    def skip(self, n_samples: int) -> None:
        if self._cutter:
            self._hops += self._cutter.skip(n_samples)

    def restart(self) -> None:
        if self._cutter:
            self._cutter.restart()

    def next_hop(self) -> tuple[FloatArray | None, str]:
        """Return the samples that go with the signal's next hop, and the channel that moves."""
        if not self._hops:
            return None, ""
        hop = self._hops.popleft()
        return hop.samples_uv, self._detector.push(hop) if self._detector else ""
