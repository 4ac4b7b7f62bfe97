"""Statistics of a study's arms: learning curves, each subject's outcome, and Bang's index.

Groups are compared on one value per subject. A mixed model of every session would assume a form of
learning curve, and with few subjects per arm a wrong one gives false positives.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from rolandic.core.scoring.accuracy import SIGNIFICANCE, Z_95

Curve = Mapping[int, float]
"""A learning curve: one subject's score by session number."""
BLIND_WITHIN = 0.2
"""By convention, blinding succeeded if Bang's index is within this of zero."""


class SessionMean(NamedTuple):
    """The mean score of the subjects who have one in a session."""

    session: int
    n_subjects: int
    mean: float
    interval: tuple[float, float] | None
    """The 95 % confidence interval, by Student's t over subjects. None for one subject."""


def group_curve(curves: Iterable[Curve]) -> list[SessionMean]:
    """Return the mean learning curve. Subjects weigh equally, whatever their numbers of trials."""
    from scipy.special import stdtrit

    curves, means = list(curves), []
    for session in sorted({session for curve in curves for session in curve}):
        scores = [curve[session] for curve in curves if session in curve]
        n, mean, interval = len(scores), float(np.mean(scores)), None
        if n > 1:
            half_width = float(
                stdtrit(n - 1, 1 - SIGNIFICANCE / 2) * np.std(scores, ddof=1) / n**0.5
            )
            interval = (mean - half_width, mean + half_width)
        means.append(SessionMean(session, n, mean, interval))
    return means


def _mean(curve: Curve) -> float | None:
    return float(np.mean(list(curve.values()))) if curve else None


def _last(curve: Curve) -> float | None:
    return curve[max(curve)] if curve else None


def _change(curve: Curve) -> float | None:
    return curve[max(curve)] - curve[min(curve)] if len(curve) > 1 else None


def _slope(curve: Curve) -> float | None:
    return float(np.polyfit(list(curve), list(curve.values()), 1)[0]) if len(curve) > 1 else None


CURVE_METRICS: dict[str, Callable[[Curve], float | None]] = {
    "mean": _mean,
    "last": _last,
    "change": _change,
    "slope": _slope,
}
"""Summaries of a learning curve; None with too few sessions. The slope is by least squares."""


def like_outcomes(
    curves: Mapping[str, Curve], figure: str, sessions: Sequence[int], *, leavers: bool = False
) -> dict[str, float]:
    """Return each subject's `figure` over the same `sessions`, so that dropouts mimic no effect.

    A subject needs the last session, and for `change` the first too; with `leavers`, any will do.
    The sessions that they lack are filled in, with no regard to groups.
    """
    needed = [] if leavers else [*sessions[-1:], *(sessions[:1] if figure == "change" else ())]
    outcomes = {}
    for subject, curve in curves.items():
        if curve and all(session in curve for session in needed):
            filled = {session: _filled(curve, session, curves.values()) for session in sessions}
            if (value := CURVE_METRICS[figure](filled)) is not None:
                outcomes[subject] = value
    return outcomes


def _filled(curve: Curve, session: int, everyone: Iterable[Curve]) -> float:
    """From the subject's last score before it, or else their first, move as the others did."""
    if session in curve:
        return curve[session]
    known = max((earlier for earlier in curve if earlier < session), default=min(curve))
    changes = [one[session] - one[known] for one in everyone if session in one and known in one]
    return curve[known] + fmean(changes or [0])


class BlindingIndex(NamedTuple):
    """Bang's blinding index (2004): 1 if all guessed their arm, 0 at random, -1 if all erred."""

    value: float
    standard_error: float
    interval: tuple[float, float]
    """95 %, with one right and one wrong guess added, so that unanimity has a non-zero width."""


def bang_index(right: int, wrong: int, unsure: int) -> BlindingIndex:
    """Return the share of right guesses minus that of wrong ones. It needs at least one answer."""
    centre, error = _share_difference(right + 1, wrong + 1, unsure)
    interval = max(centre - Z_95 * error, -1.0), min(centre + Z_95 * error, 1.0)
    return BlindingIndex(*_share_difference(right, wrong, unsure), interval)


def _share_difference(right: int, wrong: int, unsure: int) -> tuple[float, float]:
    """Return the difference of the two proportions, and its standard error."""
    n = right + wrong + unsure
    difference = (right - wrong) / n
    return difference, math.sqrt(((right + wrong) / n - difference**2) / n)
