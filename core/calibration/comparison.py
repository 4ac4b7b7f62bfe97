"""Scoring someone's own scikit-learn pipeline on a calibration's trials and folds."""

from typing import Any

import numpy as np

from rolandic.core.calibration.calibration import Calibration
from rolandic.core.calibration.validation import assign_folds
from rolandic.core.decoding.training.electrodes import decoder_channels
from rolandic.core.scoring.accuracy import balanced_accuracy


def score_pipeline(calibration: Calibration, pipeline: Any, band_hz: tuple[float, float]) -> float:
    """Return the pipeline's accuracy, weighed as the calibration's own is.

    It is given (trials, channels, samples), as MNE and pyRiemann expect: the scored interval of
    each trial on the channels that `auto` uses, causally band-passed, and cut to the shortest.
    """
    from sklearn.model_selection import PredefinedSplit, cross_val_predict

    data, labels = calibration.data, calibration.data.labels
    trials = [signal.samples.T for signal in data.band_passed(decoder_channels(data), band_hz)]
    length = min(trial.shape[1] for trial in trials)
    epochs = np.array([trial[:, :length] for trial in trials])
    chosen = cross_val_predict(pipeline, epochs, labels, cv=PredefinedSplit(assign_folds(labels)))
    return balanced_accuracy(labels, chosen)
