"""The hand that trains itself: CSP and LDA on each class's last ten trials (Gruenwald 2017)."""

from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.classes import class_positions
from rolandic.core.decoding.methods.csp import BANDS_HZ, covariance, csp_feature, fit_filters
from rolandic.core.decoding.model import Model, Origin
from rolandic.core.decoding.online.learner import Fit
from rolandic.core.decoding.readout import Readout, fit_readout
from rolandic.core.decoding.training.electrodes import sensorimotor
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.chain import FeatureChain
from rolandic.core.signal.features.csp import BandPass, Csp
from rolandic.core.signal.filters import Preprocessing
from rolandic.core.signal.hops import HOPS_PER_S, Hop, to_samples
from rolandic.core.signal.stream import StreamInfo

TRIALS_PER_CLASS = 10
_BUFFER_S = 30


class Preset(NamedTuple):
    """The paper's timings for one band and kind of movement, in seconds after the cue."""

    csp_s: tuple[float, float]
    window_s: float
    lda_s: float
    """Where the window ends that the LDA is trained on."""
    vote_s: tuple[float, float]


PRESETS = {
    ("imagery", "low"): Preset((2.0, 4.0), 1.0, 3.0, (2.5, 3.5)),
    ("imagery", "high"): Preset((1.0, 3.0), 1.0, 2.0, (1.5, 2.5)),
    ("execution", "low"): Preset((1.0, 2.0), 0.5, 1.5, (1.25, 1.75)),
    ("execution", "high"): Preset((1.0, 1.3), 0.5, 1.15, (1.1, 1.2)),
}


class TrialEpochs(NamedTuple):
    """The band-passed samples that one trial gives to CSP and to the LDA."""

    for_csp: FloatArray
    for_lda: FloatArray


def cut_epochs(samples: FloatArray, rate_hz: float, preset: Preset) -> TrialEpochs:
    """Cut a band-passed trial that starts at its cue. A short one's intervals move up to fit."""
    start, stop, end, length = (
        to_samples(time_s, rate_hz) for time_s in (*preset.csp_s, preset.lda_s, preset.window_s)
    )
    share = min(len(samples) / stop, 1)
    end = max(round(end * share), length)
    return TrialEpochs(samples[round(start * share) : stop], samples[end - length : end])


def fit_csp_lda(
    examples: Sequence[TrialEpochs],
    labels: IntArray,
    channels: Sequence[str],
    band: str,
    window_s: float,
    n_filters: int = 4,
) -> tuple[Csp, Readout]:
    """Fit two classes, 0 and 1."""
    filters = fit_filters(np.array([covariance(e.for_csp) for e in examples]), labels, n_filters)
    feature = csp_feature(channels, BANDS_HZ[band], filters, window_s)
    values = [feature.log_variances(example.for_lda @ filters.T)[None] for example in examples]
    return feature, fit_readout(values, labels, class_positions(HandLearner.classes))


class HandLearner:
    """The learner that fits rest against fist from nothing, and refits after every trial."""

    classes: tuple[str, ...] = ("rest", "fist")

    def __init__(self, info: StreamInfo, band: str = "low", movement: str = "imagery") -> None:
        self._info, self._band, self._preset = info, band, PRESETS[movement, band]
        self._channels = sensorimotor(info.signal_labels)
        self._columns = info.pick(self._channels)
        self._dropped: set[str] = set()
        self._preprocessing = Preprocessing.for_stream(info)
        band_pass = BandPass(channels=self._channels, band_hz=BANDS_HZ[band])
        self._chain = FeatureChain(band_pass, self._channels, info.rate_hz, self._preprocessing)
        self._examples = {
            name: deque[TrialEpochs](maxlen=TRIALS_PER_CLASS) for name in self.classes
        }
        # A rehearsal on noise leaves nothing to import or compile during the run.
        noise = np.random.default_rng(0).standard_normal((64, len(self._channels)))
        noise = self._chain.push(noise)
        self._fit([TrialEpochs(noise, noise)] * 2, np.arange(2), np.arange(len(self._channels)))
        self._restart(0)

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(label for label in self._channels if label not in self._dropped)

    def add_hop(self, hop: Hop) -> Fit | None:
        if hop.restarts:
            self._restart(hop.end_sample - len(hop.samples_uv))
        self._buffer.append(self._chain.push(hop.samples_uv.take(self._columns, axis=1)))
        self._n_filtered += len(self._buffer[-1])
        return None

    def learn(self, name: str, cue_sample: int, stop_sample: int) -> Fit | None:
        samples = self._trial_samples(cue_sample, stop_sample)
        if len(samples) < to_samples(self._preset.window_s, self._chain.rate_hz):
            return None
        self._examples[name].append(cut_epochs(samples, self._chain.rate_hz, self._preset))
        kept = np.flatnonzero([label not in self._dropped for label in self._channels])
        if min(map(len, self._examples.values())) < TRIALS_PER_CLASS or not len(kept):
            return None
        examples = [example for queue in self._examples.values() for example in queue]
        return partial(self._fit, examples, np.repeat([0, 1], TRIALS_PER_CLASS), kept)

    def drop_channel(self, label: str) -> None:
        self._dropped.add(label)

    def _restart(self, first_sample: int) -> None:
        self._chain.restart()
        self._buffer: deque[FloatArray] = deque(maxlen=_BUFFER_S * HOPS_PER_S)
        self._first_sample, self._n_filtered = first_sample, 0

    def _trial_samples(self, cue_sample: int, stop_sample: int) -> FloatArray:
        """Return a trial's band-passed samples, or none if its cue has left the buffer."""
        start = self._chain.decimated(cue_sample - self._first_sample)
        stop = self._chain.decimated(stop_sample - self._first_sample)
        first, pieces = self._n_filtered, []
        for piece in reversed(self._buffer):
            first -= len(piece)
            pieces.append(piece)
            if first <= start:
                return np.concatenate(pieces[::-1])[start - first : stop - first]
        return np.empty((0, len(self._channels)))

    def _fit(self, examples: Sequence[TrialEpochs], labels: IntArray, kept: IntArray) -> Model:
        channels = [self._channels[i] for i in kept]
        examples = [
            TrialEpochs(*(part.take(kept, axis=1) for part in example)) for example in examples
        ]
        feature, readout = fit_csp_lda(
            examples, labels, channels, self._band, self._preset.window_s
        )
        return Model(
            decoder="csp" if self._band == "low" else f"csp:{self._band}",
            rate_hz=self._info.rate_hz,
            channels=channels,
            classes=self.classes,
            origin=Origin(simulated=self._info.simulated),
            preprocessing=self._preprocessing,
            features=(feature,),
            readout=readout,
            covariance=np.mean([covariance(example.for_lda) for example in examples], axis=0),
        )
