"""A file of named arrays, and the conversion of its values. Axes of length 1 are squeezed out."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.arrays.variables import Struct
from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.inputs import Marker
from rolandic.core.signal.markers import code_label
from rolandic.core.signal.rates import resolve_rate
from rolandic.core.signal.stream import StreamOverrides

TRIAL_STARTS_WARNING = (
    "The file marks where each trial starts, and not when its cue came. If the cue was later, say "
    "so with `interval_s=`: 2.5,6 for a cue at 2 s, or 3.5,7 for one at 3 s."
)


@dataclass(frozen=True)
class ArrayFile:
    """A file's variables, and the user's overrides."""

    path: Path
    variables: Struct
    overrides: StreamOverrides
    first: int = 1
    """The number by which it counts the first sample."""
    time_axis: int | None = None
    """That of the signal, if the format tells. The trials then come before the channels."""

    def rate_hz(self, stated_hz: float | None) -> float:
        """Return the rate for converting samples to seconds. Raise if none is known."""
        chosen_hz = resolve_rate(self.path.name, stated_hz, self.overrides)
        return stated_hz if stated_hz and 0 < stated_hz < 1e9 else chosen_hz

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn a ValueError, which says what is wrong with the variables, into a message."""
        try:
            with np.errstate(all="ignore"):
                yield
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"Cannot find a recording in {self.path}: {error}. Correct that, or save the "
                "signal alone as a matrix of samples by channels."
            ) from error


def first_of(struct: Struct, *names: str) -> Any:
    return next((struct[name] for name in names if name in struct), None)


def numbers(value: Any) -> FloatArray:
    """Return a vector, which is empty for what holds no numbers. An empty cell is NaN."""
    if isinstance(value, list) and all(isinstance(item, np.ndarray) for item in value):
        return np.array([item.item() if item.size == 1 else np.nan for item in value], np.float64)
    return value.astype(np.float64).ravel() if isinstance(value, np.ndarray) else np.empty(0)


def number(value: Any) -> float | None:
    found = numbers(value)
    return float(found[0]) if len(found) and (found == found[0]).all() else None


def texts(value: Any) -> list[str]:
    """Return a cell, a matrix of characters or a vector of codes as one text each."""
    if isinstance(value, np.ndarray):
        codes, places = np.unique(numbers(value), return_inverse=True)
        labels = [code_label(code) if np.isfinite(code) else "" for code in codes]
        return [labels[place] for place in places.tolist()]
    if isinstance(value, list):
        return [next(iter(texts(item)), "") for item in value]
    return [value] if isinstance(value, str) else []


def structs(value: Any, field: str) -> list[Struct]:
    """Return the structs with this field in a cell, in an array of structs, or alone.

    An array of structs is loaded as one whose fields are lists, so `field` must not be a cell.
    """
    if isinstance(value, list):
        return [struct for item in value for struct in structs(item, field)]
    if not isinstance(value, dict) or field not in value:
        return []
    if not isinstance(value[field], list):
        return [value]
    count = len(value[field])
    lists = {key: v for key, v in value.items() if isinstance(v, list) and len(v) == count}
    return [{key: items[i] for key, items in lists.items()} for i in range(count)]


def by_samples(value: Any, n_channels: int = 0) -> RawArray:
    """Return a matrix as (samples, channels). Unless their count is known, channels are fewer."""
    if not isinstance(value, np.ndarray) or value.ndim > 2:
        raise ValueError("its signal is not a matrix of numbers")
    matrix = value.reshape(-1, 1) if value.ndim < 2 else value
    if n_channels in matrix.shape:
        return matrix if matrix.shape[1] == n_channels else matrix.T
    return matrix if len(matrix) >= matrix.shape[1] else matrix.T


def markers_at(
    positions: FloatArray, labels: Iterable[str], durations_s: FloatArray | None = None
) -> list[Marker]:
    """Return a marker for each label that is not empty. Positions count samples from 1."""
    labels = list(labels)
    if len(labels) != len(positions):
        raise ValueError(f"it has {len(positions)} positions for {len(labels)} events")
    if durations_s is None or len(durations_s) != len(positions):
        durations_s = np.zeros(len(positions))
    return [
        Marker(label=label, row=round(position) - 1, duration_s=s if 0 < s < 1e9 else 0.0)
        for position, label, s in zip(positions.tolist(), labels, durations_s.tolist(), strict=True)
        if label and abs(position) < 1e15
    ]


def class_labels(codes: FloatArray, names: list[str]) -> list[str]:
    """Return each code's class, counted from 1, or else the code. NaN is a withheld class."""
    by_code = {float(code): name for code, name in enumerate(names, 1)}
    found = set(codes[np.isfinite(codes)].tolist())
    if len(names) == 2 and -1 in found and found <= {-1, 1}:
        by_code = {-1.0: names[0], 1.0: names[1]}
    elif not found <= by_code.keys():
        by_code = {}
    return [
        by_code.get(code) or (code_label(code) if np.isfinite(code) else "unlabelled")
        for code in codes.tolist()
    ]


def one_rate(rates: Iterable[float | None]) -> float | None:
    if len(stated := {rate for rate in rates if rate}) > 1:
        raise ValueError("its runs differ in their rates")
    return stated.pop() if stated else None
