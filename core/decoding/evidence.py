"""From control to class probabilities, and from those to discrete commands."""

import math
from collections import deque
from collections.abc import Sequence

from rolandic.core.decoding.classes import class_positions
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S

_REACH = 0.5
"""How far toward its class's position the mean control is taken to lie."""
_LAG_HOPS = HOPS_PER_S // 2
"""Windows this far apart share no samples, and as a rule have the same class."""
_FIRST_NOISE, _LEAST_NOISE = 1.5, 0.25
_NOISE_HOPS = HOPS_PER_S, 30 * HOPS_PER_S
"""The weight of the noise's estimate: at a run's start, and at most."""
_WILDEST = 9.0
_KEPT = 0.96 ** (16 / HOPS_PER_S)
"""The published value is for 16 windows a second. The time constant is 1.5 s."""
_REJECTION = 0.6


class ControlProbabilities:
    """p = softmax(reach · positions · control / σ²): the posterior under Gaussian noise.

    σ² is half the mean square of the control's change over half a second, which needs no label.
    So a steady control is believed, and a jittery one is not.
    """

    def __init__(self, classes: Sequence[str]) -> None:
        self._means = _REACH * class_positions(classes)
        self._recent: deque[FloatArray] = deque(maxlen=_LAG_HOPS)
        self._noise, self._weight = _FIRST_NOISE, _NOISE_HOPS[0]

    def push(self, control: FloatArray) -> list[float]:
        if len(self._recent) == _LAG_HOPS:
            change = control - self._recent[0]
            noise = min(float(change @ change) / (2 * len(change)), _WILDEST * self._noise)
            self._weight = min(self._weight + 1, _NOISE_HOPS[1])
            self._noise = max(self._noise + (noise - self._noise) / self._weight, _LEAST_NOISE)
        self._recent.append(control)
        scores = (self._means @ control).tolist()
        odds = [math.exp((score - max(scores)) / self._noise) for score in scores]
        return [one / sum(odds) for one in odds]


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
