"""The read-out of a user's model: its own decision is the control, and LMS may correct it."""

from abc import abstractmethod
from base64 import b64encode
from collections.abc import Sequence
from typing import ClassVar, Protocol

import numpy as np
from pydantic import Field, PositiveInt

from rolandic.core.decoding.adaptation import AdaptMode
from rolandic.core.decoding.contract import StoredReadout
from rolandic.core.decoding.readout import nearest_class
from rolandic.core.errors import InputError, RunError
from rolandic.core.signal.arrays import BoolArray, FloatArray, IntArray, Matrix
from rolandic.core.signal.hops import HOPS_PER_S

MAX_PAYLOAD_BYTES = 32 << 20
"""Every recording holds its model whole."""
_FLAT_UV = 1e-6


class Predictor(Protocol):
    """A user's model, loaded. Windows are (windows, channels, samples), in microvolts."""

    def probabilities(self, windows: FloatArray) -> FloatArray:
        """Return (windows, classes)."""

    def update(self, windows: FloatArray, labels: IntArray) -> None:
        """Learn from one trial, if it can."""

    def updated_payload(self) -> str | None:
        """Return it as it is stored, if it has learnt anything."""


class OwnReadout(StoredReadout):
    """control = (p₁ − p₂) · the likeliest class's position + correction · p.

    p holds the classes' probabilities, of which p₁ and p₂ are the two largest. So the control
    points at the class that the model chose, and is zero at a tie.
    """

    libraries: ClassVar[tuple[str, ...]]
    """The packages that compute it."""

    step: float = Field(default=0.0, ge=0, le=1)
    classes: tuple[str, ...] = Field(min_length=2)
    shape: tuple[PositiveInt, PositiveInt]
    """Of a window: (channels, samples)."""
    stride: PositiveInt = 1
    """It learns from every so many hops' windows."""
    correction: Matrix | None = None
    """(axes, classes). Only LMS makes one."""
    partial_fit: bool = False
    """The model itself learns from each trial."""
    payload: str = Field(repr=False, max_length=MAX_PAYLOAD_BYTES * 4 // 3 + 4)
    """The model's file, in base 64. Nothing reads it until the read-out is started."""

    @abstractmethod
    def load(self) -> Predictor: ...

    def start(self, positions: FloatArray, missing: Sequence[int] = ()) -> "RunningOwn":
        return RunningOwn(self, positions)

    def check(self, n_features: int, n_axes: int) -> None:
        if n_features != self.shape[0] * self.shape[1]:
            raise ValueError(f"the read-out must take windows of {n_features} values")
        if self.correction is not None and np.shape(self.correction) != (n_axes, len(self.classes)):
            raise ValueError(f"the correction must be {n_axes} by {len(self.classes)}")

    def adapts(self, mode: AdaptMode) -> bool:
        return mode is AdaptMode.SUPERVISED and bool(self.step or self.partial_fit)

    def weights(self, positions: FloatArray) -> FloatArray:
        """Return what `gained_weights` starts as. This needs neither plug-in nor library."""
        return np.asarray(positions.T + np.array(self.correction or 0.0))

    def input_names(self, feature_names: Sequence[str]) -> tuple[str, ...]:
        return tuple(f"P({name})" for name in self.classes)


class RunningOwn:
    """A user's model in use."""

    def __init__(self, stored: OwnReadout, positions: FloatArray) -> None:
        if len(positions) != len(stored.classes):
            raise InputError("The model's read-out has other classes than it. Use another copy.")
        self._stored, self._positions = stored, positions
        self._predictor = stored.load()
        self._correction = np.array(stored.correction or np.zeros(positions.T.shape))
        self._last: tuple[FloatArray | None, FloatArray] = None, np.zeros(0)

    @property
    def gained_weights(self) -> FloatArray:
        return np.asarray(self._positions.T + self._correction)

    @property
    def is_corrected(self) -> bool:
        return bool(self._correction.any())

    def z_scores(self, features: FloatArray) -> FloatArray:
        """Return the probabilities. The engine asks just after `control`, which has them."""
        if features is not self._last[0]:
            found = self._probabilities(self._windows(features))
            self._last = features, found.reshape(*features.shape[:-1], -1)
        return self._last[1]

    def control(self, features: FloatArray) -> FloatArray:
        return self._control(self.z_scores(features))

    def learn(self, features: FloatArray, position: FloatArray) -> None:
        windows = self._windows(features)[learnt_hops(len(features), self._stored.stride)]
        if not len(windows := windows[_has_signal(windows)]):
            return
        if self._stored.step:
            p = self._probabilities(windows)
            p = p[np.isfinite(p).all(axis=1)]
            errors, normalised = position - self._control(p), p / np.sum(p * p, 1, keepdims=True)
            self._correction += self._stored.step * errors.T @ normalised / max(len(p), 1)
        (label,) = nearest_class(position[None], self._positions)
        if np.allclose(position, self._positions[label]):  # A graded target is of no class.
            try:
                self._predictor.update(windows, np.full(len(windows), label))
            except Exception as error:
                raise RunError(
                    f"The classifier's partial_fit failed ({cause_of(error)}). "
                    'Mend it, or run with `adapt="off"`.'
                ) from error

    def follow(self, features: FloatArray, position: FloatArray, *, trial: bool = True) -> None:
        """Do nothing: re-centring would overrule the model's own decisions."""

    def frozen(self) -> OwnReadout:
        return self._stored.replace(
            payload=self._predictor.updated_payload(),
            correction=self._correction if self._correction.any() else None,
        )

    def _windows(self, features: FloatArray) -> FloatArray:
        return features.reshape(-1, *self._stored.shape)

    def _control(self, p: FloatArray) -> FloatArray:
        ranked = np.sort(p, axis=-1)
        lead = ranked[..., -1:] - ranked[..., -2:-1]
        return np.asarray(lead * self._positions[p.argmax(axis=-1)] + p @ self._correction.T)

    def _probabilities(self, windows: FloatArray) -> FloatArray:
        """NaN, which the engine takes as a fault, stands for a window that cannot be decoded."""
        p = np.full((len(windows), len(self._positions)), np.nan)
        if not (alive := _has_signal(windows)).any():
            return p
        try:
            with np.errstate(all="ignore"):
                p[alive] = self._predictor.probabilities(windows[alive])
        except Exception as error:
            # A dead or bridged electrode makes a covariance singular, and must not end the run.
            if not (isinstance(error, ValueError) and any(map(_is_singular, windows[alive]))):
                raise RunError(
                    f"The model failed on a window ({cause_of(error)}). Mend it, or use another."
                ) from error
        return p


def _has_signal(windows: FloatArray) -> BoolArray:
    return np.asarray(np.ptp(windows, axis=2).max(axis=1) > _FLAT_UV)


def _is_singular(window: FloatArray) -> bool:
    return bool(np.linalg.matrix_rank(np.atleast_2d(np.cov(window)), rtol=1e-9) < len(window))


def stride_for(window_s: float) -> int:
    """Return the hops in a quarter of a window. Windows that are closer add time, and no more."""
    return max(round(window_s * HOPS_PER_S / 4), 1)


def learnt_hops(n_hops: int, stride: int) -> IntArray:
    """Return every so many of a trial's hops, counted back from its last."""
    return np.arange(n_hops)[::-stride][::-1]


def softmax(scores: FloatArray) -> FloatArray:
    """Return (windows, classes). One column is the log-odds of the second of two classes."""
    scores = scores.reshape(len(scores), -1)
    if scores.shape[1] == 1:
        scores = np.hstack((np.zeros_like(scores), scores))
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def as_payload(file: bytes) -> str:
    if len(file) > MAX_PAYLOAD_BYTES:
        raise InputError(
            f"The model takes {len(file) >> 20} MiB, and the limit is {MAX_PAYLOAD_BYTES >> 20}, "
            "since every recording holds a copy. Use a smaller one."
        )
    return b64encode(file).decode()


def cause_of(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300].rstrip('.')}"
