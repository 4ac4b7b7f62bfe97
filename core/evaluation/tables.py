"""An evaluation's tidy tables: accuracies, their means, paired differences and time courses."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from rolandic.core.evaluation.subject import Played
from rolandic.core.scoring.accuracy import balanced_accuracy, chance_level, wilson_interval
from rolandic.core.scoring.paired import paired_difference
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Outcome


class SubjectAccuracy(NamedTuple):
    """One decoder's share of hits in one subject's scored trials. Void trials are misses."""

    subject: str
    decoder: str
    accuracy: float
    n_trials: int
    low: float
    high: float
    """Wilson's 95 % interval."""
    balanced_accuracy: float
    chance: float
    n_void: int
    first_trial: int


class MeanAccuracy(NamedTuple):
    """One decoder's mean over subjects, each weighed equally, with its 95 % interval."""

    decoder: str
    accuracy: float
    low: float
    high: float
    chance: float
    n_subjects: int
    n_trials: int


class Comparison(NamedTuple):
    """The accuracy of `first` less that of `second` on the same trials, with its 95 % interval."""

    first: str
    second: str
    difference: float
    low: float
    high: float
    p_value: float | None
    """Two-sided. None where every subject has the same difference, and that is not zero."""
    p_holm: float | None
    """Corrected for the number of pairs (Holm 1979)."""
    n_subjects: int
    paired_over: Literal["subjects", "trials"]


class TimePoint(NamedTuple):
    """The share of controls that were nearest their target, so long after the cue."""

    subject: str
    decoder: str
    time_s: float
    accuracy: float
    n_trials: int


def subject_accuracy(played: Played) -> SubjectAccuracy:
    hits, trials = _hits(played), played.trials
    asked = [trial.target for trial in trials]
    chosen = [trial.result for trial in trials]
    return SubjectAccuracy(
        played.subject,
        played.decoder,
        float(hits.mean()),
        len(hits),
        *wilson_interval(float(hits.sum()), len(hits)),
        balanced_accuracy(asked, chosen),
        chance_level(asked, chosen, len(played.classes)),
        sum(trial.outcome is Outcome.VOID for trial in trials),
        trials[0].trial,
    )


def mean_accuracy(rows: Sequence[SubjectAccuracy]) -> MeanAccuracy:
    """The interval is Student's over subjects, or for one subject their own."""
    values = np.array([row.accuracy for row in rows])
    low, high = _t_interval(values) if len(rows) > 1 else (rows[0].low, rows[0].high)
    chance, n_trials = float(np.mean([row.chance for row in rows])), sum(r.n_trials for r in rows)
    mean = float(values.mean())
    return MeanAccuracy(
        rows[0].decoder, mean, max(low, 0.0), min(high, 1.0), chance, len(rows), n_trials
    )


def comparisons(played: Sequence[Played], decoders: Sequence[str]) -> list[Comparison]:
    """Compare each pair of decoders, on the subjects that both have played."""
    hits = {name: {p.subject: _hits(p) for p in played if p.decoder == name} for name in decoders}
    rows = [
        _compared(first, second, gains)
        for first, second in combinations(decoders, 2)
        if (gains := [own - hits[second][s] for s, own in hits[first].items() if s in hits[second]])
    ]
    tested = sorted((row.p_value, i) for i, row in enumerate(rows) if row.p_value is not None)
    largest = 0.0
    for rank, (p_value, index) in enumerate(tested):
        largest = max(largest, p_value * (len(tested) - rank))
        rows[index] = rows[index]._replace(p_holm=min(largest, 1.0))
    return rows


def time_course(played: Played) -> Iterator[TimePoint]:
    """Yield the times that at least half of the trials reach."""
    most = max((count for _, count in played.by_hop.values()), default=0)
    for hop, (hits, count) in sorted(played.by_hop.items()):
        if 2 * count >= most:
            yield TimePoint(played.subject, played.decoder, hop / HOPS_PER_S, hits / count, count)


def _hits(played: Played) -> FloatArray:
    return np.array([trial.outcome is Outcome.HIT for trial in played.trials], dtype=np.float64)


def _compared(first: str, second: str, gains: Sequence[FloatArray]) -> Comparison:
    """`gains` holds each subject's trials: 1 where only the first hit, −1 where only the second."""
    from scipy.stats import t

    means = np.array([own.mean() for own in gains])
    difference, p_value = float(means.mean()), None
    if len(gains) > 1:
        low, high = _t_interval(means)
        if (error := means.std(ddof=1) / np.sqrt(len(means))) > 1e-12:
            p_value = float(2 * t.sf(abs(difference) / error, len(means) - 1))
        elif not difference:
            p_value = 1.0
    else:
        paired = paired_difference(gains[0] > 0, gains[0] < 0)
        assert paired.interval
        (low, high), p_value = paired.interval, paired.p_value
    return Comparison(
        first,
        second,
        difference,
        max(low, -1.0),
        min(high, 1.0),
        p_value,
        None,
        len(gains),
        "subjects" if len(gains) > 1 else "trials",
    )


def _t_interval(values: FloatArray) -> tuple[float, float]:
    from scipy.stats import t

    reach = t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values))
    return float(values.mean() - reach), float(values.mean() + reach)
