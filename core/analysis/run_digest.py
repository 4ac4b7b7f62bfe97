"""A digest of each run, for reports and tables that span many runs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from statistics import fmean
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from rolandic.core.analysis import lesion
from rolandic.core.analysis.learning import TrialPowers
from rolandic.core.analysis.review import event_in_words
from rolandic.core.engine.commands import SetAdapt, SetGain, SetOption
from rolandic.core.io.run_file.run_log import Column, RunHeader
from rolandic.core.session.protocol import RHYTHM_MEASURES
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.sides import LeftOrRight
from rolandic.core.store.entries import Described, Person, SubjectEntry, person_in
from rolandic.core.store.progress import sessions_of
from rolandic.core.store.store import StoredRun, Subject
from rolandic.core.store.visible_run import VisibleRun
from rolandic.core.tasks.registry import recorded_task
from rolandic.core.tasks.score import Score
from rolandic.core.tasks.shipped.hand.modes import CLOSED_POSE

RunStatus = Literal["counted", "excluded", "moved", "stopped", "repeated"]
"""A moved run has the place in the study, and the feedback, of the subject it was recorded as."""
_SCORES = ("hits", "accuracy", "balanced_accuracy", "chance", "p_value", "bits_per_minute")
_Key = TypeVar("_Key")
_Item = TypeVar("_Item")


class HandMovements(NamedTuple):
    """How often the hand on the screen went past half its movement, and how long it stayed."""

    n_movements: int
    moved_s: float


@dataclass(frozen=True)
class RunDigest:
    """A run's scores, trials and status."""

    subject: str
    recorded_as: str
    """Another subject, if it was moved."""
    stored: StoredRun
    title: str
    """Its step's, or else its task's. Runs of one title are pooled."""
    status: RunStatus
    transfer: bool
    yoked: bool
    cut_short: bool
    """Its trials could end with the donor's, which lowers `own`."""
    shown: dict[str, float]
    """The scores and the task's metrics, of what the subject was shown."""
    own: dict[str, float]
    """The same and the measures of the rhythms, of the subject's own signal. Empty if hidden."""
    side: LeftOrRight | None
    """That of the affected hand."""
    scalps: dict[LeftOrRight | None, dict[str, float]]
    """What `erd_db` is for each side that the subject's record has ever had."""
    hand: HandMovements | None
    """None unless it showed a hand."""
    trial_rows: list[dict[str, object]]
    notes: tuple[str, ...]
    deviations: tuple[str, ...]
    changes: tuple[str, ...]
    """What the operator set during the run."""
    methods: dict[str, str]
    """Descriptions of its `source`, `software` and, if its model may be seen, `features`."""
    software: dict[str, str]

    def is_of(self, step: str) -> bool:
        """Whether a protocol's name for a step, which is its title or its task, fits this run."""
        return step in (self.stored.task, self.stored.study and self.stored.study.title)

    @property
    def erd_db(self) -> dict[str, float]:
        """By electrode, while the affected hand was cued, with the lesion mirrored to the left."""
        return self.scalps.get(self.side, {})

    def of_person(self, person: Person) -> "RunDigest":
        """Return it with the measures of the rhythms that this record's affected side gives."""
        side = lesion.affected_hand(person)
        scores = {name: x for name, x in self.own.items() if name not in RHYTHM_MEASURES}
        own = scores | lesion.rhythm_measures(self.scalps.get(side, {}))
        return replace(self, side=side, own=own)

    @property
    def feedback(self) -> bool:
        return not self.transfer and recorded_task(self.stored.task).decodes

    @property
    def session(self) -> int | None:
        return self.stored.study.session if self.stored.study and self.status != "moved" else None


def run_digests(subject: Subject, study: str | None = None) -> Iterator[RunDigest]:
    """Yield all of a subject's runs, or those of one study, oldest first."""
    entries = subject.entries()
    records = (entry.person for entry in entries if isinstance(entry, Described))
    sides = {side for person in records if (side := lesion.affected_hand(person))}
    person = person_in(entries)
    statuses = cache(lambda name: _step_statuses(entries, name))
    for stored in subject.runs():
        if study is None or (stored.study and stored.study.study == study):
            run = subject.open_run(stored)
            yield _digest(run, stored, _status(run, statuses), sides).of_person(person)


def _step_statuses(entries: Sequence[SubjectEntry], study: str) -> dict[str, RunStatus]:
    """Return, by their keys, whether the complete runs of a study still count in their steps."""
    steps = [step for session in sessions_of(entries, study) for step in session.steps]
    counted = {run.run for step in steps for run in step.counted}
    complete = (run.run for step in steps for run in step.runs if run.complete)
    return {key: "counted" if key in counted else "repeated" for key in complete}


