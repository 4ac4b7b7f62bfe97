"""The base classes of features: frozen settings, a causal stage and a measure of a window."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Annotated, Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, model_validator

from rolandic.core.record import Record
from rolandic.core.signal.arrays import ComplexArray, FloatArray, IntArray
from rolandic.core.signal.filters import AnalyticFilter
from rolandic.core.signal.hops import WINDOW_S
from rolandic.core.signal.kernels import kernel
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

    decimated: ClassVar[bool] = True
    """Whether a fast signal may be decimated for it."""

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


class PairFeature(Feature):
    """A feature of pairs of signals, whose measure is (pairs, bands)."""

    pairs: tuple[tuple[str, str], ...] | None = Field(default=None, min_length=1)
    """None is every pair of the signals."""

    @model_validator(mode="after")
    def _pairs_exist(self) -> Self:
        if len(self.signals) < 2 or not {s for p in self.pairs or () for s in p} <= {*self.signals}:
            raise ValueError("a pair is two of the feature's signals")
        return self

    @property
    def pair_labels(self) -> tuple[tuple[str, str], ...]:
        return self.pairs or tuple(combinations(self.signals, 2))

    def pair_columns(self) -> tuple[IntArray, IntArray]:
        """Return the column of each pair's first signal, and that of its second."""
        columns = {label: column for column, label in enumerate(self.signals)}
        first, second = np.array([[columns[a], columns[b]] for a, b in self.pair_labels]).T
        return first.copy(), second.copy()

    def names(self) -> tuple[str, ...]:
        pairs = [f"{a}~{b}" for a, b in self.pair_labels]
        return value_names(self.kind.upper(), pairs, self.freqs_hz)


class PhaseStage:
    """A bank of causal analytic filters that gives exp(iφ) as (samples, bands, signals)."""

    def __init__(self, taps: ComplexArray) -> None:
        self._filter = AnalyticFilter(taps)

    def push(self, samples: FloatArray) -> ComplexArray:
        return unit_phasors(self._filter.push(samples))


def unit_phasors(analytic: ComplexArray) -> ComplexArray:
    """Return exp(iφ) of each value. A flat signal has no phase, and gives 0."""
    flat = np.array(analytic, dtype=np.complex128, order="C").reshape(-1)
    _normalise(flat.view(np.float64))
    return flat.reshape(analytic.shape)


def frames(window: FloatArray, length: int, step: float) -> FloatArray:
    """Return (frames, signals, length), `step` samples apart. The last ends with the window."""
    length = min(length, len(window))
    spare = len(window) - length
    starts = spare - np.rint(np.arange(int(spare / step + 1e-9), -1, -1) * step).astype(np.int64)
    return np.ascontiguousarray(window[starts[:, None] + np.arange(length)].swapaxes(1, 2))


@kernel
def _normalise(parts: FloatArray) -> None:
    for i in range(len(parts) // 2):
        shrink = 1 / np.sqrt(parts[2 * i] ** 2 + parts[2 * i + 1] ** 2 + FLOOR**2)
        parts[2 * i] *= shrink
        parts[2 * i + 1] *= shrink
