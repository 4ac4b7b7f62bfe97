"""`bridged`: one channel is another's copy. Gel that joins neighbours is only worth a note."""

from collections.abc import Sequence

import numpy as np

from rolandic.core.engine.alerts.distances import distances
from rolandic.core.signals.arrays import BoolArray, FloatArray, IntArray
from rolandic.core.signals.hops import HOPS_PER_S
from rolandic.core.signals.spatial import grid_place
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
        self._pairs = ~np.eye(len(labels), dtype=bool)
        self.restart()

    def restart(self) -> None:
        self._span: list[FloatArray] = []
        self._shares = np.ones(self._pairs.shape)

    def push(self, samples_uv: FloatArray, alive: BoolArray) -> None:
        """Take a hop of the band-passed channels, and which of them carry a signal."""
        self._span.append(samples_uv)
        if len(self._span) < _SPAN_HOPS:
            return
        span, self._span = np.concatenate(self._span), []
        earlier, self._shares = self._shares, self._measure(span, alive)
        shares = np.maximum(earlier, self._shares)
        bridged = shares < _BRIDGED
        by_gel = _components((np.minimum(earlier, self._shares) < _LINKED) & self._neighbours)
        copied = (shares < _IDENTICAL) | (bridged & (by_gel[:, None] != by_gel))
        self.copies = self._groups(copied)
        self.bridges = self._groups(bridged & ~copied)

    def _measure(self, span_uv: FloatArray, alive: BoolArray) -> FloatArray:
        among = np.outer(alive, alive)
        if not among.any():
            return np.ones(among.shape)
        between = distances(span_uv.T @ span_uv)
        # Many copies shrink the median, and many loose electrodes swell it.
        power = np.median(np.diag(between)[alive]) + 1e-30
        typical = np.clip(np.median(between[among]), 1e-4 * power, 2 * power)
        return np.where(among & self._pairs, between / typical, 1.0)

    def _groups(self, links: BoolArray) -> Groups:
        firsts = _components(links)
        return tuple(
            tuple(self._labels[i] for i in np.flatnonzero(firsts == first).tolist())
            for first in np.flatnonzero(np.bincount(firsts) > 1)
        )


def _components(links: BoolArray) -> IntArray:
    """Return for each channel the first of those that a chain of `links` joins it to."""
    firsts = np.arange(len(links))
    while True:
        reached = np.where(links, firsts, firsts[:, None]).min(axis=1)
        if np.array_equal(reached, firsts):
            return firsts
        firsts = reached[reached]


def bridged_alert(time_s: float, copies: tuple[str, ...]) -> Alert:
    message = (
        f"{', '.join(copies[:-1])} and {copies[-1]} carry the same signal. Look for leads that "
        "touch or share a socket, for gel between the electrodes, and for a channel that is sent "
        "twice. Or go on without the copy."
    )
    return Alert(kind=AlertKind.BRIDGED, time_s=time_s, channels=copies, message=message)
