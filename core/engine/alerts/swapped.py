"""`swapped`: two leads are in each other's sockets, or two channels have each other's names."""

from collections.abc import Container, Iterable

from rolandic.core.signal.swaps import Pair, swap_message
from rolandic.core.tasks.alert import Alert, AlertKind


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
