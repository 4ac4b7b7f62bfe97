"""Within-subject statistics: repeated-measures ANOVA, Tukey's test and the one-sample t-test."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations, product

import numpy as np

from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray

FactorLevels = Mapping[str, Sequence[str]]
"""The levels of each axis after the first, which is the subjects."""

_NO_VARIANCE = 1e-20


class AnovaEffect(Record):
    """A main effect or an interaction, with its interaction with the subjects as the error."""

    measure: str
    effect: str
    f: float
    df_effect: int
    df_error: int
    p_uncorrected: float
    epsilon: float
    """The Greenhouse-Geisser correction for non-sphericity."""
    p: float
    """With both degrees of freedom multiplied by `epsilon`."""
    mauchly_w: float | None
    mauchly_p: float | None
    """Mauchly's test of sphericity. None for one degree of freedom, or for too few subjects."""


class TukeyContrast(Record):
    """Tukey's test of the difference between two cells."""

    measure: str
    first: str
    second: str
    difference: float
    p: float
    """With the pooled error of the highest-order effect, as in the papers. Assumes sphericity."""
    p_paired: float
    """With the paired error of these two cells, which does not assume it."""


class GroupMean(Record):
    """A mean over subjects and, if it has a chance level, a one-sided t-test against that."""

    measure: str
    n: int
    mean: float
    sd: float
    chance: float | None = None
    p: float | None = None


Statistic = AnovaEffect | TukeyContrast | GroupMean


def compare(
    measure: str, values: FloatArray, factors: FactorLevels, post_hoc: str | None = None
) -> list[Statistic]:
    """Return the ANOVA, and Tukey's test of all cells or of the levels of the factor `post_hoc`."""
    effects = list(anova(measure, values, factors))
    if post_hoc:
        others = tuple(axis for axis, name in enumerate(factors, 1) if name != post_hoc)
        values, factors = values.mean(axis=others), {post_hoc: factors[post_hoc]}
    return [*effects, *tukey(measure, values, factors)]


def anova(measure: str, values: FloatArray, factors: FactorLevels) -> Iterator[AnovaEffect]:
    """Yield the repeated-measures ANOVA of (subjects, *levels): each effect with error variance."""
    from scipy.stats import f

    axes = [axis for axis, levels in enumerate(factors.values()) if len(levels) > 1]
    for chosen in (c for count in range(len(axes)) for c in combinations(axes, count + 1)):
        scores = _contrast_scores(values, chosen)
        n, df = scores.shape
        covariance = np.atleast_2d(np.cov(scores, rowvar=False))
        if np.trace(covariance) < _NO_VARIANCE:
            continue
        ratio = n * np.sum(scores.mean(axis=0) ** 2) / np.trace(covariance)
        epsilon = np.trace(covariance) ** 2 / (df * np.sum(covariance**2))
        mauchly_w, mauchly_p = _mauchly(covariance, n) if 1 < df < n else (None, None)
        yield AnovaEffect(
            measure=measure,
            effect=" × ".join(list(factors)[axis] for axis in chosen),
            f=ratio,
            df_effect=df,
            df_error=df * (n - 1),
            p_uncorrected=f.sf(ratio, df, df * (n - 1)),
            epsilon=epsilon,
            p=f.sf(ratio, epsilon * df, epsilon * df * (n - 1)),
            mauchly_w=mauchly_w,
            mauchly_p=mauchly_p,
        )


def tukey(measure: str, values: FloatArray, factors: FactorLevels) -> Iterator[TukeyContrast]:
    """Yield Tukey's HSD test of each pair of cells of `values`, (subjects, *levels)."""
    from scipy.stats import studentized_range

    names = [" ".join(cell) for cell in product(*factors.values())]
    scores = _contrast_scores(values, [a for a, size in enumerate(values.shape[1:]) if size > 1])
    (n, df), cells = scores.shape, values.reshape(len(values), -1)
    pooled = scores.var(axis=0, ddof=1).mean()
    if len(names) < 2 or pooled < _NO_VARIANCE:
        return

    def tail(difference: float, variance: float, df_error: int) -> float:
        q = abs(difference) / np.sqrt(max(variance, _NO_VARIANCE) / n)
        return float(studentized_range.sf(min(q, 1e3), len(names), df_error))

    for a, b in combinations(range(len(names)), 2):
        differences = cells[:, a] - cells[:, b]
        yield TukeyContrast(
            measure=measure,
            first=names[a],
            second=names[b],
            difference=differences.mean(),
            p=tail(differences.mean(), pooled, df * (n - 1)),
            p_paired=tail(differences.mean(), differences.var(ddof=1) / 2, n - 1),
        )


def mean_of(measure: str, values: FloatArray, chance: float | None = None) -> GroupMean:
    from scipy.stats import t

    n, mean, sd = len(values), values.mean(), values.std(ddof=1)
    tested = chance is not None and sd**2 > _NO_VARIANCE
    p = t.sf((mean - chance) / sd * np.sqrt(n), n - 1) if tested else None
    return GroupMean(measure=measure, n=n, mean=mean, sd=sd, chance=chance, p=p)


def _contrast_scores(values: FloatArray, axes: Sequence[int]) -> FloatArray:
    """Return (subjects, df): orthonormal contrasts along `axes`, summed along the others."""
    from scipy.linalg import helmert

    bases = [
        helmert(size) if axis in axes else np.full((1, size), size**-0.5)
        for axis, size in enumerate(values.shape[1:])
    ]
    return np.asarray(values.reshape(len(values), -1) @ reduce(np.kron, bases).T)


def _mauchly(covariance: FloatArray, n_subjects: int) -> tuple[float, float]:
    from scipy.stats import chi2

    df = len(covariance)
    w = max(float(np.linalg.det(covariance * df / np.trace(covariance))), 1e-300)
    statistic = -(n_subjects - 1 - (2 * df * df + df + 2) / (6 * df)) * np.log(w)
    return w, float(chi2.sf(statistic, df * (df + 1) // 2 - 1))
