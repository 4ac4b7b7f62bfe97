"""The difference between two hit rates on the same trials."""

import numpy as np
from numpy.typing import ArrayLike

from rolandic.core.record import Record
from rolandic.core.scoring.accuracy import Z_95


class PairedDifference(Record):
    """One hit rate less another."""

    difference: float
    n_trials: int
    interval: tuple[float, float] | None
    """At 95 %. None, like `p_value`, if either was scored on its own training data."""
    p_value: float | None
    """Two-sided."""

    def in_words(self) -> str:
        points = f"{100 * self.difference:+.0f} points on {self.n_trials} trials"
        if self.interval is None:
            return f"{points} (no test: on a model's own training data)".replace("-", "−")
        low, high = (100 * limit for limit in self.interval)
        return f"{points} (95 % interval {low:+.0f} to {high:+.0f})".replace("-", "−")


def paired_difference(first: ArrayLike, second: ArrayLike) -> PairedDifference:
    """Each holds whether each trial was a hit.

    The test is McNemar's exact one. The interval is that of Agresti and Min (2005), which adds
    half a trial to each cell of the two-by-two table.
    """
    from scipy.stats import binomtest

    gains = np.asarray(first, dtype=np.int64) - np.asarray(second, dtype=np.int64)
    won, lost, n = int((gains > 0).sum()), int((gains < 0).sum()), len(gains) + 2
    centre, reach = (won - lost) / n, Z_95 * np.sqrt(won + lost + 1 - (won - lost) ** 2 / n) / n
    return PairedDifference(
        difference=gains.mean(),
        n_trials=len(gains),
        interval=(max(centre - reach, -1.0), min(centre + reach, 1.0)),
        p_value=binomtest(won, won + lost).pvalue if won + lost else 1.0,
    )
