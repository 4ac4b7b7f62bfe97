"""Intervals and p-values of a hit rate. The counts may be effective ones, and so fractional."""

import math

SIGNIFICANCE = 0.05
"""The level of every test that a verdict rests on."""
Z_95 = 1.96


def wilson_interval(hits: float, n_trials: float) -> tuple[float, float]:
    """Return the two-sided 95 % confidence interval of a hit rate (Wilson 1927)."""
    centre = (hits + Z_95**2 / 2) / (n_trials + Z_95**2)
    reach = Z_95 * math.sqrt(hits * (1 - hits / n_trials) + Z_95**2 / 4) / (n_trials + Z_95**2)
    return max(centre - reach, 0.0), min(centre + reach, 1.0)


def p_above_chance(hits: float, n_trials: float, chance: float) -> float:
    """Return the probability of so many hits or more by chance: a one-sided binomial test."""
    from scipy.special import betainc

    return float(betainc(hits, n_trials - hits + 1, chance)) if hits else 1.0


def p_in_words(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
