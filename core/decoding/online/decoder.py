"""Online decoding: one hop of samples in, one control value out, with any channel interpolated."""

from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.adaptation import AdaptMode
from rolandic.core.decoding.covariance_readout import AdaptiveCovariances
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.own.readout import RunningOwn
from rolandic.core.decoding.readout import Readout
from rolandic.core.decoding.recentring import Reference
from rolandic.core.decoding.svm import decision_values
from rolandic.core.errors import InputError, RunError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.chain import FeatureStream
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.spatial import Mixer, grid_place


class ModelStream:
    """A model's features, with lost channels estimated, through its selection and its SVMs."""

    def __init__(self, model: Model) -> None:
        channels = (*model.channels, *model.substitutes)
        self._features = FeatureStream(model.features, channels, model.rate_hz, model.preprocessing)
        self._kinds = " and ".join(dict.fromkeys(feature.kind for feature in model.features))
        self._n_values = sum(len(feature.names()) for feature in model.features)
        self._svms = decision_values(model.svms) if model.svms else None
        self._selected = None if model.selected is None else np.array(model.selected)
        self._substitutes = Mixer(tuple(model.substitutes.values())) if model.substitutes else None
        if self._substitutes:
            self._substitutes.push(np.zeros((1, len(model.channels))))

    def restart(self) -> None:
        self._features.restart()

    def push(self, samples_uv: FloatArray) -> FloatArray | None:
        """Return the features, or else the SVMs' decision values. None until the window is full."""
        if self._substitutes:
            samples_uv = np.hstack((samples_uv, self._substitutes.push(samples_uv)))
        measured = self._features.push(samples_uv)
        if measured is None:
            return None
        values = np.concatenate(measured, axis=None)
        if len(values) != self._n_values or values.dtype == object:
            raise RunError(
                f"The feature {self._kinds} must give {self._n_values} numbers, one for each of "
                f"its names, and gave {values!r:.60}. Mend the `measure` of its plug-in."
            )
        if self._selected is not None:
            values = values[self._selected]
        return self._svms(values[None])[0] if self._svms else values


class DecoderOutput(NamedTuple):
    """One hop's features and control."""

    features: FloatArray
    """What the read-out saw: the features, or the decision values of the SVMs."""
    control: FloatArray
    """(axes,)."""


class Decoder:
    """A model in use. Making one compiles and imports all that it will need, so no hop has to."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._stream = ModelStream(model)
        self._readout = model.start_readout()
        self._adapted_trials = model.origin.adapted_trials
        self.windows_s = tuple(feature.window_s for feature in model.features)

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that `push` takes, in order."""
        return self._model.channels

    @property
    def weights(self) -> FloatArray:
        return self._readout.gained_weights

    def weighting(self) -> tuple[Model, FloatArray, Reference | None]:
        """Return the model that it began with, and its `weights`. Nothing changes them later.

        Of covariances, the weights are (axes, matrices, triangle), whitened by the reference.
        """
        if isinstance(self._readout, AdaptiveCovariances):
            return self._model, *self._readout.weighting
        return self._model, self.weights, None

    def push(self, samples_uv: FloatArray) -> DecoderOutput | None:
        """Decode the window that ends with these samples. None until it is full."""
        features = self._stream.push(samples_uv)
        return (
            None if features is None else DecoderOutput(features, self._readout.control(features))
        )

    def z_scores(self, features: FloatArray) -> FloatArray:
        return self._readout.z_scores(features)

    def own_probabilities(self, features: FloatArray) -> FloatArray | None:
        """Return those of a user's model, unless LMS has corrected its control."""
        readout = self._readout
        is_own = isinstance(readout, RunningOwn) and not readout.is_corrected
        return readout.z_scores(features) if is_own else None

    def adapts(self, mode: AdaptMode) -> bool:
        return self._model.readout.adapts(mode)

    def restart(self) -> None:
        """Forget the signal, after a break in it. What was learnt stays."""
        self._stream.restart()

    def learn(
        self, features: FloatArray, position: FloatArray, *, same_trial: bool = False
    ) -> None:
        """Adapt to (hops, features) of a scored trial, whose target stood at `position`."""
        self._readout.learn(np.asarray(features), np.asarray(position, dtype=np.float64))
        self._adapted_trials += not same_trial

    def follow(self, features: FloatArray, position: FloatArray, *, trial: bool = True) -> None:
        """Recentre on (hops, features) that have no label."""
        self._readout.follow(features, position, trial=trial)

    def model(self) -> Model:
        """Return the model as it has adapted."""
        adapted = self._model.model_copy(update={"readout": self._readout.frozen()})
        return adapted.with_origin(adapted_trials=self._adapted_trials)


