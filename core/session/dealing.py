"""Which of the donors' trials a sham subject is shown in their next run."""

import random
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

from rolandic.core.decoding.model import Model
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_reader import RunFile, open_run
from rolandic.core.session.donors import MOST_TRIALS, n_trials, own_trials, read_yoke
from rolandic.core.session.protocol import StudyProtocol
from rolandic.core.session.protocol_steps import title_of
from rolandic.core.session.resemblance import resembling
from rolandic.core.session.settings import RunSettings
from rolandic.core.store.entries import RunExcluded, SubjectEntry
from rolandic.core.store.progress import SessionProgress, sessions_of
from rolandic.core.store.store import Subject
from rolandic.core.tasks.frame import Outcome, Trial
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.yoke import DonorTrial, Yoke

_RECENT_RUNS = 4
"""No more are read, so a run starts as soon in the last session as in the second."""
_CALIBRATION_TRIALS = 32
"""The calibration's accuracy stands in for the trials that the recent runs lack of this many."""
_OUTCOMES = Outcome.HIT, Outcome.MISS, Outcome.TIMEOUT
_Item = TypeVar("_Item")
Level = Mapping[Outcome, float]
"""The relative frequencies of hits, misses and time-outs."""


class Deal(NamedTuple):
    """A run's sham feedback, if it has any."""

    yoke: Yoke | None = None
    yoke_bytes: int = 0
    """The room that any group's yoke could take in this run's recording."""


class _OwnRun(NamedTuple):
    """What the subject's own signal did in a run, whatever they were shown."""

    results: list[Trial]
    controls: list[tuple[str, DonorTrial]]


def deal(settings: RunSettings, task: TaskSettings, subject: Subject, model: Model | None) -> Deal:
    """Every subject is dealt for in every way, so that neither the wait nor a size shows how."""
    donors = settings.donors
    if not (settings.decodes and task.feedback and donors.of_groups):
        return Deal()
    entries = subject.journal.read()
    sessions = sessions_of(entries, settings.study.study) if settings.study else []
    earlier = list(_earlier_trial_counts(settings, sessions))
    runs = list(_recent_runs(subject, entries, sessions, task))
    recent = [trial for run in runs for trial in run.results]
    controls = [trial for run in runs for trial in run.controls]
    yokes = {}
    for paths in donors.of_groups:
        pool = read_yoke(paths, task)
        yokes[paths, False] = yokes[paths, True] = next_share(pool, task, earlier, subject.id)
        if find_task(task.kind).has_accuracy:
            levels = own_levels(recent, model, pool)
            matched = matched_share(pool, task, earlier, subject.id, levels)
            yokes[paths, True] = resembling(matched, controls, f"{subject.id} {earlier}")
    room = max(len(yoke.model_dump_json().encode()) for yoke in yokes.values())
    return Deal(yokes.get((donors.own, donors.matched)), room)


def next_share(yoke: Yoke, task: TaskSettings, earlier: Sequence[int], seed: str) -> Yoke:
    """Draw donors' trials of each target for a run. None repeats until all have been shown.

    `earlier` holds the numbers of trials in that subject's runs so far, and `seed` is theirs.
    """
    if not yoke.trials or _is_open_ended(task):
        return yoke
    drawn, needed = _per_target(yoke, task, earlier)
    trials = {
        name: own if needed >= len(own) else _draw(own, drawn, needed, f"{seed} {name}")
        for name, own in yoke.trials.items()
    }
    idle = _draw(yoke.idle, drawn, min(needed + 2, len(yoke.idle)), seed)
    return yoke.replace(trials=trials, idle=idle)


def matched_share(
    yoke: Yoke, task: TaskSettings, earlier: Sequence[int], seed: str, levels: Mapping[str, Level]
) -> Yoke:
    """Draw each trial's outcome from its target's level, and then a donor's trial that ends so.

    A donor's trial that chose one target is a miss when another is asked for.
    """
    drawn, needed = _per_target(yoke, task, earlier)
    chance = random.Random(f"{seed} {drawn}")
    pools: dict[str | None, list[DonorTrial]] = {}
    for trial in (trial for own in yoke.trials.values() for trial in own):
        pools.setdefault(trial.result, []).append(trial)
    results = {}
    for target, level in levels.items():
        wrong = [name for name in pools if name not in (target, None)]
        timeouts = [None] if None in pools else []
        endings: dict[Outcome, Sequence[str | None]] = {
            Outcome.HIT: [target] if target in pools else [],
            Outcome.MISS: wrong or timeouts,
            Outcome.TIMEOUT: timeouts or wrong,
        }
        outcomes = chance.choices(_OUTCOMES, [level[one] for one in _OUTCOMES], k=needed)
        results[target] = [chance.choice(endings[one] or [*pools]) for one in outcomes]
    counts = Counter(result for own in results.values() for result in own)
    decks = {name: _draw(pools[name], drawn, n, f"{seed} {name}") for name, n in counts.items()}
    trials = {target: [decks[name].pop() for name in own] for target, own in results.items()}
    return next_share(yoke, task, earlier, seed).replace(trials=trials)


