"""Whether the subjects of one arm could tell which arm they were in."""

import math
from typing import NamedTuple

from rolandic.core.scoring.binomial import Z_95

BLIND_WITHIN = 0.2
"""By convention, an index nearer to zero than this counts as blind."""


class BlindingIndex(NamedTuple):
    """Bang's index (2004): 1 if all guessed their arm, 0 for blind guesses, -1 if all erred."""

    value: float
    standard_error: float
    interval: tuple[float, float]
    """95 %, with one right and one wrong guess added: a few who all agree have no spread."""


def bang_index(right: int, wrong: int, unsure: int) -> BlindingIndex:
    """Return the share of right guesses less that of wrong ones, of at least one answer."""
    centre, error = _share_difference(right + 1, wrong + 1, unsure)
    interval = max(centre - Z_95 * error, -1.0), min(centre + Z_95 * error, 1.0)
    return BlindingIndex(*_share_difference(right, wrong, unsure), interval)


def _share_difference(right: int, wrong: int, unsure: int) -> tuple[float, float]:
    """Return it with its standard error."""
    n = right + wrong + unsure
    difference = (right - wrong) / n
    return difference, math.sqrt(((right + wrong) / n - difference**2) / n)
