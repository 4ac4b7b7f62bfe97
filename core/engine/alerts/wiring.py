"""Faults of the leads and the driver: `bridged`, `swapped`, and a signal that is not EEG."""

from collections.abc import Container, Iterable, Sequence
from itertools import pairwise

import numpy as np

from rolandic.core.engine.alerts.levels import distances
from rolandic.core.signal.arrays import BoolArray, FloatArray, IntArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.spatial import grid_place
from rolandic.core.signal.swaps import Pair, swap_message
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
    """Finds bridged and duplicated channels, by their distances in two consecutive 2 s spans."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.bridges: Groups = ()
        """The groups that gel could have joined."""
        self.copies: Groups = ()
        """The groups that are too alike, or too far apart, for gel to explain."""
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
        by_gel = np.array(self._components(pairs[self._neighbours[pairs[:, 0], pairs[:, 1]]]))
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

    def _components(self, pairs: IntArray) -> list[int]:
        """Label the connected components of these pairs, each by its first channel."""
        firsts = list(range(len(self._labels)))
        for one, other in pairs.tolist():
            if firsts[one] != firsts[other]:
                low, high = sorted((firsts[one], firsts[other]))
                firsts = [low if first == high else first for first in firsts]
        return firsts

    def _groups(self, pairs: IntArray) -> Groups:
        groups: dict[int, list[str]] = {}
        for label, first in zip(self._labels, self._components(pairs), strict=True):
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


class SwapDetector:
    """Reports each pair that a `SwapFinder` finds once, if the run uses either of the two."""

    def __init__(self) -> None:
        self._reported: set[Pair] = set()

    def push(self, pairs: Iterable[Pair], used: Container[str], time_s: float) -> list[Alert]:
        new = [
            pair
            for pair in pairs
            if pair not in self._reported and any(label in used for label in pair)
        ]
        self._reported.update(new)
        return [
            Alert(kind=AlertKind.SWAPPED, time_s=time_s, channels=pair, message=swap_message(pair))
            for pair in new
        ]


REPEATING = "the same samples come again and again"
UNRELATED = "the channels have nothing in common any more, as if none touched the head"
_REMEMBERED_S = 5.0
_LASTING_S = 2.4


class NoEegDetector:
    """Finds a driver that loops, and channels that have all turned into separate noise."""

    def __init__(self, rate_hz: float, n_channels: int) -> None:
        self.fault = ""
        """What is wrong with the last samples."""
        self._rate_hz = rate_hz
        self._weights = np.random.default_rng(0).random(n_channels)
        self._newer: set[tuple[float, float]] = set()
        self._older = self._newer.copy()
        self._faulty_samples = 0
        self._reported: set[str] = set()

    def push(self, samples_uv: FloatArray, time_s: float, *, unrelated: bool) -> list[Alert]:
        """Take unfiltered samples, and `Levels.unrelated`."""
        self.fault = REPEATING if self._repeats(samples_uv) else UNRELATED if unrelated else ""
        count = len(samples_uv)
        self._faulty_samples = max(self._faulty_samples + (count if self.fault else -count), 0)
        lasts = self._faulty_samples >= _LASTING_S * self._rate_hz
        if not (self.fault and lasts) or self.fault in self._reported:
            return []
        self._reported.add(self.fault)
        message = (
            f"The signal is no longer EEG: {self.fault}. Check the cap's plug and the amplifier, "
            "and restart its software."
        )
        return [Alert(kind=AlertKind.NOISY, time_s=time_s, message=message)]

    def _repeats(self, samples_uv: FloatArray) -> bool:
        """Every step from one sample to the next has been seen before. A still signal is flat."""
        keys = (samples_uv * self._weights).sum(axis=1).tolist()
        steps = [(one, other) for one, other in pairwise(keys) if one != other]
        seen = sum(step in self._newer or step in self._older for step in steps)
        if len(self._newer) > _REMEMBERED_S * self._rate_hz:
            self._older, self._newer = self._newer, set()
        self._newer.update(steps)
        # Not all, since the steps between two pieces are never seen.
        return len(steps) >= 8 and seen >= 0.9 * len(steps)
