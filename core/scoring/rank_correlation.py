"""Spearman's rank correlation, with its interval."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rolandic.core.scoring.accuracy import Z_95

FEWEST_PAIRS = 5


class RankCorrelation(NamedTuple):
    """Spearman's rho, and its 95 % interval."""

    rho: float
    interval: tuple[float, float]


def rank_correlation(x: Sequence[float], y: Sequence[float]) -> RankCorrelation | None:
    """Return None for too few pairs, or where one of the two does not vary.

    atanh(rho) has the variance (1 + rho²/2) / (n − 3) (Bonett and Wright 2000). A perfect order
    takes the far limit of one with two neighbours swapped, or its interval would have no width.
    """
    from scipy.stats import spearmanr

    if (n := len(x)) < FEWEST_PAIRS or len(set(x)) == 1 or len(set(y)) == 1:
        return None
    rho, nearly_one = float(spearmanr(x, y).statistic), 1 - 12 / (n**3 - n)
    centre = max(min(rho, nearly_one), -nearly_one)
    reach = Z_95 * math.sqrt((1 + centre**2 / 2) / (n - 3))
    low, high = (math.tanh(math.atanh(centre) + side * reach) for side in (-1, 1))
    return RankCorrelation(rho, (min(low, rho), max(high, rho)))
