"""What the features of pairs of signals share."""

from itertools import combinations
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from rolandic.core.signal.arrays import ComplexArray, FloatArray, IntArray
from rolandic.core.signal.features.feature import FLOOR, Feature, value_names
from rolandic.core.signal.filters import AnalyticFilter
from rolandic.core.signal.kernels import kernel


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
