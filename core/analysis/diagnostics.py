"""The diagnostics of cued trials: r², class spectra, ERD and a model's spatial patterns.

All of them describe the training trials. Only a calibration's accuracy is held out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from rolandic.core.calibration.validation import MappedTrials
from rolandic.core.decoding.covariance_readout import AdaptiveCovariances
from rolandic.core.decoding.methods.csp import covariance, fit_filters
from rolandic.core.decoding.methods.manual import HIGH_GAMMA_HZ, CellMap
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.readout import Readout
from rolandic.core.decoding.training.cued_data import CuedData, SignalReader
from rolandic.core.decoding.training.electrodes import (
    MIN_CAR_CHANNELS,
    away_from_eyes_and_ears,
    common_reference,
    decoder_channels,
)
from rolandic.core.progress import Progress
from rolandic.core.scoring.r_squared import r_squared
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.covariance import Covariance
from rolandic.core.signal.features.csp import BandPass, Csp
from rolandic.core.signal.features.feature import FLOOR
from rolandic.core.signal.features.fft import Fft
from rolandic.core.signal.hops import WINDOW_S, to_samples

LOWEST_HZ = 7.0
"""Below this it is mostly the eyes that follow a cue."""
_BANDS_HZ = {
    "mu": (8.0, 13.0),
    "low beta": (13.0, 20.0),
    "high beta": (20.0, 30.0),
    "high gamma": HIGH_GAMMA_HZ,
}
_STEP_S = 0.1
_COURSE_WINDOW_S = 0.8
_AROUND_S = 1.5
_RHYTHMS_HZ = (8.0, 30.0)
_MOST = 6

_Filter = tuple[tuple[float, float], FloatArray]
"""A band, and a weight for each channel of the data."""


@dataclass(frozen=True)
class ClassMeans:
    """For each class, along the first axis: the mean over its trials, and its standard error."""

    mean: FloatArray
    error: FloatArray


@dataclass(frozen=True)
class Diagnostics:
    """The r², spectra and event-related desynchronisation (ERD) of each class."""

    channels: tuple[str, ...]
    classes: tuple[str, ...]
    common_average: bool
    """Whether the channels were referred to their common average."""
    freqs_hz: FloatArray
    map: CellMap
    peak: tuple[int, int]
    """The channel and frequency of the largest r² that is clear of the eyes."""
    bands_hz: dict[str, tuple[float, float]]
    band_r2: FloatArray
    """(bands, channels): of the mean of the map's features in each band."""
    detailed: tuple[int, ...]
    """The channels that are shown in detail."""
    spectra_db: ClassMeans
    """(classes, channels, freqs), against 1 µV²/Hz."""
    times_s: FloatArray
    """From the cue to the middle of a window."""
    erd_db: ClassMeans
    """(classes, channels, bands, times): band power against that of all trials before the cue."""
    time_frequency_db: ClassMeans
    """(classes, channels, freqs, times): the same at each frequency."""
    interval_s: tuple[float, float]
    """The median scored interval, from the cue."""

    @property
    def scored_erd_db(self) -> FloatArray:
        """(classes, channels, bands): `erd_db` over the windows that lie in the interval."""
        from_middle_s = np.abs(self.times_s - np.mean(self.interval_s))
        reach_s = max((np.ptp(self.interval_s) - _COURSE_WINDOW_S) / 2, from_middle_s.min())
        return _mean(np.moveaxis(self.erd_db.mean[..., from_middle_s <= reach_s], -1, 0))


