"""`bridged`: one channel is another's copy. Gel that joins neighbours is only worth a note."""

from collections.abc import Sequence

import numpy as np

from rolandic.core.engine.alerts.distances import distances
from rolandic.core.signal.arrays import BoolArray, FloatArray, IntArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.spatial import grid_place
from rolandic.core.tasks.alert import Alert, AlertKind

Groups = tuple[tuple[str, ...], ...]

_SPAN_HOPS = 2 * HOPS_PER_S
_NEIGHBOUR_STEPS = 2
"""On the 10-10 grid, since many caps have only every second place."""

# Each limit is a share of the median distance between electrodes.
_IDENTICAL = 0.01**2
"""Closer than two inputs of an amplifier can be, each with a noise of its own."""
_BRIDGED = 0.08**2
_LINKED = 0.2**2
"""Looser, so that a weak link does not make the ends of a chain of gel look like copies."""


class BridgeDetector:
    """Groups the channels that carry the same signal, in two spans of two seconds on end."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.bridges: Groups = ()
        """The groups that gel could have joined."""
        self.copies: Groups = ()
        """The groups that it could not: they are too alike, or too far apart."""
        self._labels = labels
        places = np.array([grid_place(label) or (np.nan, np.nan) for label in labels])
        steps = np.abs(places[:, None] - places).max(axis=2)
        self._neighbours = np.nan_to_num(steps) <= _NEIGHBOUR_STEPS
        self._pairs = np.transpose(np.triu_indices(len(labels), 1))
        self._flat_pairs = self._pairs @ (len(labels), 1)
        self.restart()

    def restart(self) -> None:
        self._span: list[FloatArray] = []
        self._hops = 0
        self._shares = np.ones(len(self._pairs))

    def push(self, samples_uv: FloatArray, n_hops: int, alive: BoolArray) -> None:
        """Take some hops of the band-passed channels, and which of them carry a signal."""
        self._span.append(samples_uv)
        self._hops += n_hops
        if self._hops < _SPAN_HOPS:
            return
        earlier, self._shares = self._shares, self._measure(np.concatenate(self._span), alive)
        self._span, self._hops = [], 0
        close = np.flatnonzero(np.minimum(earlier, self._shares) < _LINKED)
        pairs, shares = self._pairs[close], np.maximum(earlier[close], self._shares[close])
        by_gel = np.array(self._chains(pairs[self._neighbours[pairs[:, 0], pairs[:, 1]]]))
        bridged = shares < _BRIDGED
        copied = (shares < _IDENTICAL) | (bridged & (by_gel[pairs[:, 0]] != by_gel[pairs[:, 1]]))
        self.copies = self._groups(pairs[copied])
        self.bridges = self._groups(pairs[bridged & ~copied])

    def _measure(self, span_uv: FloatArray, alive: BoolArray) -> FloatArray:
        """Return each pair's distance, as a share of the typical one."""
        between = distances(span_uv.T @ span_uv)
        among = np.outer(alive, alive).take(self._flat_pairs)
        if not among.any():
            return np.ones(len(among))
        of_pairs = between.take(self._flat_pairs)
        # Many copies shrink the median, and many loose electrodes swell it.
        power = _median(between.diagonal()[alive]) + 1e-30
        typical = min(max(_median(of_pairs[among]), 1e-4 * power), 2 * power)
        return np.where(among, of_pairs / typical, 1.0)

    def _chains(self, pairs: IntArray) -> list[int]:
        """Return for each channel the first of those that a chain of these pairs joins it to."""
        firsts = list(range(len(self._labels)))
        for one, other in pairs.tolist():
            if firsts[one] != firsts[other]:
                low, high = sorted((firsts[one], firsts[other]))
                firsts = [low if first == high else first for first in firsts]
        return firsts

    def _groups(self, pairs: IntArray) -> Groups:
        groups: dict[int, list[str]] = {}
        for label, first in zip(self._labels, self._chains(pairs), strict=True):
            groups.setdefault(first, []).append(label)
        return tuple(tuple(group) for group in groups.values() if len(group) > 1)


def _median(values: FloatArray) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def bridged_alert(time_s: float, copies: tuple[str, ...]) -> Alert:
    message = (
        f"{', '.join(copies[:-1])} and {copies[-1]} carry the same signal. Look for leads that "
        "touch or share a socket, for gel between the electrodes, and for a channel that is sent "
        "twice. Or go on without the copy."
    )
    return Alert(kind=AlertKind.BRIDGED, time_s=time_s, channels=copies, message=message)
