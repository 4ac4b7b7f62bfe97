"""Scores over sessions: a group's curve, and one figure for each subject's."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from rolandic.core.scoring.binomial import SIGNIFICANCE

Curve = Mapping[int, float]
"""One subject's score in each session that has one, by the session's number."""


class SessionMean(NamedTuple):
    """The mean score of the subjects who have one in a session."""

    session: int
    n_subjects: int
    mean: float
    interval: tuple[float, float] | None
    """95 %, by Student's t over subjects. One subject gives none."""


def group_curve(curves: Iterable[Curve]) -> list[SessionMean]:
    """Count each subject once a session, however many trials they did."""
    from scipy.special import stdtrit

    curves, means = list(curves), []
    for session in sorted({session for curve in curves for session in curve}):
        scores = [curve[session] for curve in curves if session in curve]
        n, mean, interval = len(scores), float(np.mean(scores)), None
        if n > 1:
            reach = float(stdtrit(n - 1, 1 - SIGNIFICANCE / 2) * np.std(scores, ddof=1) / n**0.5)
            interval = (mean - reach, mean + reach)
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


CURVE_FIGURES: dict[str, Callable[[Curve], float | None]] = {
    "mean": _mean,
    "last": _last,
    "change": _change,
    "slope": _slope,
}
"""Each gives None for a subject with too few sessions. The slope is by least squares."""