def diagnose(mapped: MappedTrials, progress: Progress = lambda doing, done: None) -> Diagnostics:
    """The spectra and the ERD are at the frequencies of the r² map."""
    data, cells = mapped.data, mapped.map
    spectra = _Spectra(data, cells.freqs_hz)
    freqs_hz, labels, rate_hz = np.array(cells.freqs_hz), data.labels, data.info.rate_hz
    bands_hz = {
        name: (low, min(high, float(freqs_hz[-1])))
        for name, (low, high) in _BANDS_HZ.items()
        if low < freqs_hz[-1]
    }
    to_bands = np.array([(low <= freqs_hz) & (freqs_hz <= high) for low, high in bands_hz.values()])
    by_class, n_freqs = _ClassSums(len(data.classes)), len(freqs_hz)
    for index, label in enumerate(labels):
        by_class.add(label, _db(spectra.scored(index)))
    clear = np.isin(data.channels, away_from_eyes_and_ears(data.channels))
    strength = np.where(np.outer(clear, freqs_hz >= LOWEST_HZ), np.abs(cells.r2), -1)
    channel, freq = np.unravel_index(strength.argmax(), strength.shape)
    spans_s = [((t.start - t.cue) / rate_hz, (t.stop - t.cue) / rate_hz) for t in data.trials]
    start_s, stop_s = np.median(spans_s, axis=0)
    times_s = np.linspace(-_AROUND_S, stop_s + _AROUND_S, 60)
    courses = _ClassSums(len(data.classes))
    for index, label in enumerate(labels):
        progress("Measuring the spectra", index / len(labels))
        around = spectra.around_cue(index, times_s)
        courses.add(label, _db(np.dstack([around, around @ to_bands.T])).transpose(1, 2, 0))
    change = courses.means(baseline=times_s <= -_COURSE_WINDOW_S / 2)
    return Diagnostics(
        channels=data.channels,
        classes=data.classes,
        common_average=spectra.common_average,
        freqs_hz=freqs_hz,
        map=cells,
        peak=(int(channel), int(freq)),
        bands_hz=bands_hz,
        band_r2=r_squared(cells.means @ to_bands.T, labels).T,
        detailed=_detailed_channels(data.channels, strength.max(axis=1)),
        spectra_db=by_class.means(),
        times_s=times_s,
        erd_db=ClassMeans(change.mean[:, :, n_freqs:], change.error[:, :, n_freqs:]),
        time_frequency_db=ClassMeans(change.mean[:, :, :n_freqs], change.error[:, :, :n_freqs]),
        interval_s=(float(start_s), float(stop_s)),
    )


class _Spectra:
    """Power in µV²/Hz, from the engine's own preprocessing and Fourier feature."""

    def __init__(self, data: CuedData, freqs_hz: tuple[float, ...]) -> None:
        self._n_freqs = len(freqs_hz)
        feature = Fft(channels=data.channels, centres_hz=freqs_hz)
        self._data, self._reader = data, SignalReader(data, feature)
        self._measure = feature.measure(self._reader.chain.rate_hz)
        self._reference = data.info.pick(common_reference(data.channels))
        self.common_average = len(self._reference) > 0

    def scored(self, index: int) -> FloatArray:
        """Return (channels, freqs): the mean over the part of a trial that is scored."""
        trial, rate_hz = self._data.trials[index], self._data.info.rate_hz
        first_s = min(trial.start / rate_hz + WINDOW_S, trial.stop / rate_hz)
        ends_s = np.arange(trial.stop / rate_hz, first_s - _STEP_S / 2, -_STEP_S)
        return _mean(self._power(trial.segment, ends_s, WINDOW_S))

    def around_cue(self, index: int, times_s: FloatArray) -> FloatArray:
        """Return (times, channels, freqs). A window that overlaps a marked span is NaN."""
        trial = self._data.trials[index]
        ends_s = trial.cue / self._data.info.rate_hz + times_s + _COURSE_WINDOW_S / 2
        power = self._power(trial.segment, ends_s, _COURSE_WINDOW_S)
        for start_s, stop_s in self._data.segments[trial.segment].marked_s:
            power[(start_s < ends_s) & (ends_s - _COURSE_WINDOW_S < stop_s)] = np.nan
        return power

    def _power(self, segment: int, ends_s: FloatArray, window_s: float) -> FloatArray:
        """A window that the segment does not hold is NaN."""
        length = to_samples(window_s, self._reader.chain.rate_hz)
        ends = (ends_s * self._reader.chain.rate_hz).astype(np.int64)
        first = max(ends.min() - length, 0)
        samples = self._reader.read(segment, first, ends.max())
        if self.common_average:
            samples = samples - samples[:, self._reference].mean(axis=1, keepdims=True)
        power = np.full((len(ends), samples.shape[1], self._n_freqs), np.nan)
        for row, end in zip(power, ends - first, strict=True):
            if length <= end <= len(samples):
                row[:] = self._measure(samples[end - length : end]) ** 2
        return power


def _detailed_channels(channels: Sequence[str], strength: FloatArray) -> tuple[int, ...]:
    """Return the motor areas and the strongest channel, or else the three strongest."""
    strongest = np.argsort(-strength, kind="stable").tolist()
    motor = [channels.index(label) for label in ("C3", "Cz", "C4") if label in channels]
    return tuple(dict.fromkeys(motor + strongest[:1] if len(motor) > 1 else strongest[:3]))


