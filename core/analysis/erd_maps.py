"""Each group's ERD over the scalp, early and late in a study."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from rolandic.core.analysis.run_digest import RunDigest, grouped
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.session.protocol import RHYTHM_MEASURES

Scalp = dict[str, float]
"""ERD in dB by electrode, with the lesion on the left."""


class GroupMaps(NamedTuple):
    """The mean scalp in each period, of the subjects who have them all."""

    n_subjects: int
    scalps: list[Scalp]


class ErdMaps(NamedTuple):
    """One step's ERD in the first and the last third of its sessions, or in its only one."""

    step: str
    periods: list[list[int]]
    groups: dict[str, GroupMaps]


def erd_maps(results: StudyResults) -> ErdMaps | None:
    """The step is that of an outcome of the rhythms, or else the one with the most sessions."""
    measured = [run for run in results.counted if run.erd_db]
    if results.blinded or not measured:
        return None
    named = (one.step for one in results.protocol.outcomes if one.measure in RHYTHM_MEASURES)
    of_outcomes = ([run for run in measured if step and run.is_of(step)] for step in named)
    steps = grouped(measured, lambda run: run.title).values()
    longest = max(steps, key=lambda runs: (len({run.session for run in runs}), len(runs)))
    runs = next(filter(None, of_outcomes), longest)
    sessions = sorted({run.session or 0 for run in runs})
    third = max(len(sessions) // 3, 1)
    periods = [sessions[:third], sessions[-third:]][: len(sessions)]
    by_subject = grouped(runs, lambda run: run.subject)
    groups = {
        name: maps
        for name, members in results.groups.items()
        if (maps := _group_maps((by_subject.get(one, []) for one in members), periods))
    }
    title = " and ".join(dict.fromkeys(run.title for run in runs))
    return ErdMaps(title, periods, groups) if groups else None


def _group_maps(
    subjects: Iterable[list[RunDigest]], periods: Sequence[Sequence[int]]
) -> GroupMaps | None:
    """An electrode that half of them lack, as with a cap that is not symmetric, is left out."""
    paired = []
    for runs in subjects:
        scalps = [_mean([r.erd_db for r in runs if r.session in period]) for period in periods]
        if shared := [at for at in scalps[0] if at in scalps[-1]]:
            paired.append([{at: scalp[at] for at in shared} for scalp in scalps])
    means = [_mean(scalps, len(paired) // 2 + 1) for scalps in zip(*paired, strict=True)]
    return GroupMaps(len(paired), means) if any(means) else None


def _mean(scalps: Sequence[Mapping[str, float]], fewest: int = 1) -> Scalp:
    found = grouped((pair for scalp in scalps for pair in scalp.items()), lambda pair: pair[0])
    return {at: fmean(db for _, db in pairs) for at, pairs in found.items() if len(pairs) >= fewest}
