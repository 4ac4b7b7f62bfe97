"""How good a set of choices was, and how good chance alone would have been."""

import math
from collections import Counter
from collections.abc import Collection, Hashable


def balanced_accuracy(asked: Collection[Hashable], chosen: Collection[Hashable]) -> float:
    """Return the mean of the targets' hit rates, which favouring one target cannot raise."""
    counts = Counter(asked)
    hits = Counter(a for a, c in zip(asked, chosen, strict=True) if a == c)
    return sum(hits[target] / counts[target] for target in sorted(counts, key=str)) / len(counts)


def chance_level(
    asked: Collection[Hashable], chosen: Collection[Hashable], n_targets: int
) -> float:
    """Return the hit rate of the same choices made blindly, and at least one in `n_targets`.

    It is higher where the choices favour the target that was asked for most.
    """
    counts = Counter(asked)
    by_habit = sum(counts[choice] for choice in chosen) / len(asked) ** 2 if asked else 0.0
    return max(1 / n_targets, by_habit)


def wolpaw_bits(accuracy: float, n_targets: int) -> float:
    """Return the bits in one trial (Wolpaw 2002). Below chance there are none."""
    if accuracy <= 1 / n_targets:
        return 0.0
    bits = math.log2(n_targets) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (n_targets - 1))
    return bits
