"""From control to class probabilities, and from those to discrete commands."""

from collections.abc import Sequence

import numpy as np

from rolandic.core.decoding.classes import class_positions
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S

LOG_ODDS = 1.0
"""Of a class against its nearest rival, when the control stands at that class's position."""
_KEPT = 0.96 ** (16 / HOPS_PER_S)
"""The published value is for 16 windows a second. The time constant is 1.5 s."""
_REJECTION = 0.6


class ControlProbabilities:
    """p = softmax(slope · positions · control), which for two classes is logistic regression."""

    def __init__(self, classes: Sequence[str]) -> None:
        positions = class_positions(classes)
        nearest = (positions @ positions.T - 3 * np.eye(len(classes))).max()
        self._weights = positions * LOG_ODDS / (1 - nearest)

    def __call__(self, control: FloatArray) -> list[float]:
        scores = self._weights @ control
        odds = np.exp(scores - scores.max())
        probabilities: list[float] = (odds / odds.sum()).tolist()
        return probabilities


class EvidenceAccumulator:
    """P ← αP + (1 − α)p, until a class passes the threshold and P starts again (Perdikis 2018).

    A window that is too uncertain is skipped. Both levels apply to the likeliest class's share of
    the two likeliest, so that they mean the same for any number of classes.
    """

    def __init__(self, n_classes: int, threshold: float, refractory_s: float) -> None:
        self._evidence = self._uniform = [1 / n_classes] * n_classes
        self._threshold = threshold
        self._refractory_hops = round(refractory_s * HOPS_PER_S)
        self._hops_to_wait = 0

    def push(self, probabilities: Sequence[float] | None) -> int | None:
        """Take a hop, and return the class that it commands. None discards the evidence so far."""
        waits, self._hops_to_wait = self._hops_to_wait > 0, max(self._hops_to_wait - 1, 0)
        if probabilities is None:
            self._evidence = self._uniform
        if probabilities is None or waits or _lead(probabilities) <= _REJECTION:
            return None
        pairs = zip(self._evidence, probabilities, strict=True)
        evidence = self._evidence = [_KEPT * old + (1 - _KEPT) * new for old, new in pairs]
        if _lead(evidence) < self._threshold:
            return None
        self._evidence, self._hops_to_wait = self._uniform, self._refractory_hops
        return evidence.index(max(evidence))


def _lead(probabilities: Sequence[float]) -> float:
    second, first = sorted(probabilities)[-2:]
    return first / (first + second) if first else 0.5
