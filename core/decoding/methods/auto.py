"""The decoder `auto`: re-centred covariances, and LMS that starts from the population's prior.

A calibration plays its trials through the very read-out that adapts online.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rolandic.core.decoding.classes import class_positions
from rolandic.core.decoding.contract import Band, DecoderSettings
from rolandic.core.decoding.covariance_readout import CovarianceReadout
from rolandic.core.decoding.prior.prior import Prior
from rolandic.core.decoding.prior.somatotopy import somatotopic_weights
from rolandic.core.decoding.training.cued_data import CuedData, TrialValues
from rolandic.core.decoding.training.electrodes import motor_strip
from rolandic.core.decoding.training.trainer import FittedDecoder
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.covariance import Covariance, to_vectors
from rolandic.core.signal.features.feature import FLOOR
from rolandic.core.signal.stream import ChannelKind, StreamInfo

BANDS_HZ = ((8.0, 11.0), (10.0, 13.0), (12.0, 16.0), (16.0, 20.0), (20.0, 24.0), (24.0, 30.0))
_HIGH_GAMMA_HZ = (70.0, 140.0)
_PRIOR_LENGTH = 0.5
"""Of a prior's weights: about that at which they predict a new person's targets best."""


def bands_for(info: StreamInfo, rhythms_hz: Sequence[Band] = BANDS_HZ) -> tuple[Band, ...]:
    """Return those of the bands that the stream's rate can carry, and high gamma for ECoG."""
    if info.rate_hz <= 30:
        raise InputError(
            f"A rate of {info.rate_hz:g} Hz cannot carry the mu rhythm. "
            "Check `rate_hz=`, or use a faster stream."
        )
    bands = [band for band in rhythms_hz if band[1] < info.rate_hz / 2]
    top_hz = min(_HIGH_GAMMA_HZ[1], info.rate_hz * 0.4)
    if top_hz >= 100 and any(channel.kind is ChannelKind.ECOG for channel in info.channels):
        bands.append((_HIGH_GAMMA_HZ[0], top_hz))
    return tuple(bands)


def auto_channels(data: CuedData) -> tuple[str, ...]:
    return data.channels if data.channels_specified else motor_strip(data.channels)


def prior_weights(feature: Covariance, classes: Sequence[str], prior: Prior | None) -> FloatArray:
    """Return (axes, features): the prior's weights, or with none those that somatotopy expects.

    Each band takes those of the prior's bands, by how much they overlap it.
    """
    (n_blocks, size), n_axes = feature.blocks.shape, class_positions(classes).shape[1]
    weights = np.zeros((n_axes, len(feature.bands_hz), n_blocks, size, size))
    lows, highs = np.transpose(feature.bands_hz)
    for block, columns in enumerate(feature.blocks):
        channels = [feature.channels[column] for column in columns]
        known = (prior.weights if prior else somatotopic_weights)(channels, classes)
        for (low, high), matrices in known.items():
            overlaps = np.maximum(np.minimum(highs, high) - np.maximum(lows, low), 0)
            weights[:, :, block] += np.einsum("b,aij->abij", overlaps / (highs - lows), matrices)
    if "rest" not in classes:  # Overall power drifts with arousal, and tells no limb from another.
        weights -= np.trace(weights, axis1=3, axis2=4)[..., None, None] / size * np.eye(size)
    vectors = to_vectors(weights).reshape(n_axes, -1)
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(_PRIOR_LENGTH * vectors / (lengths + FLOOR))


class AutoTrainer:
    """The trainer of `auto`. With no `prior` that suits, two classes start from somatotopy."""

    def __init__(self, data: CuedData, settings: DecoderSettings, prior: Prior | None) -> None:
        channels, bands_hz = auto_channels(data), settings.bands_hz or bands_for(data.info)
        self._feature = settings.windowed(Covariance(channels=channels, bands_hz=bands_hz))
        self._step = settings.lms_step
        self._values = TrialValues(data, self._feature)
        self._positions = data.positions
        suits = prior and not prior.mismatch(data.info, channels, data.classes)
        self._prior_weights = prior_weights(self._feature, data.classes, prior if suits else None)
        is_ecog = any(channel.kind is ChannelKind.ECOG for channel in data.info.channels)
        # Among several classes the sites overlap, and somatotopy does worse than no start at all.
        if is_ecog or (len(data.classes) > 2 and not suits):
            self._prior_weights *= 0
        self.has_prior = bool(self._prior_weights.any())

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        targets = self._positions[labels]
        untrained = CovarianceReadout.centred_on(
            self._feature,
            partial(map, self._values, trials),
            targets.mean(axis=0),
            self._prior_weights,
            self._positions,
        )
        # A step of 0 is meant for the runs: here it would leave the labels unused.
        readout = untrained.replace(step=self._step or None).start(self._positions)
        for trial, target in zip(trials, targets, strict=True):
            readout.learn(self._values(trial), target)
        return FittedDecoder((self._feature,), readout.frozen(), self._values)