class _ClassSums:
    """Each class's count, sum and sum of squares, without NaN, so that no trial has to be kept."""

    def __init__(self, n_classes: int) -> None:
        self._sums = [np.zeros(1)] * n_classes

    def add(self, label: int, values: FloatArray) -> None:
        known = np.nan_to_num(values)
        self._sums[label] = self._sums[label] + np.array([np.isfinite(values), known, known**2])

    def means(self, baseline: NDArray[np.bool_] | None = None) -> ClassMeans:
        """`baseline` picks the part of the last axis whose mean over all trials becomes zero."""
        counts, sums, squares = np.stack(self._sums, axis=1)
        with np.errstate(invalid="ignore"):
            mean = sums / counts
            error = np.sqrt(np.maximum(squares / counts - mean**2, 0) / np.maximum(counts - 1, 1))
            if baseline is not None:
                total, count = (x[..., baseline].sum((0, -1))[..., None] for x in (sums, counts))
                mean -= total / count
        return ClassMeans(mean, error)


def _mean(values: FloatArray) -> FloatArray:
    """Over the first axis, leaving out NaN. Unlike `np.nanmean`, it is silent where all are."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0))


def _db(power: FloatArray) -> FloatArray:
    return 10 * np.log10(power + FLOOR)


@dataclass(frozen=True)
class SpatialPattern:
    """How one source projects to the channels."""

    band_hz: tuple[float, float]
    values: FloatArray
    """For each channel, scaled so that the largest is 1."""
    lowest_in: str
    """The class in which the source has least power."""
    r2: float
    """Of the source's log power with the class."""


@dataclass(frozen=True)
class SpatialPatterns:
    """The patterns of a model's spatial filters (Haufe 2014).

    A filter's weights mostly cancel noise, and so mislead as a map. Its pattern, the covariance of
    each channel with its output, shows where the source projects.
    """

    patterns: tuple[SpatialPattern, ...]
    from_decoder: bool
    """False if the decoder has no spatial filters, and CSP was fitted only for this plot."""


def spatial_patterns(data: CuedData, model: Model) -> SpatialPatterns:
    """Return the patterns of the filters with the largest read-out weights, largest first."""

    @cache
    def covariances(band_hz: tuple[float, float]) -> FloatArray:
        signals = data.signals(BandPass(channels=data.channels, band_hz=band_hz))
        return np.array([covariance(signal.samples) for signal in signals])

    own = filters = _weighed_filters(data, model)
    if not own:
        band_hz = (_RHYTHMS_HZ[0], min(_RHYTHMS_HZ[1], 0.45 * data.info.rate_hz))
        picks = np.eye(len(data.channels))[data.info.pick(decoder_channels(data))]
        fitted = fit_filters(picks @ covariances(band_hz) @ picks.T, data.labels)
        filters = [(band_hz, weights) for weights in fitted @ picks]
    patterns = [_pattern(data, band, w, covariances(band)) for band, w in filters[:_MOST]]
    return SpatialPatterns(tuple(patterns), bool(own))


def _weighed_filters(data: CuedData, model: Model) -> list[_Filter]:
    first, readout = model.features[0], model.start_readout()
    if isinstance(first, Covariance) and isinstance(readout, AdaptiveCovariances):
        picks = np.eye(len(data.channels))[data.info.pick(first.channels)][first.blocks]
        rows, strengths = readout.spatial_filters()
        order = np.argsort(-np.abs(strengths), axis=None)[:_MOST]
        return [
            (first.bands_hz[m // len(picks)], rows[axis, m, k] @ picks[m % len(picks)])
            for axis, m, k in zip(*np.unravel_index(order, strengths.shape), strict=True)
        ]
    inputs: list[_Filter | None] = []
    for feature in model.features:
        if isinstance(feature, Csp):
            picks = np.eye(len(data.channels))[data.info.pick(feature.channels)]
            mixing = np.array(feature.spatial.weights) @ picks if feature.spatial else picks
            inputs += [(b.band_hz, row @ mixing) for b in feature.bands for row in b.filters]
        else:
            inputs += [None] * len(feature.names())
    if model.selected:
        inputs = [inputs[i] for i in model.selected]
    if isinstance(model.readout, Readout) and not model.svms:
        inputs = [inputs[i] for i in np.argsort(-np.linalg.norm(model.readout.weights, axis=0))]
    return [found for found in inputs if found]


def _pattern(
    data: CuedData, band_hz: tuple[float, float], weights: FloatArray, covariances: FloatArray
) -> SpatialPattern:
    projections = covariances @ weights
    log_power = np.log(np.abs(projections @ weights) + 1e-20)
    means = [log_power[data.labels == label].mean() for label in range(len(data.classes))]
    values = projections.mean(axis=0)
    if len(values) >= MIN_CAR_CHANNELS:
        values = values - values.mean()
    return SpatialPattern(
        band_hz=band_hz,
        values=values / (values[np.abs(values).argmax()] or 1),
        lowest_in=data.classes[int(np.argmin(means))],
        r2=abs(float(r_squared(log_power, data.labels))),
    )
