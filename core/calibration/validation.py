"""Cross-validation by whole trial."""

from collections.abc import Callable, Sequence

import numpy as np

from rolandic.core.decoding.classes import RELEASE_S
from rolandic.core.decoding.readout import AdaptiveReadout, nearest_class
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.trainer import FittedDecoder, Trainer
from rolandic.core.scoring.cross_validated import HeldOutScore
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.hops import HOPS_PER_S

_FOLDS = 5
_MOST_REST_HOPS = 300 * HOPS_PER_S


def assign_folds(labels: IntArray) -> IntArray:
    """Return each trial's fold: a stretch of each class's trials in time.

    Neighbours share slow drifts that a later run will not, so they are held out together.
    """
    folds = np.empty_like(labels)
    for label, count in enumerate(np.bincount(labels)):
        folds[labels == label] = np.arange(count) * _FOLDS // max(count, 1)
    return folds


def fit_folds(
    trainer: Trainer, labels: IntArray, progress: Callable[[float], None] | None = None
) -> list[FittedDecoder]:
    """Return, for each fold, the fit on all the others."""
    folds, fits = assign_folds(labels), []
    for fold in range(_FOLDS):
        if progress:
            progress(fold / _FOLDS)
        kept = np.flatnonzero(folds != fold)
        fits.append(trainer.fit(kept, labels[kept]))
    return fits


def held_out_controls(
    fits: Sequence[FittedDecoder], labels: IntArray, positions: FloatArray
) -> FloatArray:
    """Return (trials, axes): each trial's mean control under the fit that never saw it."""
    folds = assign_folds(labels)
    controls = np.empty((len(labels), positions.shape[1]))
    for fold, fit in enumerate(fits):
        held_out = np.flatnonzero(folds == fold)
        controls[held_out] = fit.controls(held_out, positions)
    return controls


def held_out_rest(fits: Sequence[FittedDecoder], data: CuedData) -> FloatArray:
    """Return the control of the rest trials, end to end: at most its last five minutes.

    The start of one that comes hard on a movement is not rest yet, and is left out.
    """
    traces, moved = [], None
    for index, (trial, fold) in enumerate(zip(data.trials, assign_folds(data.labels), strict=True)):
        if trial.name != "rest":
            moved = trial
            continue
        fit = fits[fold]
        trace = AdaptiveReadout(fit.readout, data.positions).control(fit.inputs(index))[:, 0]
        if moved and moved.segment == trial.segment:
            early_s = RELEASE_S - (trial.start - moved.stop) / data.info.rate_hz
            trace = trace[np.clip(round(early_s * HOPS_PER_S), 0, len(trace) // 2) :]
        traces.append(trace)
    return np.concatenate(traces)[-_MOST_REST_HOPS:]


def cross_validate(trainer: Trainer, labels: IntArray, positions: FloatArray) -> FloatArray:
    return held_out_controls(fit_folds(trainer, labels), labels, positions)


def score_controls(controls: FloatArray, labels: IntArray, positions: FloatArray) -> HeldOutScore:
    """Score held-out trials, each of which chooses the class nearest its control."""
    return HeldOutScore.of(labels, nearest_class(controls, positions), len(positions))
