"""The decoder `auto` as a scikit-learn classifier of epochs."""

from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from rolandic.core.decoding.classes import known_class, ordered
from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.methods.auto import AutoTrainer, auto_channels
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.prior.prior import NO_PRIOR, load_prior
from rolandic.core.decoding.training.cued_data import CuedData, CuedTrial, Segment, TrialValues
from rolandic.core.errors import InputError
from rolandic.core.record import settings_checked
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.channels import normalise_label
from rolandic.core.signal.hops import HOPS_PER_S, hop_end
from rolandic.core.signal.stream import Channel, StreamInfo
from rolandic.core.store.entries import SHIPPED_PRIOR

_MOST_RESCALED = 100


class AutoClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """`auto`, calibrated on (epochs, channels, samples) in any one unit, and then frozen.

    Epochs are learnt from in their order, and each is decided by its mean control. `classes` names
    the labels, like `{1: "left", 2: "right"}`. It uses no population prior unless `prior` is a file
    or "shipped": an array does not show whether that prior was trained on its subject.
    """

    classes_: NDArray[Any]
    model_: Model
    _positions: FloatArray
    _size: float

    def __init__(
        self,
        sfreq: float,
        ch_names: Sequence[str],
        *,
        classes: Mapping[Any, str] | None = None,
        prior: str | Path = NO_PRIOR,
        window_s: float | None = None,
        band_hz: Sequence[float] | None = None,
        lms_step: float | None = None,
    ) -> None:
        self.sfreq, self.ch_names, self.classes, self.prior = sfreq, ch_names, classes, prior
        self.window_s, self.band_hz, self.lms_step = window_s, band_hz, lms_step

    @settings_checked()
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        if not isinstance(self.sfreq, Real) or isinstance(self.ch_names, Real | str):
            raise InputError(
                "`sfreq=` must be the rate, and `ch_names=` a list. Give them by name."
            )
        labels, indices = np.unique(np.asarray(y), return_inverse=True)
        given = [str((self.classes or {}).get(label, label)) for label in labels.tolist()]
        names = [known_class(name) or name for name in given]
        if len({*names}) < max(len(names), 2):
            raise InputError(f"`y` needs two or more different classes, and has {given}.")
        data = self._epochs(X, ordered(names))
        if np.shape(y) != (len(data.trials),):
            raise InputError(f"`y` must have one label for each of the {len(data.trials)} epochs.")
        prior = None
        if self.prior != NO_PRIOR:
            prior = load_prior(None if self.prior == SHIPPED_PRIOR else str(self.prior), names)
            if mismatch := prior.mismatch(data.info, auto_channels(data), names):
                raise InputError(
                    f"The prior does not fit: {mismatch}. Name the labels with `classes=`, or "
                    "leave out `prior=`."
                )
        settings = DecoderSettings(
            window_s=self.window_s, band_hz=self.band_hz, lms_step=self.lms_step
        )
        places = np.array([data.classes.index(name) for name in names])
        fitted = AutoTrainer(data, settings, prior).fit(np.arange(len(indices)), places[indices])
        self.classes_, self.model_ = labels, fitted.model("auto", data)
        self._positions, self._size = data.positions[places], _size(data)
        return self

    def decision_function(self, X: ArrayLike) -> FloatArray:
        """Return (epochs, classes), or for two classes (epochs,), positive for the second."""
        check_is_fitted(self)
        data, readout = self._epochs(X, self.model_.classes), self.model_.start_readout()
        if not 1 / _MOST_RESCALED < (ratio := _size(data) / self._size) < _MOST_RESCALED:
            raise InputError(
                f"`X` is {ratio:.2g} times as large as the epochs that were fitted. Give both in "
                "the same unit."
            )
        values = map(TrialValues(data, self.model_.features[0]), range(len(data.trials)))
        scores = [readout.control(hops).mean(axis=0) for hops in values] @ self._positions.T
        return np.asarray(scores[:, 1] if len(self.classes_) == 2 else scores)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        scores = self.decision_function(X)
        chosen = scores.argmax(axis=1) if scores.ndim == 2 else (scores > 0).astype(int)
        return np.asarray(self.classes_[chosen])

    def _epochs(self, X: ArrayLike, classes: tuple[str, ...]) -> CuedData:
        """Return each epoch as a segment of its own. Its trial's class is never read."""
        epochs, n_channels = np.asarray(X, dtype=np.float64), len(self.ch_names)
        if epochs.ndim != 3 or epochs.shape[1] != n_channels or not np.isfinite(epochs).all():
            raise InputError(
                f"`X` must be finite (epochs, {n_channels} channels, samples), and is "
                f"{epochs.shape}. Give `epochs.get_data()`, and its channels as `ch_names=`."
            )
        channels = [Channel(label=normalise_label(name)) for name in self.ch_names]
        info, length = StreamInfo(name="X", rate_hz=self.sfreq, channels=channels), epochs.shape[2]
        hops = range(1, int(length / self.sfreq * HOPS_PER_S) + 1)
        ends = np.array([hop_end(hop, self.sfreq) for hop in hops], dtype=np.int64)
        segments = tuple(Segment(np.ascontiguousarray(epoch.T), ends) for epoch in epochs)
        trials = tuple(CuedTrial("", index, 0, 0, length) for index in range(len(epochs)))
        return CuedData(info, segments, trials, classes)


def _size(data: CuedData) -> float:
    """Return the typical step between two samples, which no offset changes."""
    steps = [np.abs(np.diff(segment.samples_uv[:], axis=0)).mean() for segment in data.segments]
    return float(np.median(steps)) + 1e-30
