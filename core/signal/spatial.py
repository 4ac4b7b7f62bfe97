"""Spatial filters: the common average, the two Laplacians, and bipolar pairs."""

import re
from collections.abc import Sequence

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray, Matrix
from rolandic.core.signal.kernels import kernel

DERIVATIONS = ("none", "car", "large-laplacian", "small-laplacian", "bipolar")

_ROWS = {"Fp": 0, "AF": 1, "F": 2, "FC": 3, "FT": 3, "C": 4, "T": 4, "CP": 5, "TP": 5, "P": 6}
_ROWS |= {"PO": 7, "O": 8}
_NAME = re.compile(r"([A-Za-z]+?)(\d+|z)")
_FCZ = (3, 0)
_UNPLACED = (99, 99)


class SpatialFilter(Record):
    """Weights that combine the channels into new ones."""

    labels: tuple[str, ...]
    """What each output is called."""
    weights: Matrix
    """(outputs, input channels)."""


def grid_place(label: str) -> tuple[int, int] | None:
    """Return a 10-10 electrode's row (Fp 0, C 4, O 8) and column (C3 -2, Cz 0, C4 2)."""
    match = _NAME.fullmatch(label)
    if not match or match[1] not in _ROWS:
        return None
    number = 0 if match[2] == "z" else int(match[2])
    column = -((number + 1) // 2) if number % 2 else number // 2
    # The polar rows are short: Fp1 and O1 continue the line of F3, C3 and P3.
    return _ROWS[match[1]], column * (2 if match[1] in ("Fp", "O") else 1)


def left_to_right(channels: Sequence[str]) -> list[int]:
    """Order a cap by columns, so that neighbours stand together. A grid keeps its order."""
    places = [grid_place(label) for label in channels]
    if places.count(None) > len(places) / 2:
        return list(range(len(channels)))
    return sorted(range(len(channels)), key=lambda i: (places[i] or _UNPLACED)[::-1])


def references(name: str, centre: str, available: Sequence[str]) -> tuple[str, ...]:
    """Return the electrodes in `available` whose mean the derivation subtracts from `centre`.

    A Laplacian takes as many of its four neighbours as exist. A bipolar pair takes FCz (Jian
    2017), or the electrode nearest to it that is not on the other side of the head.
    """
    if name == "car":
        return tuple(available)
    here = grid_place(centre)
    if name == "none" or here is None:
        return ()
    placed = {p: label for label in available if label != centre and (p := grid_place(label))}
    if name == "bipolar":
        near = [place for place in placed if place[1] * here[1] >= 0]
        near.sort(key=lambda p: ((p[0] - _FCZ[0]) ** 2 + (p[1] - _FCZ[1]) ** 2, abs(p[1]), p))
        return tuple(placed[place] for place in near[:1])
    step = 2 if name == "large-laplacian" else 1
    around = [(-step, 0), (0, -step), (0, step), (step, 0)]
    places = [(here[0] + down, here[1] + across) for down, across in around]
    return tuple(placed[place] for place in places if place in placed)


def derive(
    name: str, centres: Sequence[str], available: Sequence[str]
) -> tuple[tuple[str, ...], SpatialFilter | None]:
    """Return the electrodes that a derivation at `centres` reads, and its filter over them."""
    if name not in DERIVATIONS:
        raise InputError(f'There is no spatial filter "{name}". Use {", ".join(DERIVATIONS)}.')
    if name == "none":
        return tuple(centres), None
    if name == "bipolar" and not any(grid_place(label) for label in available):
        # With no positions, as on an ECoG strip, each channel is paired with the next.
        order = [*available, *available[-2:-1]]
        against = {centre: tuple(order[order.index(centre) + 1 :][:1]) for centre in centres}
    else:
        against = {centre: references(name, centre, available) for centre in centres}
    isolated = [centre for centre, others in against.items() if not set(others) - {centre}]
    if isolated:
        raise InputError(
            f"The {name} filter finds no neighbour for {', '.join(isolated[:10])}. "
            "Name the electrodes with `montage=`, or choose other channels or another filter."
        )
    read = dict.fromkeys([*centres, *(label for others in against.values() for label in others)])
    columns = {label: column for column, label in enumerate(read)}
    weights = np.eye(len(centres), len(read))
    for row, centre in enumerate(centres):
        weights[row, [columns[label] for label in against[centre]]] -= 1 / len(against[centre])
    labels = [f"{c}-{against[c][0]}" if name == "bipolar" else c for c in centres]
    return tuple(read), SpatialFilter(labels=labels, weights=weights)


class Mixer:
    """Applies (outputs, inputs) weights to each sample. Unlike BLAS, it sums in one fixed order."""

    def __init__(self, weights: Matrix | FloatArray) -> None:
        self._weights = np.array(weights, dtype=np.float64).T.copy()

    def push(self, samples: FloatArray) -> FloatArray:
        if samples.shape[1] != len(self._weights):
            raise ValueError(f"expected {len(self._weights)} channels, got {samples.shape[1]}")
        return _mix(np.array(samples, dtype=np.float64, order="C"), self._weights)


@kernel
def _mix(samples: FloatArray, weights: FloatArray) -> FloatArray:
    mixed = np.zeros((len(samples), weights.shape[1]))
    for t in range(len(samples)):
        for i in range(len(weights)):
            x = samples[t, i]
            for j in range(weights.shape[1]):
                mixed[t, j] += x * weights[i, j]
    return mixed
