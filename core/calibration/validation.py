"""Cross-validation by whole trial."""

from collections.abc import Callable

import numpy as np

from rolandic.core.decoders.readout import nearest_class
from rolandic.core.decoders.training.trainer import Trainer
from rolandic.core.scoring.cross_validated import HeldOutScore
from rolandic.core.signals.arrays import FloatArray, IntArray

_FOLDS = 5


def assign_folds(labels: IntArray) -> IntArray:
    """Return each trial's fold: a stretch of each class's trials in time.

    Neighbours share slow drifts that a later run will not, so they are held out together.
    """
    folds = np.empty_like(labels)
    for label, count in enumerate(np.bincount(labels)):
        folds[labels == label] = np.arange(count) * _FOLDS // max(count, 1)
    return folds


def cross_validate(
    trainer: Trainer,
    labels: IntArray,
    positions: FloatArray,
    progress: Callable[[float], None] | None = None,
) -> FloatArray:
    """Return (trials, axes): each trial's mean control under a fit that never saw it."""
    folds = assign_folds(labels)
    controls = np.empty((len(labels), positions.shape[1]))
    for fold in range(_FOLDS):
        if progress:
            progress(fold / _FOLDS)
        held_out, kept = np.flatnonzero(folds == fold), np.flatnonzero(folds != fold)
        controls[held_out] = trainer.fit(kept, labels[kept]).controls(held_out, positions)
    return controls


def score_controls(controls: FloatArray, labels: IntArray, positions: FloatArray) -> HeldOutScore:
    """Score held-out trials, each of which chooses the class nearest its control."""
    return HeldOutScore.of(labels, nearest_class(controls, positions), len(positions))
