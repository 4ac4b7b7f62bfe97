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


def bits_per_trial(accuracy: float, asked: Collection[Hashable], n_targets: int) -> float:
    """Return H(choice) − H(choice | cue), with the cues as frequent as they were in `asked`.

    As in Wolpaw 2002, every target is hit with the same `accuracy`, and misses spread evenly. With
    equally frequent cues, this is therefore Wolpaw's formula. Below chance there are no bits.
    """
    if accuracy <= 1 / n_targets:
        return 0.0
    miss = (1 - accuracy) / (n_targets - 1)
    cues = [count / len(asked) for count in Counter(asked).values()]
    cues += [0.0] * (n_targets - len(cues))
    choices = [share * accuracy + (1 - share) * miss for share in cues]
    return max(_entropy(choices) - _entropy([accuracy, *[miss] * (n_targets - 1)]), 0.0)


def _entropy(shares: Collection[float]) -> float:
    return -math.fsum(share * math.log2(share) for share in shares if share)
