"""The decoder `plf`: the phase-locking factor of 37 pairs, and a tree of SVMs (Carreiras 2012)."""

from dataclasses import replace

import numpy as np

from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.svm import desynchronised, fit_tree, tree_nodes
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.electrodes import away_from_eyes_and_ears, pair_channels
from rolandic.core.decoding.training.trainer import FittedDecoder, fit_over_svms, refuse_bands
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.plv import GRID, Plf, grid_pairs
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.spatial import derive, references

_BASELINE_S = 1.0
_HOPS_APART = 3
"""About half a frame, which is the paper's step."""


def plf_feature(data: CuedData) -> Plf:
    """Return the paper's grid under a small Laplacian, or all pairs of a cap that lacks it."""
    centres = pair_channels(data, GRID, 9)
    available = away_from_eyes_and_ears(data.channels)
    if len(grid_pairs(centres)) < len(centres) or not all(
        references("small-laplacian", centre, available) for centre in centres
    ):
        return Plf(channels=centres)
    channels, spatial = derive("small-laplacian", centres, available)
    return Plf(channels=channels, spatial=spatial, pairs=grid_pairs(centres))


class PlfTrainer:
    """The trainer of `plf`, which fits on desynchronised windows: those below their baseline."""

    def __init__(self, data: CuedData, settings: DecoderSettings) -> None:
        refuse_bands(settings)
        self._feature = settings.windowed(plf_feature(data))
        self._nodes = tree_nodes(data.classes)
        self._classes, self._positions = data.classes, data.positions
        self._values = data.values([self._feature])
        length = to_samples(_BASELINE_S, data.info.rate_hz)
        before = {
            i: trial._replace(start=trial.cue - length, stop=trial.cue)
            for i, trial in enumerate(data.trials)
            if trial.cue >= length
        }
        baselines = replace(data, trials=tuple(before.values())).values([self._feature])
        self._baselines = dict(zip(before, baselines, strict=True))

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        examples = [self._examples(i, label) for i, label in zip(trials, labels, strict=True)]
        counts = [len(windows) for windows in examples]
        svms = fit_tree(self._nodes, np.vstack(examples), np.repeat(labels, counts))
        return fit_over_svms(self._feature, svms, self._values, trials, labels, self._positions)

    def _examples(self, trial: int, label: int) -> FloatArray:
        windows = self._values[trial][::_HOPS_APART]
        if self._classes[label] == "rest" or trial not in self._baselines:
            return windows
        return windows[desynchronised(windows, self._baselines[trial])]
