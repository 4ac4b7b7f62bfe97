"""What a feature is: frozen settings that give a causal stage and a pure measure of a window."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, model_validator

from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import WINDOW_S
from rolandic.core.signal.spatial import SpatialFilter

StageOutput = NDArray[Any]
"""What a stage gives: real or complex, with one row for each sample."""
Measure = Callable[[StageOutput], FloatArray]

FLOOR = 1e-20
"""Keeps the logarithm and the phase of a flat channel finite."""


def _rising(band_hz: tuple[float, float]) -> tuple[float, float]:
    if not 0 < band_hz[0] < band_hz[1]:
        raise ValueError("a band is two rising frequencies above 0")
    return band_hz


BandHz = Annotated[tuple[float, float], AfterValidator(_rising)]


class Stage(Protocol):
    """A causal step that keeps its state between calls, and that `copy.deepcopy` can copy."""

    def push(self, samples: FloatArray) -> StageOutput: ...


class Feature(Record):
    """A measure of the last `window_s` of preprocessed `channels`, after `spatial` and a stage."""

    kind: str
    """Its key in `registry.FEATURES`."""
    channels: tuple[str, ...] = Field(min_length=1)
    spatial: SpatialFilter | None = None
    window_s: float = Field(default=WINDOW_S, ge=0.05, le=60)

    @model_validator(mode="after")
    def _filter_fits(self) -> Self:
        if self.spatial:
            shape = len(self.spatial.labels), len(self.channels)
            if np.shape(self.spatial.weights) != shape:
                raise ValueError(f"the spatial filter must be {shape[0]} by {shape[1]}")
        return self

    @property
    def signals(self) -> tuple[str, ...]:
        """The names of the columns that reach the stage."""
        return self.spatial.labels if self.spatial else self.channels

    @property
    def top_hz(self) -> float:
        """The highest frequency that it reads, which decides how far the signal is decimated."""
        return 40.0

    @property
    def freqs_hz(self) -> tuple[float, ...]:
        """The centres of its bins or bands, if it has any."""
        return ()

    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """Name each value of the measure, flattened."""

    def stage(self, rate_hz: float) -> Stage | None:
        """Return a fresh stage for a signal at `rate_hz`, which is the rate after decimation."""
        return None

    @abstractmethod
    def measure(self, rate_hz: float) -> Measure:
        """Return the function from a staged window to values. It keeps no state."""


def floored_log(values: FloatArray) -> FloatArray:
    return np.log(values + FLOOR)


def value_names(what: str, rows: Sequence[str], freqs_hz: Sequence[float]) -> tuple[str, ...]:
    return tuple(f"{what} {row}, {freq_hz:g} Hz" for row in rows for freq_hz in freqs_hz)
