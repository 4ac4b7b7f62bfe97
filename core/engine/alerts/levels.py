"""Each channel's noise and gain, and the alerts `noisy` and `scale` that follow from them."""

from collections import deque
from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.filters import SosFilter
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.kernels import kernel
from rolandic.core.signal.quality import band_without_hum
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.alert import Alert, AlertKind

_SAMPLES_PER_S = 80
"""Enough to measure the power in a band up to 40 Hz wide, wherever it lies."""


class BandSampler:
    """Band-passes every signal channel, and keeps only as many samples as its power needs."""

    def __init__(self, info: StreamInfo, band_hz: tuple[float, float]) -> None:
        self.band_hz = band_hz
        self._sos = band_without_hum(band_hz, info)
        self._stride = max(round(info.rate_hz / _SAMPLES_PER_S), 1)
        self._n_channels = len(info.signal_columns)
        self.restart()

    def restart(self) -> None:
        self._filter = SosFilter(self._sos, self._n_channels)

    def push(self, samples_uv: FloatArray) -> FloatArray:
        return self._filter.push(samples_uv)[:: self._stride]


def distances(covariance: FloatArray) -> FloatArray:
    """Return the electrical distances: the power of each difference of two channels, in µV².

    The diagonal holds the distances to the reference.
    """
    powers = np.diag(covariance)
    between = np.abs(powers[:, None] + powers - 2 * covariance)
    np.fill_diagonal(between, powers)
    return np.asarray(between)


@kernel
def update_distances(
    samples_uv: FloatArray, step: float, smoothed: FloatArray, ends: FloatArray
) -> None:
    """Update `smoothed`, a moving average of `distances`, by `step` toward these samples'.

    `ends`, (2, channels), gets each one's distance to the nearest electrode, and to the reference.
    """
    n_samples, n_channels = samples_uv.shape
    nearest = ends[0]
    for i in range(n_channels):
        row = smoothed[i]
        for j in range(n_channels):
            row[j] *= 1 - step
        for t in range(n_samples):
            own = samples_uv[t, i]
            for j in range(n_channels):
                row[j] += (own - samples_uv[t, j]) ** 2 * (step / n_samples)
            row[i] += own**2 * (step / n_samples)
        for j in range(n_channels):
            nearest[j] = min(nearest[j], row[j]) if i else row[j]
        ends[1, i] = row[i]


_SMOOTHING_HOPS = 0.2 * HOPS_PER_S
_TINY = 1e-30
_BRIDGED_UV = 1.5

# Each limit is a ratio of powers. Noise is an electrode's distance to the nearest other.
_TIMES_TRAINED = 3.0**2
_REFERENCE_TIMES_TRAINED = 6.0**2
_MOST_APART = 2.0**2
_MOST_UNEVEN = 4.0**2
"""A gain raises the noise no more than the signal, and no quarter of the cap less than the rest."""
_RELATED, _UNRELATED = 0.4, 0.8
"""A channel's noise, as a share of its power."""
_TIMES_MEDIAN_NOISE = 6.0**2
_TIMES_MEDIAN_SIGNAL = 2.1**2
"""With no training covariance, both must be passed: bridges make a cap's median noise tiny."""


class Levels(NamedTuple):
    """The noise and gain of the monitored channels at one moment."""

    noise: FloatArray
    """Of each channel, as a multiple of its limit."""
    reference_noise: float
    gain: float
    """The part of `amplitude` that no loose electrode explains."""
    amplitude: float
    """The median channel's, over that in training. 1 with no training covariance."""
    unrelated: bool = False
    """Nearly every channel is nearest to the reference, as separate noises are, and was not so."""


