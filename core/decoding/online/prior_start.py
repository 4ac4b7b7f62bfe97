"""A run's first model, from the prior and the first seconds of the subject's signal."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rolandic.core.decoding.classes import class_positions, idle_position
from rolandic.core.decoding.covariance_readout import CovarianceReadout
from rolandic.core.decoding.methods.auto import bands_for, prior_weights
from rolandic.core.decoding.model import Model, Origin
from rolandic.core.decoding.online.learner import Fit
from rolandic.core.decoding.prior.prior import Prior
from rolandic.core.decoding.training.electrodes import motor_strip
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.chain import FeatureStream
from rolandic.core.signal.features.covariance import Covariance
from rolandic.core.signal.filters import Preprocessing
from rolandic.core.signal.hops import HOPS_PER_S, Hop
from rolandic.core.signal.quality import Quality, QualityMonitor
from rolandic.core.signal.stream import StreamInfo

_WATCHED_HOPS = 3 * HOPS_PER_S
_SETTLING_HOPS = HOPS_PER_S // 4


class PriorStart:
    """The learner that makes one model, with no label. From then on that adapts by itself."""

    def __init__(self, prior: Prior, info: StreamInfo) -> None:
        self.channels = tuple(c for c in motor_strip(info.signal_labels) if c in prior.channels)
        if mismatch := prior.mismatch(info, self.channels, prior.classes):
            raise InputError(
                f'The prior cannot serve "{info.name}": {mismatch}. '
                "Name the channels with `profile=` or `montage=`, or calibrate first."
            )
        self.prior, self.classes, self._info = prior.on(self.channels), prior.classes, info
        self._monitor: QualityMonitor | None = QualityMonitor(info)
        self._watched: list[FloatArray] = []
        self._stream(self.channels)  # Compiled now, and not during the run.

    def add_hop(self, hop: Hop) -> Fit | None:
        """The signal is taken as it comes: a subject who fidgets must still get a start."""
        if self._monitor is None:
            return None
        quality = self._monitor.push(hop)
        self._watched = [*([] if hop.restarts else self._watched), hop.samples_uv]
        if len(self._watched) < _WATCHED_HOPS:
            return None
        watched, self._watched = self._watched, []
        if not (channels := self._usable_channels(quality)):
            return None
        self.channels, self._monitor = channels, None
        return partial(self._model, channels, watched)

    def learn(self, name: str, cue_sample: int, stop_sample: int) -> Fit | None:
        return None

    def drop_channel(self, label: str) -> None:
        if self._monitor and len(self.channels) > 2:
            self.channels = tuple(other for other in self.channels if other != label)

    def _usable_channels(self, quality: Sequence[Quality]) -> tuple[str, ...]:
        """Exclude dead channels, and noisy ones if two remain. Return () if fewer than two do."""
        states = dict(zip(self._info.signal_labels, quality, strict=True))
        alive = tuple(label for label in self.channels if not states[label].dead)
        quiet = tuple(label for label in alive if states[label] is not Quality.NOISY)
        return next((labels for labels in (quiet, alive) if len(labels) >= 2), ())

    def _stream(self, channels: tuple[str, ...]) -> tuple[Covariance, FeatureStream]:
        info = self._info
        feature = Covariance(channels=channels, bands_hz=bands_for(info))
        steps = Preprocessing.for_stream(info)
        return feature, FeatureStream([feature], channels, info.rate_hz, steps)

    def _model(self, channels: tuple[str, ...], watched: Sequence[FloatArray]) -> Model:
        (feature, stream), columns = self._stream(channels), self._info.pick(channels)
        windows = [stream.push(samples_uv.take(columns, axis=1)) for samples_uv in watched]
        hops = np.array([window[0].ravel() for window in windows if window][_SETTLING_HOPS:])
        readout = CovarianceReadout.centred_on(
            feature,
            lambda: [hops],
            idle_position(self.classes),
            prior_weights(feature, self.classes, self.prior),
            class_positions(self.classes),
        )
        return Model(
            decoder="auto",
            rate_hz=self._info.rate_hz,
            channels=channels,
            classes=self.classes,
            origin=Origin(simulated=self._info.simulated, trained_on=self.prior.trained_on),
            preprocessing=Preprocessing.for_stream(self._info),
            features=(feature,),
            readout=readout,
        )
