"""The contract that every decoder meets.

A `Trainer` (training/trainer.py) fits on windows from the live chain, and gives features and a
`StoredReadout`. Together they are a `Model`, which is saved as JSON. In a run, the read-out is
started, predicts each window's control, and may adapt after each trial.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Protocol, TypeVar

import numpy as np
from pydantic import Field, field_validator

from rolandic.core.decoding.adaptation import AdaptMode
from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.setting import setting
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.feature import Feature

Band = tuple[float, float]
_Feature = TypeVar("_Feature", bound=Feature)
MAX_BANDS = 12


class RunningReadout(Protocol):
    """A read-out in use. It reads no clock and draws no chance, so that runs verify."""

    def control(self, features: FloatArray) -> FloatArray:
        """Return (axes,) for one hop's features, or (hops, axes) for several."""

    def z_scores(self, features: FloatArray) -> FloatArray:
        """Return one hop's inputs as an operator sees them: one for each of `input_names`."""

    @property
    def gained_weights(self) -> FloatArray:
        """(axes, inputs): the control for one unit of each of those."""

    def learn(self, features: FloatArray, position: FloatArray) -> None:
        """Adapt to (hops, features) of a scored trial, whose target stood at `position`."""

    def follow(self, features: FloatArray, position: FloatArray, *, trial: bool = True) -> None:
        """Adapt to (hops, features) with no label, which on average ask for `position`.

        In a task with no trials, a stretch of signal stands in for one, and `trial` is false.
        """

    def frozen(self) -> "StoredReadout":
        """Return it as it has adapted."""


class StoredReadout(Record):
    """What turns a window's features into control, as a model stores it."""

    kind: str
    step: float = Field(default=0.1, ge=0, le=1)
    """The step size of normalised LMS, per trial."""

    @abstractmethod
    def start(self, positions: FloatArray, missing: Sequence[int] = ()) -> RunningReadout:
        """`positions` is (classes, axes). The first feature's `missing` channels are estimates."""

    @abstractmethod
    def check(self, n_features: int, n_axes: int) -> None:
        """Raise a ValueError unless it takes so many features to so many axes."""

    def adapts(self, mode: AdaptMode) -> bool:
        """Whether a trial can change it in this mode."""
        return True

    def input_names(self, feature_names: Sequence[str]) -> tuple[str, ...]:
        return tuple(feature_names)


class DecoderSettings(Record):
    """The settings that decoders share. One that is None is left to the decoder."""

    window_s: float | None = setting(
        None,
        "Window",
        "The seconds of signal behind each control value. Default: 0.4.",
        rare=True,
        words={"none": "The decoder's"},
        ge=0.05,
        le=10,
    )
    band_hz: tuple[float, ...] | None = setting(
        None,
        "Frequency bands",
        "The edges of a band, like 8,30, or of several, like 8,13,15,30. Default: the decoder's.",
        metavar="LOW,HIGH,...",
        rare=True,
        words={"none": "The decoder's"},
    )
    lms_step: float | None = setting(
        None,
        "LMS step",
        "How far each trial moves the weights, from 0 to 1. Default: the model's, which is 0.1 "
        "for Rolandic's own decoders and 0 for a classifier.",
        rare=True,
        words={"none": "The decoder's"},
        ge=0,
        le=1,
    )

    @field_validator("band_hz", mode="before")
    @classmethod
    def _flattened(cls, bands: object) -> object:
        return np.ravel(bands).tolist() if isinstance(bands, list | tuple | np.ndarray) else bands

    @field_validator("band_hz")
    @classmethod
    def _rising_pairs(cls, edges: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if edges is None:
            return None
        pairs = list(zip(edges[::2], edges[1::2], strict=False))
        if (
            len(edges) % 2
            or not 0 < len(pairs) <= MAX_BANDS
            or any(not 0 < a < b for a, b in pairs)
        ):
            raise ValueError(f"it must be 1 to {MAX_BANDS} pairs of rising frequencies, like 8,30")
        return edges

    @property
    def bands_hz(self) -> tuple[Band, ...]:
        edges = self.band_hz or ()
        return tuple(dict.fromkeys(zip(edges[::2], edges[1::2], strict=True)))

    def one_band_hz(self, default: Band) -> Band:
        if len(self.bands_hz) > 1:
            raise InputError("This decoder reads one band. Give `band_hz=` two edges, like 8,30.")
        return self.bands_hz[0] if self.bands_hz else default

    def windowed(self, feature: _Feature) -> _Feature:
        return feature.replace(window_s=self.window_s)
