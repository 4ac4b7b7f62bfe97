"""How often a study with no effect finds one: python -m benchmarks.null_studies [STUDIES]

Each simulated study has four sessions, in which both groups learn equally on average. Each
simulated clinical trial has a score from 0 to 66, at a baseline and at the end.
"""

import sys
from typing import NamedTuple

import numpy as np

from rolandic.core.analysis.group_comparison import GroupComparison
from rolandic.core.analysis.outcome_values import OutcomeValues
from rolandic.core.scoring.accuracy import SIGNIFICANCE
from rolandic.core.scoring.between_subjects import CURVE_METRICS, like_outcomes
from rolandic.core.scoring.group_test import compare_groups
from rolandic.core.session.protocol import StudyOutcome

SESSIONS = (1, 2, 3, 4)
GAIN = 0.05
"""In accuracy, each session."""


class Arm(NamedTuple):
    size: int
    spread: float = 1
    """How far its subjects differ in level and speed, and vary from day to day."""
    leavers: int = 0
    """They stop after a session drawn at random."""
    effect: float = 0
    """Further gain each session."""


CASES = {
    "7 and 7": (Arm(7), Arm(7)),
    "7 and 7, of whom 3 leave": (Arm(7), Arm(7, leavers=3)),
    "8 and 4, who spread 3 times as far": (Arm(8), Arm(4, spread=3)),
    "7 and 7, who spread 3 times as far and of whom 3 leave": (Arm(7), Arm(7, 3, leavers=3)),
}
EFFECT = (Arm(7, effect=0.04), Arm(7))


def simulated_curves(random: np.random.Generator, arm: Arm) -> list[dict[int, float]]:
    deviation = 0.04 * arm.spread
    level = random.normal(0.55, deviation, (arm.size, 1))
    speed = random.normal(GAIN + arm.effect, deviation / 3, (arm.size, 1))
    scores = random.normal(level + speed * np.arange(len(SESSIONS)), deviation)
    stays = [*random.integers(1, len(SESSIONS), arm.leavers), *[len(SESSIONS)] * arm.size]
    return [
        dict(zip(SESSIONS[:n], row, strict=False)) for row, n in zip(scores, stays, strict=False)
    ]


def share_found(arms: tuple[Arm, Arm], figure: str, n_studies: int) -> float:
    random, found = np.random.default_rng(0), 0
    for _ in range(n_studies):
        curves = {
            f"{side} {number}": curve
            for side, arm in enumerate(arms)
            for number, curve in enumerate(simulated_curves(random, arm))
        }
        values = like_outcomes(curves, figure, SESSIONS)
        first, second = ([v for name, v in values.items() if name[0] == side] for side in "01")
        found += (compare_groups(first, second, interval=False).p_value or 1) < SIGNIFICANCE
    return found / n_studies


class Trial(NamedTuple):
    size: int
    """Of each group. Half of its patients are in each of two strata."""
    missing: float = 0
    """The chance that a patient has no score at the end."""
    n_outcomes: int = 1
    """They are independent, and an effect is found if it is found in any."""
    effect: float = 0
    """In points."""


TRIALS = {
    "6 and 6": Trial(6),
    "8 and 8": Trial(8),
    "8 and 8, a fifth missing at the end": Trial(8, missing=0.2),
    "8 and 8, any of 4 secondary outcomes": Trial(8, n_outcomes=4),
    "Power: 8 who gain 5 points more, and 8": Trial(8, effect=5),
}


def simulated_scores(random: np.random.Generator, trial: Trial) -> dict[str, dict[int, float]]:
    """Return whole scores with a floor and a ceiling. Most gain little, and a few gain much."""
    level = random.uniform(4, 60, 2 * trial.size)
    gain = random.exponential(3, len(level)) + np.repeat([trial.effect, 0], trial.size)
    scores = random.normal([level, level + gain], 1.5).round().clip(0, 66).T
    lost = random.random(len(level)) < trial.missing
    return {str(n): dict(enumerate(scores[n, : 2 - lost[n]], 1)) for n in range(len(level))}


def share_of_trials(trial: Trial, n_trials: int) -> float:
    random, ids = np.random.default_rng(0), [str(n) for n in range(2 * trial.size)]
    groups = {"real": ids[: trial.size], "sham": ids[trial.size :]}
    strata = {one: (str(int(one) % 2),) for one in ids}
    outcome = StudyOutcome(measure="score", figure="change")

    def differs() -> bool:
        values = OutcomeValues(outcome, simulated_scores(random, trial), needed=(1, 2))
        test = GroupComparison(values, groups, strata, 1, trial.n_outcomes)
        return test.differ(test.differences_of(test.own, interval=False))

    found = [max(differs() for _ in range(trial.n_outcomes)) for _ in range(n_trials)]
    return float(np.mean(found))


if __name__ == "__main__":
    n = int(sys.argv[1]) if sys.argv[1:] else 2000
    print(f"Per cent of {n} simulated studies with p < 0.05, for {', '.join(CURVE_METRICS)}")
    for name, arms in (
        CASES | {"Power: 7 who gain 4 points more a session, and 7": EFFECT}
    ).items():
        print(name, *(f"{100 * share_found(arms, one, n):.1f}" for one in CURVE_METRICS), sep="  ")
    print("And of as many clinical trials, for the change from the baseline")
    for name, trial in TRIALS.items():
        print(name, f"{100 * share_of_trials(trial, n):.1f}", sep="  ")
