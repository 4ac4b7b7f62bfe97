"""The sources that a decoder's spatial filters listen to.

A filter's weights mostly cancel noise, and so mislead as a map. Its pattern, the covariance of
each channel with its output, shows where the source projects (Haufe 2014).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from rolandic.core.decoding.methods.csp import covariance, fit_filters
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.electrodes import MIN_CAR_CHANNELS, decoder_channels
from rolandic.core.scoring.r_squared import r_squared
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.csp import BandPass, Csp

_RHYTHMS_HZ = (8.0, 30.0)
_MOST = 6

_Filter = tuple[tuple[float, float], FloatArray]
"""A band, and a weight for each channel of the data."""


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
    """The patterns of a model's spatial filters."""

    patterns: tuple[SpatialPattern, ...]
    from_decoder: bool
    """False if the decoder has no spatial filters, and CSP was fitted only to be looked at."""


def spatial_patterns(data: CuedData, model: Model) -> SpatialPatterns:
    """Return those of the filters that the read-out weighs most, the heaviest first."""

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
    if not model.svms:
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
