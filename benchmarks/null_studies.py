"""How often a study with no effect finds one: python -m benchmarks.null_studies [STUDIES]

Each simulated study has four sessions. Both groups learn equally on average.
"""

import sys
from typing import NamedTuple

import numpy as np

from rolandic.core.scoring.accuracy import SIGNIFICANCE
from rolandic.core.scoring.between_subjects import CURVE_METRICS, like_outcomes
from rolandic.core.scoring.group_test import compare_groups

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


if __name__ == "__main__":
    n = int(sys.argv[1]) if sys.argv[1:] else 2000
    print(f"Per cent of {n} simulated studies with p < 0.05, for {', '.join(CURVE_METRICS)}")
    for name, arms in (
        CASES | {"Power: 7 who gain 4 points more a session, and 7": EFFECT}
    ).items():
        print(name, *(f"{100 * share_found(arms, one, n):.1f}" for one in CURVE_METRICS), sep="  ")
