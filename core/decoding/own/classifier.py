"""A fitted scikit-learn classifier of (windows, channels, samples), as a read-out."""

from base64 import b64decode
from inspect import signature
from typing import Any, Literal

import numpy as np
from pydantic import Field

from rolandic.core.decoding.own.archive import pack, unpack
from rolandic.core.decoding.own.readout import OwnReadout, as_payload, cause_of, softmax
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray, IntArray


class ClassifierReadout(OwnReadout):
    """Its labels are the indices of `classes`."""

    libraries = "scikit-learn", "pyriemann", "mne"

    kind: Literal["classifier"] = "classifier"
    response: Literal["predict_proba", "decision_function", "predict"]

    def load(self) -> "_Classifier":
        try:
            return _Classifier(unpack(b64decode(self.payload)), self)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"The model's classifier cannot be opened ({cause_of(error)}). Install the "
                "versions of the libraries that it was made with, or use another copy."
            ) from error


class UnsavedReadout(ClassifierReadout):
    """It holds the estimator itself, to be scored and no more, and so may hold anything."""

    payload: str = ""
    estimator: Any = Field(exclude=True)

    def load(self) -> "_Classifier":
        return _Classifier(self.estimator, self)


class _Classifier:
    def __init__(self, estimator: Any, stored: ClassifierReadout) -> None:
        self._estimator, self._stored = estimator, stored
        self._payload: str | None = None
        self._learnt = False

    def probabilities(self, windows: FloatArray) -> FloatArray:
        return respond(self._estimator, self._stored.response, windows, len(self._stored.classes))

    def update(self, windows: FloatArray, labels: IntArray) -> None:
        if not self._stored.partial_fit:
            return
        *before, last = steps_of(self._estimator)
        for step in before:
            windows = step.transform(windows)
        asks = "classes" in signature(last.partial_fit).parameters
        classes = {"classes": np.arange(len(self._stored.classes))} if asks else {}
        last.partial_fit(windows, labels, **classes)
        self._learnt = True

    def updated_payload(self) -> str | None:
        if self._learnt:
            self._payload, self._learnt = as_payload(pack(self._estimator)), False
        return self._payload


def respond(estimator: Any, response: str, windows: FloatArray, n_classes: int) -> FloatArray:
    """Return (windows, classes) of probabilities, by the estimator's method of that name."""
    answer = np.asarray(getattr(estimator, response)(windows), dtype=np.float64)
    if response == "predict":
        return np.asarray(answer.reshape(-1, 1) == np.arange(n_classes), dtype=np.float64)
    return softmax(answer) if response == "decision_function" else answer


def steps_of(estimator: Any) -> list[Any]:
    """Return a pipeline's steps, down to the first that has `partial_fit` or is no pipeline."""
    if hasattr(estimator, "partial_fit") or not hasattr(estimator, "named_steps"):
        return [estimator]
    *before, last = (step for _, step in estimator.steps)
    return [*(step for step in before if hasattr(step, "transform")), *steps_of(last)]


def can_partial_fit(estimator: Any) -> bool:
    """scikit-learn's `partial_fit` refuses balanced weights and early stopping."""
    last = steps_of(estimator)[-1]
    balanced = getattr(last, "class_weight", None) == "balanced"
    stops = getattr(last, "early_stopping", False)
    return hasattr(last, "partial_fit") and not (balanced or stops)
