"""The decoder `csp`: four spatial filters, normalised log-variance and LDA (Gruenwald 2017)."""

from collections.abc import Sequence

import numpy as np

from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.readout import fit_readout
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.electrodes import decoder_channels
from rolandic.core.decoding.training.trainer import FittedDecoder
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.csp import BandPass, Csp, CspBand, common_spatial_patterns
from rolandic.core.signal.hops import WINDOW_S

BANDS_HZ = {"low": (8.0, 32.0), "high": (110.0, 140.0)}


def covariance(samples: FloatArray) -> FloatArray:
    """Return the covariance of a zero-mean (samples, channels) signal."""
    return samples.T @ samples / len(samples)


def fit_filters(
    covariances: FloatArray, labels: IntArray, n_filters: int = 4, shrinkage: float = 0.01
) -> FloatArray:
    """Return CSP filters, (filters, channels): half from each end of the eigenvalue spectrum.

    More than two classes give that many for each, one against the rest. A trial with more power
    than the median is scaled down to it, so that one artefact cannot dominate a filter.
    """
    powers = np.trace(covariances, axis1=1, axis2=2) + 1e-20
    capped = covariances * np.minimum(np.median(powers) / powers, 1)[:, None, None]
    size = covariances.shape[1]
    ridge = shrinkage * np.median(powers) / size * np.eye(size)
    means = np.array([capped[labels == label].mean(axis=0) + ridge for label in np.unique(labels)])
    ends = sorted({*range(size)[: (n_filters + 1) // 2], *range(size)[::-1][: n_filters // 2]})
    return np.vstack(
        [
            common_spatial_patterns(means[i], np.delete(means, i, axis=0).mean(axis=0))[1][ends]
            for i in range(len(means) if len(means) > 2 else 1)
        ]
    )


def csp_feature(
    channels: Sequence[str], band_hz: tuple[float, float], filters: FloatArray, window_s: float
) -> Csp:
    # Normalised variances carry no information with one filter, and little with two.
    band = CspBand(band_hz=band_hz, filters=filters)
    return Csp(channels=channels, bands=(band,), normalise=len(filters) > 2, window_s=window_s)


class CspTrainer:
    """The trainer of common spatial patterns in one band."""

    def __init__(self, data: CuedData, settings: DecoderSettings, band: str = "low") -> None:
        self._channels = decoder_channels(data)
        self._band_hz = settings.one_band_hz(BANDS_HZ[band])
        self._window_s = settings.window_s or WINDOW_S
        self._positions = data.positions
        band_pass = BandPass(channels=self._channels, band_hz=self._band_hz)
        self._signals = list(data.signals(settings.windowed(band_pass)))
        self._covariances = np.array([covariance(signal.samples) for signal in self._signals])

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        filters = fit_filters(self._covariances[trials], labels)
        feature = csp_feature(self._channels, self._band_hz, filters, self._window_s)

        def inputs(trial: int) -> FloatArray:
            signal = self._signals[trial]
            return signal._replace(samples=signal.samples @ filters.T).measured(
                feature.log_variances
            )

        readout = fit_readout([inputs(trial) for trial in trials], labels, self._positions)
        return FittedDecoder((feature,), readout, inputs)
