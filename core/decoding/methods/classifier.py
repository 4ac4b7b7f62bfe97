"""A user's decoder: any scikit-learn classifier, fitted on the windows that a run will give it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Self

import numpy as np
from pydantic import WrapValidator

from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.own.archive import pack
from rolandic.core.decoding.own.classifier import (
    ClassifierReadout,
    UnsavedReadout,
    can_partial_fit,
    respond,
    steps_of,
)
from rolandic.core.decoding.own.readout import as_payload, cause_of, learnt_hops, stride_for
from rolandic.core.decoding.own.trusted import RESPONSES
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.electrodes import decoder_channels
from rolandic.core.decoding.training.trainer import FittedDecoder
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.window import Window
from rolandic.core.signal.hops import WINDOW_S
from rolandic.core.user_code import Part

BAND_HZ = 8.0, 30.0
_MAX_TRAINING_VALUES = 50_000_000
"""400 MB of windows. Beyond it, they are taken further apart."""
_CHECKED_WINDOWS = 64


class ClassifierName(str):
    """The name of a classifier that was given as an object, and which it carries to the trainer."""

    classifier: Any

    @classmethod
    def of(cls, classifier: Any) -> Self:
        check_classifier(classifier, "`decoder=` is")
        named = cls("+".join(type(step).__name__ for step in steps_of(classifier)))
        named.classifier = classifier
        return named


def decoder_name(decoder: Any) -> str:
    """Return a decoder's name, given that or a classifier. `find_decoder` takes either."""
    return decoder if isinstance(decoder, str) else ClassifierName.of(decoder)


DecoderName = Annotated[str, WrapValidator(lambda given, _: decoder_name(given))]


def check_classifier(given: Any, what: str) -> None:
    if isinstance(given, type) or not (hasattr(given, "fit") and hasattr(given, "predict")):
        raise InputError(
            f"{what} {given!r:.80}, which is no classifier. It must be an object with `fit` and "
            "`predict`, like make_pipeline(Covariances(), MDM())."
        )


def made_by(function: Part, name: str) -> Any:
    try:
        classifier = function()
    except Exception as error:
        raise InputError(
            f"{name} failed ({cause_of(error)}). It must take no argument, and return a classifier."
        ) from error
    check_classifier(classifier, f"{name} returned")
    return classifier


class TrialWindows:
    """Each trial's windows, as the live chain gives them."""

    def __init__(self, data: CuedData, settings: DecoderSettings) -> None:
        window_s, band_hz = settings.window_s or WINDOW_S, settings.one_band_hz(BAND_HZ)
        self.feature = Window.of(decoder_channels(data), data.info.rate_hz, window_s, band_hz)
        self._signals = list(data.signals(self.feature))
        # An earlier window holds signal from before the cue, which is not of the trial's class.
        self._n_cued = []
        for trial, signal in zip(data.trials, self._signals, strict=True):
            ends = data.segments[trial.segment].hop_ends
            cued = np.sum((ends >= trial.cue + signal.length) & (ends <= trial.stop))
            self._n_cued.append(int(np.clip(cued, 1, len(signal.ends))))
        n_values = sum(self._n_cued) * np.prod(self.feature.shape)
        self.stride = max(stride_for(window_s), int(-(-n_values // _MAX_TRAINING_VALUES)))

    def scored(self, trial: int) -> FloatArray:
        """Return (hops, values), as the read-out gets them."""
        return self._signals[trial].measured(np.transpose)

    def training(self, trials: IntArray) -> tuple[FloatArray, IntArray]:
        """Return (windows, channels, samples), and how many of them each trial gave."""
        chosen = [
            signal._replace(ends=signal.ends[-n:][learnt_hops(n, self.stride)])
            for signal, n in ((self._signals[i], self._n_cued[i]) for i in trials)
        ]
        windows = np.array([window.T for signal in chosen for window in signal.windows()])
        return windows, np.array([len(signal.ends) for signal in chosen])


class ClassifierTrainer:
    """Fits a fresh copy of the classifier each time. The user's own is left as it is."""

    def __init__(
        self, classifier: Any, data: CuedData, settings: DecoderSettings, *, saved: bool = True
    ) -> None:
        """Unless its fits are to be `saved`, it may hold what cannot be, such as a lambda."""
        self._classifier, self._classes, self._saved = classifier, data.classes, saved
        self._windows = TrialWindows(data, settings)

    def fit(self, trials: IntArray, labels: IntArray) -> FittedDecoder:
        windows, counts = self._windows.training(trials)
        checked = windows[:: -(-len(windows) // _CHECKED_WINDOWS)].copy()
        with _reported(windows.shape):
            fitted = _repeatable_copy(self._classifier)
            fitted.fit(windows, np.repeat(labels, counts))
            response = _response(fitted, checked, len(self._classes))
            fields: dict[str, Any] = {
                "classes": self._classes,
                "shape": self._windows.feature.shape,
                "stride": self._windows.stride,
                "response": response,
                "partial_fit": can_partial_fit(fitted),
            }
            readout = (
                ClassifierReadout(**fields, payload=as_payload(pack(fitted)))
                if self._saved
                else UnsavedReadout(**fields, estimator=fitted)
            )
            together = respond(fitted, response, checked.copy(), len(self._classes))
            stored = readout.load()
            alone = [stored.probabilities(checked[[i]])[0] for i in (0, len(checked) // 2, -1)]
        if not np.allclose(alone, together[[0, len(checked) // 2, -1]], atol=1e-3):
            raise InputError(
                "Given one window at a time, as in a run, the classifier answers otherwise than "
                "in a batch or before saving. Its answer must depend on that window alone: turn "
                "off dropout, and whatever adapts to a batch, such as tsupdate."
            )
        return FittedDecoder((self._windows.feature,), readout, self._windows.scored)


@contextmanager
def _reported(shape: tuple[int, ...]) -> Iterator[None]:
    """Keep MNE's estimators quiet, and put a classifier's failure into words."""
    import mne

    try:
        with mne.use_log_level("WARNING"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"The classifier failed ({cause_of(error)}). It is given (windows, channels, samples), "
            f"here {shape}, so it must begin with a step such as Covariances, CSP or Vectorizer."
        ) from error


def _repeatable_copy(classifier: Any) -> Any:
    """Seed whatever has no seed, so that runs verify, and turn off a pipeline's cache."""
    from sklearn.base import clone

    copy = clone(classifier, safe=False)
    for name, value in copy.get_params().items() if hasattr(copy, "get_params") else ():
        own_name = name.rpartition("__")[2]
        if own_name == "random_state" and value is None:
            copy.set_params(**{name: 0})
        elif own_name == "memory" and (isinstance(value, str) or hasattr(value, "cache")):
            copy.set_params(**{name: None})
    return copy


def _response(fitted: Any, windows: FloatArray, n_classes: int) -> str:
    """Return the most telling method that decides as `predict` does. A tuned threshold does not."""
    chosen = respond(fitted, "predict", windows.copy(), n_classes)
    if chosen.shape != (len(windows), n_classes) or not chosen.any(axis=1).all():
        raise InputError(
            f"The classifier must predict one of the labels 0 to {n_classes - 1} for each window, "
            "and does not. If it is a regressor, use a classifier."
        )
    for response in RESPONSES[:-1]:
        if hasattr(fitted, response):
            p = respond(fitted, response, windows.copy(), n_classes)
            if p.shape == chosen.shape and np.array_equal(p.argmax(1), chosen.argmax(1)):
                return response
    return "predict"