def own_levels(recent: Sequence[Trial], model: Model | None, yoke: Yoke) -> dict[str, Level]:
    """Pool the subject's recent trials with their calibration or, lacking that, the donors'.

    Each target has a level of its own: a hand that moves at rest looks unlike one that stays still
    during an attempt, though both are misses.
    """
    chance = 1 / len(yoke.trials)
    if model and model.origin.accuracy is not None:
        guessing = 1 / len(model.classes)
        skill = max(model.origin.accuracy - guessing, 0) / (1 - guessing)
        share, weight = chance + skill * (1 - chance), max(_CALIBRATION_TRIALS - len(recent), 1)
    else:
        hits = [trial.result == name for name, own in yoke.trials.items() for trial in own]
        share, weight = sum(hits) / len(hits), 1
    prior = {Outcome.HIT: chance * weight * share, Outcome.MISS: chance * weight * (1 - share)}
    counts = Counter((trial.target, trial.outcome) for trial in recent)
    return {
        target: {outcome: counts[target, outcome] + prior.get(outcome, 0) for outcome in _OUTCOMES}
        for target in yoke.trials
    }


def _is_open_ended(task: TaskSettings) -> bool:
    return bool(task.cue_labels and not task.trials)


def _per_target(yoke: Yoke, task: TaskSettings, earlier: Sequence[int]) -> tuple[int, int]:
    """Return how many trials of each target have been drawn, and how many the run needs."""
    *drawn, needed = (-(-count // len(yoke.trials)) for count in (*earlier, n_trials(task)))
    most = max(map(len, yoke.trials.values()))
    return sum(drawn), most if _is_open_ended(task) else min(needed, max(most, MOST_TRIALS))


def _draw(pool: Sequence[_Item], drawn: int, needed: int, seed: str) -> list[_Item]:
    """Sample without replacement, and reshuffle the pool whenever it is used up."""
    first, skipped = divmod(drawn, len(pool))
    items: list[_Item] = []
    for lap in range(first, (drawn + needed) // len(pool) + 1):
        items += random.Random(f"{seed} {lap}").sample(pool, len(pool))
    return items[skipped : skipped + needed]


def _earlier_trial_counts(
    settings: RunSettings, sessions: Sequence[SessionProgress]
) -> Iterator[int]:
    """Yield the length of each run so far that could have shown these donors' trials."""
    steps = StudyProtocol.model_validate(settings.protocol).steps if sessions else ()
    counts = {
        title_of(step): int(step.settings.get("trials") or n_trials(settings.task))
        for step in steps
        if step.task == settings.task.kind and step.settings.get("feedback", True)
    }
    for session in sessions:
        for step in session.steps if session.number in settings.donors.sessions else ():
            yield from [counts.get(step.title, 0)] * len(step.runs)


def _recent_runs(
    subject: Subject,
    entries: Sequence[SubjectEntry],
    sessions: Sequence[SessionProgress],
    task: TaskSettings,
) -> Iterator[_OwnRun]:
    """Yield the subject's last runs of the task, with or without feedback."""
    excluded = {entry.run for entry in entries if isinstance(entry, RunExcluded)}
    steps = (step for session in sessions for step in session.steps if step.task == task.kind)
    runs = [run for step in steps for run in step.counted if run.run not in excluded]
    paradigm = find_task(task.kind).paradigm_of(task)
    for recorded in runs[-_RECENT_RUNS:]:
        with suppress(InputError):  # A lost file is the audit's to report.
            run = open_run(subject.folder / recorded.path)
            if len(run.header.targets) != len(paradigm.targets):
                continue
            # A trial that can end early must end as the donor's did, or it would time out.
            fits = run.header.setup.task.classes == task.classes and not paradigm.ends_early
            yield _OwnRun(list(_own_results(run)), list(own_trials(run)) if fits else [])


def _own_results(run: RunFile) -> Iterator[Trial]:
    for shown, own in zip(run.trials, run.decoded_trials, strict=True):
        ended_by_donor = own.outcome is Outcome.TIMEOUT and shown.outcome is not own.outcome
        if own.outcome in _OUTCOMES and not ended_by_donor:
            yield own
