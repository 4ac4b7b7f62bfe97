"""Choosing the two classes that a subject tells apart best (Vidaurre 2011)."""

from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import combinations

import numpy as np

from rolandic.core.calibration.validation import assign_folds, score_controls
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.trainer import Trainer
from rolandic.core.errors import InputError
from rolandic.core.scoring.cross_validated import HeldOutScore
from rolandic.core.scoring.r_squared import correlation
from rolandic.core.signal.arrays import BoolArray, FloatArray, IntArray


class _Pair:
    """Two of the classes. Its masks and folds are over the trials of all of them."""

    def __init__(
        self, data: CuedData, classes: tuple[str, ...], new_trainer: Callable[[CuedData], Trainer]
    ) -> None:
        self.own = np.array([trial.name in classes for trial in data.trials])
        trials = tuple(trial for trial in data.trials if trial.name in classes)
        cue_labels = {label: name for label, name in data.cue_labels.items() if name in classes}
        self.data = replace(data, trials=trials, classes=classes, cue_labels=cue_labels)
        self._trainer = new_trainer(self.data)

    def controls(self, training: BoolArray, tested: BoolArray) -> FloatArray:
        kept = np.flatnonzero(training[self.own])
        fitted = self._trainer.fit(kept, self.data.labels[kept])
        return fitted.controls(np.flatnonzero(tested[self.own]), self.data.positions)

    def merit(self, folds: IntArray, among: BoolArray) -> float:
        """Cross-validate within `among`. A correlation ties less often than an accuracy."""
        tests = [folds == fold for fold in np.unique(folds[among])]
        controls = np.vstack([self.controls(among & ~tested, tested) for tested in tests])
        labels = np.concatenate([self.data.labels[tested[self.own]] for tested in tests])
        return float(correlation(controls[:, 0], labels.astype(np.float64)))


def check_choice(classes: Collection[str]) -> None:
    if len(classes) < 3:
        raise InputError(
            f"--best-pair chooses among three or more classes, and there are only "
            f"{' and '.join(classes)}. Record more, like --classes left,right,feet."
        )


def best_pair(
    data: CuedData, new_trainer: Callable[[CuedData], Trainer]
) -> tuple[CuedData, HeldOutScore]:
    """Return the best pair's trials, and a score in which each fold chose without its own."""
    check_choice(data.classes)
    pairs = [_Pair(data, classes, new_trainer) for classes in combinations(data.classes, 2)]
    folds = assign_folds(data.labels)

    def best(among: BoolArray) -> _Pair:
        return max(pairs, key=lambda pair: pair.merit(folds, among))

    controls, labels = [], []
    for tested in (folds == fold for fold in np.unique(folds)):
        pair = best(~tested)
        controls.append(pair.controls(~tested, tested))
        labels.append(pair.data.labels[tested[pair.own]])
    chosen = best(folds >= 0).data
    return chosen, score_controls(np.vstack(controls), np.concatenate(labels), chosen.positions)
