"""Doing without an electrode: estimate it from the others, and keep what the model has learnt."""

import numpy as np

from rolandic.core.decoding.model import Model
from rolandic.core.decoding.online.model_stream import ModelStream
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.spatial import grid_place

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
    covariance = np.array(model.covariance or _by_distance(model.channels))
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
    # An estimate lacks what only that electrode saw, so features shift, and the cursor would
    # lean to one side. Noise with the same covariance shows by how much.
    probe = _noise(model, covariance)
    shift = _mean_features(reduced, probe[:, :, rest]) - _mean_features(model, probe)
    centre = tuple((np.array(model.readout.centre) + shift).tolist())
    readout = model.readout.model_copy(update={"centre": centre})
    return reduced.model_copy(update={"readout": readout})


def _by_distance(channels: tuple[str, ...]) -> FloatArray:
    """Stand in for a covariance: near electrodes are alike, and unplaced ones all equally so."""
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


def _mean_features(model: Model, probe: FloatArray) -> FloatArray:
    stream = ModelStream(model)
    values = [x for piece in probe if (x := stream.push(piece)) is not None]
    return np.asarray(np.mean(values, axis=0)) if values else np.zeros(len(model.readout.centre))