class LevelMeter:
    """Tracks channels' noise and gain against `trained`, their training covariance, if any.

    It measures electrical distances (Tenke 2001). A loose electrode is far from all others, and a
    change of gain moves them all. The reference counts as an electrode, so a channel's own power
    is a distance too.
    """

    def __init__(self, n_channels: int, trained: FloatArray | None) -> None:
        self._is_trained = trained is not None
        self._was_related = False
        self._baseline = np.ones((2, n_channels))
        if trained is not None:
            nearest = distances(trained).min(axis=1)
            # An electrode that was bridged in training need not be so today, nor need a whole cap.
            usual = max(float(np.median(nearest)), _BRIDGED_UV**2)
            self._baseline[:] = np.maximum(nearest, usual), np.diag(trained)
            self._baseline += _TINY
            self._was_related = bool(np.median(nearest / self._baseline[1]) < _RELATED)
        self._distances = np.zeros((n_channels, n_channels))
        self._now = np.zeros((2, n_channels))
        self._hops = 0
        self.push(np.zeros((1, n_channels)), 1)  # Compiles the kernel now, and not within a hop.
        self.restart()

    def restart(self) -> None:
        self._hops = 0

    def push(self, samples_uv: FloatArray, n_hops: int) -> Levels | None:
        """Take some hops of the band-passed channels. None until there are enough."""
        self._hops += n_hops
        step = max(n_hops / self._hops, 1 - (1 - 1 / _SMOOTHING_HOPS) ** n_hops)
        update_distances(samples_uv, step, self._distances, self._now)
        if self._hops <= _SMOOTHING_HOPS:
            return None
        grown = self._now / self._baseline
        # The lower median, so that of two channels the sound one counts.
        ranked, last = np.sort(grown), grown.shape[1] - 1
        apart, together = ranked[:, last // 2].tolist()
        if not self._is_trained:
            limit = max(_TIMES_MEDIAN_NOISE * apart, _TIMES_MEDIAN_SIGNAL * together, _TINY)
            return Levels(grown[0] / limit, 0.0, 1.0, 1.0)
        # A gain moves both alike. Loose electrodes move the first more, and a loose reference only
        # the second. So the gain is whichever is nearer 1.
        gain = min(max(1.0, min(apart, together)), max(apart, together))
        if apart > _MOST_APART * together or together > _MOST_UNEVEN * ranked[1, last // 4]:
            gain = min(gain, 1.0)
        return Levels(
            noise=grown[0] / (_TIMES_TRAINED * max(gain, 1.0)),
            reference_noise=together / (_REFERENCE_TIMES_TRAINED * max(apart, 1.0)),
            gain=gain**0.5,
            amplitude=together**0.5,
            unrelated=self._was_related and self._are_unrelated(),
        )

    def _are_unrelated(self) -> bool:
        nearest, powers = self._now
        return 4 * int(np.count_nonzero(nearest > _UNRELATED * powers)) >= 3 * len(powers)


REFERENCE = "the reference"
_BORDERLINE = 0.4
_NOISY_HOPS = 2.4 * HOPS_PER_S
"""Longer than most swallows and frowns."""
_FORGETTING = 0.25
"""A quiet hop undoes this much of a loud one, so a contact that comes and goes is named too."""
_STEADY_HOPS = 5 * HOPS_PER_S


class NoiseDetector:
    """Tracks which channels are above the noise limit (loud), and which persistently (noisy)."""

    def __init__(self) -> None:
        self.loud: tuple[str, ...] = ()
        self.borderline: tuple[str, ...] = ()
        """The channels that are near or above the limit."""
        self._evidence: dict[str, float] = {}
        self._hops_to_wait: dict[str, int] = {}
        self._times_noisy: dict[str, int] = {}

    @property
    def noisy(self) -> tuple[str, ...]:
        return tuple(self._hops_to_wait)

    def push(self, labels: Sequence[str], levels: Levels, n_hops: int) -> tuple[str, ...]:
        """Take the levels of some hops, and return the channels that they make noisy."""
        self.loud = self.borderline = ()
        noise = [*levels.noise.tolist(), levels.reference_noise]
        if max(noise) > _BORDERLINE:
            named = list(zip((*labels, REFERENCE), noise, strict=True))
            self.borderline = tuple(label for label, level in named if level > _BORDERLINE)
            self.loud = tuple(label for label, level in named if level > 1)
        for label in self._hops_to_wait:
            self._hops_to_wait[label] -= n_hops
        self.restart_wait(self.loud)
        return self._accumulate(n_hops) if self.loud or self._evidence else ()

    def mark_noisy(self, label: str) -> None:
        """Count a channel as noisy, although its noise is intermittent."""
        self._evidence[label] = 2 * _NOISY_HOPS

    def restart_wait(self, labels: Iterable[str]) -> None:
        """Restart the wait for a steady signal of any noisy channels. Each relapse doubles it."""
        for label in labels:
            if label in self._hops_to_wait:
                self._hops_to_wait[label] = _STEADY_HOPS << (self._times_noisy[label] - 1)

    def release_steady(self) -> tuple[str, ...]:
        """Return the noisy channels that have become steady, which are then noisy no more."""
        steady = tuple(label for label, hops in self._hops_to_wait.items() if hops <= 0)
        for label in steady:
            del self._hops_to_wait[label]
        return steady

    def _accumulate(self, n_hops: int) -> tuple[str, ...]:
        evidence = {
            label: self._evidence.get(label, 0.0)
            + n_hops * (1 if label in self.loud else -_FORGETTING)
            for label in (*self._evidence, *self.loud)
            if label not in self._hops_to_wait
        }
        found: tuple[str, ...] = ()
        if max(evidence.values(), default=0) >= _NOISY_HOPS:
            # Electrodes that came loose together make one alert.
            found = tuple(label for label, hops in evidence.items() if hops >= _NOISY_HOPS / 2)
        for label in found:
            self._times_noisy[label] = self._times_noisy.get(label, 0) + 1
            self._hops_to_wait[label] = 0
        self.restart_wait(found)
        self._evidence = {c: hops for c, hops in evidence.items() if hops > 0 and c not in found}
        return found


def noisy_alert(time_s: float, noisy: Sequence[str]) -> Alert:
    message = (
        f"There is much noise on {', '.join(noisy)}. An electrode may be loose or wrongly wired: "
        "press it down, add gel and check its lead. "
        "If the contact is good, ask the subject to relax the jaw and neck."
    )
    channels = tuple(label for label in noisy if label != REFERENCE)
    return Alert(kind=AlertKind.NOISY, time_s=time_s, channels=channels, message=message)


_MOST_GAIN = 4.0
_LASTING_HOPS = 3 * HOPS_PER_S
_EEG_UV = (0.4, 100.0)
"""The median channel's RMS from 8 to 30 Hz. The public recordings have from 2 to 25 µV."""
_LASTING_SPANS = 3


class ScaleDetector:
    """Reports a gain that stays far from 1, and again only after it has been something else."""

    def __init__(self) -> None:
        self._settled = self._side = 0
        self._amplitudes: deque[float] = deque(maxlen=_LASTING_HOPS)

    def push(self, levels: Levels, n_hops: int) -> float | None:
        """Take some hops. When it is due, return how many times as large the signal is."""
        side = (levels.gain > _MOST_GAIN) - (levels.gain < 1 / _MOST_GAIN)
        if side != self._side:
            self._side = side
            self._amplitudes.clear()
        self._amplitudes += [levels.amplitude] * n_hops
        if len(self._amplitudes) < _LASTING_HOPS or side == self._settled:
            return None
        self._settled = side
        return median(self._amplitudes) if side else None


class SizeDetector:
    """Reports, once, a signal that is too large or too small to be scalp EEG.

    A model that trains itself takes the scale as it finds it, so `ScaleDetector` sees no change.
    """

    def __init__(self) -> None:
        self._wrong_spans = 0
        self._reported = False

    def push(self, span_uv: FloatArray, time_s: float) -> list[Alert]:
        """Take some seconds of the band-passed EEG channels that carry a signal."""
        if self._reported or not span_uv.size:
            return []
        rms_uv = float(np.median(span_uv.std(axis=0)))
        self._wrong_spans = 0 if _EEG_UV[0] <= rms_uv <= _EEG_UV[1] else self._wrong_spans + 1
        if self._wrong_spans < _LASTING_SPANS:
            return []
        self._reported = True
        message = (
            f"The signal is too {'large' if rms_uv > 1 else 'small'} to be EEG: the median "
            f"channel has {rms_uv:,.{0 if rms_uv > 1 else 2}f} µV from 8 to 30 Hz, where about 10 "
            "is normal. Check the amplifier's gain and the reference electrode, or give the "
            "stream's unit with `unit=`."
        )
        return [Alert(kind=AlertKind.SCALE, time_s=time_s, message=message)]


def scale_alert(time_s: float, amplitude: float) -> Alert:
    times, how = (amplitude, "larger") if amplitude > 1 else (1 / (amplitude + 1e-12), "smaller")
    message = (
        f"The signal is about {times:,.0f} times {how} than the one that the model was trained "
        "on. Check the amplifier's gain and the unit of its stream. If the change is meant, "
        "calibrate again."
    )
    return Alert(kind=AlertKind.SCALE, time_s=time_s, message=message)
