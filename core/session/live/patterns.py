"""A decoder's spatial patterns, and their weights as it adapts.

A filter w mostly cancels noise, and so misleads as a map. Its pattern, Σw for the channels'
covariance Σ, shows where its source projects (Haufe 2014).
"""

from collections.abc import Sequence

import numpy as np

from rolandic.core.decoding.model import Model
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.decoding.readout import Readout
from rolandic.core.decoding.recentring import Reference
from rolandic.core.decoding.training.electrodes import MIN_CAR_CHANNELS
from rolandic.core.session.live.panels import Patterns, ScalpValues, scalp_values
from rolandic.core.session.updates import Reweighted
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.ar import Ar
from rolandic.core.signal.features.covariance import Covariance, to_matrices
from rolandic.core.signal.features.csp import Csp
from rolandic.core.signal.features.feature import Feature
from rolandic.core.signal.features.fft import Fft
from rolandic.core.signal.features.plv import BandPower, FramePower

_N_PATTERNS = 4
_MOST_TRIALS = 200


class WeightHistory:
    """A run's weights after each trial, for as long as they weigh the same inputs."""

    def __init__(self) -> None:
        self._inputs: object = None
        self._weights: dict[int, FloatArray] = {}

    def add(self, decoder: Decoder, n_trials: int) -> Reweighted:
        """It computes nothing, so a hop may call it."""
        model, weights, reference = decoder.weighting()
        if (inputs := (model.features, model.selected, model.svms)) != self._inputs:
            self._inputs, self._weights = inputs, {}
        self._weights[n_trials] = weights
        self._weights.pop(n_trials - _MOST_TRIALS, None)
        return Reweighted(model, reference, dict(self._weights))


def heaviest_patterns(update: Reweighted) -> Patterns:
    model, history = update.model, np.array(list(update.weights.values()))
    if update.reference and isinstance(feature := model.features[0], Covariance):
        found = _of_covariances(model, feature, update.reference, history)
    else:
        found = _of_inputs(model, history)
    names, axes, maps, weights = zip(*found, strict=True)
    if (n_axes := history.shape[1]) > 1:
        axis_names = "xy" if n_axes == 2 else [f"axis {n + 1}" for n in range(n_axes)]
        names = tuple(f"{name}, {axis_names[a]}" for name, a in zip(names, axes, strict=True))
    return Patterns(names, maps, tuple(update.weights), np.column_stack(weights), model.classes)


_Input = tuple[str, int, ScalpValues | None, FloatArray]
"""Its name, its axis of control, its pattern, and its weight after each trial."""


def _of_covariances(
    model: Model, feature: Covariance, reference: Reference, history: FloatArray
) -> list[_Input]:
    """`history` is (trials, axes, matrices, triangle).

    The filters are the eigenvectors v of the last weights (Xu 2020), and vᵀWv is how much the
    weights W of an earlier trial weighed that same filter's power.
    """
    strengths, vectors = np.linalg.eigh(to_matrices(history[-1]))
    filters = reference.unwhitened(vectors.swapaxes(-1, -2))
    order = np.argsort(-np.abs(strengths), axis=None, kind="stable")[:_N_PATTERNS]
    blocks, found = feature.blocks, list[_Input]()
    for axis, matrix, k in zip(*np.unravel_index(order, strengths.shape), strict=True):
        band, block = divmod(int(matrix), len(blocks))
        labels = [feature.signals[column] for column in blocks[block]]
        pattern = _map(model, labels, reference.matrices[matrix] @ filters[axis, matrix, k])
        vector = vectors[axis, matrix, :, k]
        weights = to_matrices(history[:, axis, matrix]) @ vector @ vector
        found.append(("{:g}-{:g} Hz".format(*feature.bands_hz[band]), int(axis), pattern, weights))
    return found


def _of_inputs(model: Model, history: FloatArray) -> list[_Input]:
    """`history` is (trials, axes, inputs)."""
    sizes, names = np.abs(history[-1]), model.input_names()
    covariance = model.channel_covariance()
    has_filters = isinstance(model.readout, Readout) and not model.svms
    found: list[_Input] = []
    for index in np.argsort(-sizes.max(axis=0), kind="stable")[:_N_PATTERNS]:
        axis, pattern = int(sizes[:, index].argmax()), None
        weights = _filter_of(model, index) if has_filters else None
        if weights is not None and covariance is not None:
            pattern = _map(model, model.channels, covariance @ weights)
        found.append((names[index], axis, pattern, history[:, axis, index]))
    return found


def _filter_of(model: Model, index: int) -> FloatArray | None:
    """Return the weights on the model's channels of the signal whose power an input measures."""
    index = model.selected[index] if model.selected else index
    for feature in model.features:
        if index < (n_values := len(feature.names())):
            break
        index -= n_values
    if isinstance(feature, Csp):
        on_signals = np.vstack([band.filters for band in feature.bands])[index]
    elif isinstance(feature, Ar | Fft | BandPower | FramePower):
        on_signals = np.eye(1, len(feature.signals), index // len(feature.freqs_hz))[0]
    else:
        return None
    return np.asarray(on_signals @ _mixing(model, feature))


def _mixing(model: Model, feature: Feature) -> FloatArray:
    """Return (the feature's signals, the model's channels)."""
    rows = dict(zip(model.channels, np.eye(len(model.channels)), strict=True))
    read = np.array([model.substitutes.get(c) or rows[c] for c in feature.channels])
    return np.array(feature.spatial.weights) @ read if feature.spatial else read


def _map(model: Model, labels: Sequence[str], pattern: FloatArray) -> ScalpValues:
    """Refer it to the common average, as the calibration's report does, and scale it to 1."""
    present = [i for i, label in enumerate(labels) if label not in model.substitutes]
    values = pattern[present] - (len(present) >= MIN_CAR_CHANNELS) * pattern[present].mean()
    largest = values[np.abs(values).argmax()] or 1
    return scalp_values(tuple(labels[i] for i in present), values / largest)
