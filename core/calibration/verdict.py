"""A calibration's score in words."""

from collections.abc import Sequence

import numpy as np

from rolandic.core.scoring.binomial import p_in_words
from rolandic.core.scoring.cross_validated import HeldOutScore

_AMPLE_TRIALS = 20
"""Of each class: with fewer, even a fair skill often cannot be told from chance."""


def _figures(score: HeldOutScore) -> str:
    counts = score.confusion.sum(axis=1)
    low, high, chance = _percentages(score)
    p_value = p_in_words(score.p_value)
    weighed = ", with each class weighed equally" if np.ptp(counts) > 1 else ""
    return (
        f"{score.accuracy:.0%} of {counts.sum()} held-out trials were right{weighed} (95% "
        f"interval {low}% to {high}%), where chance is {chance}% (one-sided {p_value})."
    )


def _percentages(score: HeldOutScore) -> list[int]:
    """Return the interval's ends, and chance."""
    return [round(100 * share) for share in (*score.interval, score.chance)]


def doubtful_verdict(score: HeldOutScore, doubts: Sequence[str]) -> str:
    """Of trials whose score, however high, may not come from imagery."""
    return f"The model is not usable, whatever its score. {' '.join(doubts)} {_figures(score)}"


def verdict(score: HeldOutScore, otherwise: str) -> str:
    """`otherwise` says what becomes of a model that is not usable."""
    counts, figures = score.confusion.sum(axis=1), _figures(score)
    low, high, chance = _percentages(score)
    if score.significant and low > chance:
        return f"The model is usable. {figures}"
    if score.significant:
        return (
            f"The model is usable, but only just. {figures} The interval, which is two-sided, "
            "still includes chance; more trials would settle it."
        )
    result = "cannot be told from" if low <= chance <= high else "is not surely better than"
    more = (
        f"{_AMPLE_TRIALS} or more trials of each class" if min(counts) < _AMPLE_TRIALS else "again"
    )
    return (
        f"The result {result} chance, as is common in a first session. {figures} "
        "Check the electrodes over the motor cortex, ask the subject to feel the movement rather "
        f"than picture it, or try real movements first; then record {more}. {otherwise}"
    )


def optimistic_verdict(score: HeldOutScore, otherwise: str, stands_out: bool) -> str:
    """Of features that were chosen by hand. `stands_out`: one passes the r² map's threshold."""
    caveat = (
        "This accuracy is optimistic if the features were chosen after seeing these trials: only "
        "a new run gives a fair one."
    )
    if stands_out or not score.significant:
        return f"{verdict(score, otherwise)} {caveat}"
    return (
        f"The model is not shown to be usable. {score.accuracy:.0%} of held-out trials were right, "
        f"but shuffled labels often give a cell of the r² map as strong as these. {caveat}"
    )