def trial_rows(run: VisibleRun) -> list[dict[str, object]]:
    """Return each trial as it was shown, with the results of the subject's own signal."""
    return _rows(run, _powers(run))


def _powers(run: VisibleRun, *, whole_cap: bool = False) -> TrialPowers | None:
    own, without = run.own, run.summary.without
    return TrialPowers.of(own.recording, run.trials, without, whole_cap=whole_cap) if own else None


def _rows(run: VisibleRun, powers: TrialPowers | None) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = [
        {"trial": number, **trial.model_dump(exclude={"metrics"}), **trial.metrics}
        for number, trial in enumerate(run.trials, 1)
    ]
    if powers and (own := run.own):
        cut_short = run.cut_short
        for row, trial, measured in zip(rows, own.trials, powers.rows(), strict=True):
            row |= measured
            row |= {f"own_{key}": getattr(trial, key) for key in ("result", "outcome", "score")}
            row |= {f"own_{name}": value for name, value in trial.metrics.items()}
            row["own_cut_short"] = cut_short
    return rows


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    groups: dict[_Key, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def mean_measure(measures: Iterable[dict[str, float]], name: str) -> float | None:
    values = [one[name] for one in measures if name in one]
    return fmean(values) if values else None


def _digest(
    run: VisibleRun, stored: StoredRun, status: RunStatus, sides: set[LeftOrRight]
) -> RunDigest:
    header, summary, own = run.header, run.summary, run.own_score()
    events = [entry.event for entry in run.entries]
    notes = [text for _, text in run.notes]
    changed = {e.kind: e for e in events if isinstance(e, SetGain | SetAdapt | SetOption)}
    powers = _powers(run, whole_cap=bool(sides))
    return RunDigest(
        subject=run.subject,
        recorded_as=header.subject,
        stored=stored,
        title=_title(header),
        status=status,
        transfer=not header.setup.task.feedback,
        yoked=run.yoked,
        cut_short=run.cut_short,
        shown=_measures(summary) | summary.metrics,
        own=_measures(own) | run.own.metrics if own and run.own else {},
        side=None,
        scalps={side: lesion.attempts_erd_db(powers, run, side) for side in sides if powers},
        hand=_hand_movements(run) if summary.side else None,
        trial_rows=_rows(run, powers),
        notes=tuple(filter(None, [*notes, stored.note.strip(), run.marks_note])),
        deviations=header.deviations,
        changes=tuple(event_in_words(event) for event in changed.values()),
        methods=_methods(run),
        software=header.software,
    )


def _hand_movements(run: VisibleRun) -> HandMovements:
    moved = (run.frames()[:, Column.HAND] >= CLOSED_POSE).astype(int)
    return HandMovements(int(np.sum(np.diff(moved, prepend=0) > 0)), int(moved.sum()) / HOPS_PER_S)


def _title(header: RunHeader) -> str:
    """Baselines, such as with the eyes open and closed, are told apart by their options."""
    task, spec = header.setup.task, recorded_task(header.setup.task.kind)
    title = header.study.title if header.study else spec.title + ", transfer" * (not task.feedback)
    defaults = spec.options.model_construct().model_dump(mode="json")
    defaults.pop("side", None)  # Each patient's own side is the same step.
    changed = [f"{k} {v}" for k, v in task.options.items() if k in defaults and v != defaults[k]]
    return f"{title} ({', '.join(changed)})" if changed and not spec.decodes else title


def _measures(score: Score) -> dict[str, float]:
    if score.accuracy is None:
        return {}
    scored = score.hits + score.misses + score.timeouts
    return {"scored": scored} | score.model_dump(include={*_SCORES}, exclude_none=True)


def _methods(run: VisibleRun) -> dict[str, str]:
    info, model = run.header.info, run.header.setup.model
    methods = {
        "source": f"{len(info.signal_labels)} channels at {info.rate_hz:g} Hz",
        "software": ", ".join(" ".join(pair) for pair in run.header.software.items()),
    }
    if model:
        kinds = " and ".join(dict.fromkeys(feature.kind for feature in model.features))
        methods["features"] = f"{kinds} on {len(model.channels)} channels (decoder {model.decoder})"
    return methods


def _status(run: VisibleRun, statuses: Callable[[str], dict[str, RunStatus]]) -> RunStatus:
    header = run.header
    if run.excluded:
        return "excluded"
    if header.study is None:
        return "counted"
    if header.subject != run.subject:
        return "moved"
    return statuses(header.study.study).get(header.key, "stopped")