_RIDGE = 1e-3
_BANDWIDTH_HZ = 22.0
_PROBE_WINDOWS = 16


def without_channel(model: Model, label: str) -> Model:
    """Return the model with `label` replaced by its regression on the other channels."""
    if len(model.channels) <= max(len(model.substitutes) + 2, 2):
        raise InputError(
            f"The model cannot do without {label}: it would have lost half of its channels. "
            "Mend the electrode, or calibrate again without it."
        )
    lost = model.channels.index(label)
    rest = np.delete(np.arange(len(model.channels)), lost)
    if (covariance := model.channel_covariance()) is None:
        covariance = _by_distance(model.channels)
    among_rest = covariance[np.ix_(rest, rest)]
    ridge = (_RIDGE * np.median(np.diag(among_rest)) + 1e-12) * np.eye(len(rest))
    estimate = np.linalg.solve(among_rest + ridge, covariance[rest, lost])
    substitutes = {
        earlier: np.array(weights)[rest] + weights[lost] * estimate
        for earlier, weights in model.substitutes.items()
    }
    reduced = Model.model_validate(
        dict(model)
        | {
            "channels": [model.channels[i] for i in rest],
            "covariance": among_rest if model.covariance else None,
            "substitutes": substitutes | {label: estimate},
        }
    )
    if not isinstance(model.readout, Readout):
        return reduced
    # An estimate lacks what only that electrode saw, so features shift, and the cursor would
    # lean to one side. Noise with the same covariance shows by how much.
    probe = _noise(model, covariance)
    after, before = _features_of(reduced, probe[:, :, rest]), _features_of(model, probe)
    shift = np.mean(after, axis=0) - np.mean(before, axis=0) if before else 0.0
    centre = tuple((np.array(model.readout.centre) + shift).tolist())
    readout = model.readout.model_copy(update={"centre": centre})
    return reduced.model_copy(update={"readout": readout})


def _by_distance(channels: tuple[str, ...]) -> FloatArray:
    """Return a covariance that decays with distance, for a model that stores none."""
    places = np.array([grid_place(label) or (np.nan, np.nan) for label in channels])
    steps = np.nan_to_num(np.linalg.norm(places[:, None] - places, axis=2), nan=4.0)
    np.fill_diagonal(steps, 0)
    likeness = np.exp(-steps / 8)
    return np.asarray(100 * likeness @ likeness.T / np.mean(np.sum(likeness**2, axis=1)))


def _noise(model: Model, covariance: FloatArray) -> FloatArray:
    """Return (windows, samples, channels) of white noise at about the density of the signal."""
    powers, axes = np.linalg.eigh(covariance * model.rate_hz / (2 * _BANDWIDTH_HZ))
    root = (axes * np.sqrt(np.maximum(powers, 0))) @ axes.T
    shape = _PROBE_WINDOWS, to_samples(model.features[0].window_s, model.rate_hz), len(root)
    return np.asarray(np.random.default_rng(0).standard_normal(shape) @ root)


def _features_of(model: Model, probe: FloatArray) -> list[FloatArray]:
    stream = ModelStream(model)
    return [x for piece in probe if (x := stream.push(piece)) is not None]
