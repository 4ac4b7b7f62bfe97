"""A subject's progress through a study's sessions and steps, read from their journal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from rolandic.core.store.entries import (
    Enrolled,
    ProtocolFollowed,
    RunMoved,
    RunRecorded,
    StepEnded,
    StepEntry,
    StepRepeated,
    StudyEntry,
    SubjectEntry,
    Withdrawn,
)

StepStatus = Literal["pending", "unfinished", "done", "skipped"]


@dataclass
class StepProgress:
    """One step of one session."""

    task: str
    title: str
    n_runs: int
    runs: list[RunRecorded] = field(default_factory=list)
    """The runs that were recorded for it, and have not been moved away."""
    counted: list[RunRecorded] = field(default_factory=list)
    """The complete runs since it was last repeated."""
    ending: StepEnded | None = None
    repeats: list[StepRepeated] = field(default_factory=list)

    @property
    def status(self) -> StepStatus:
        return self.ending.status if self.ending else "unfinished" if self.runs else "pending"


@dataclass
class SessionProgress:
    """One session that has begun."""

    number: int
    began: datetime
    followed: list[ProtocolFollowed]
    """The protocol at its start, and after each edit."""
    steps: list[StepProgress]

    @property
    def next_step(self) -> int | None:
        return next((index for index, step in enumerate(self.steps) if not step.ending), None)

    @property
    def complete(self) -> bool:
        return self.next_step is None


def sessions_of(entries: Sequence[SubjectEntry], study: str) -> list[SessionProgress]:
    """Return the sessions that have begun, in order."""
    sessions: dict[int, SessionProgress] = {}
    moves = [entry for entry in entries if isinstance(entry, RunMoved)]
    first_owner = {move.run: move.wrong_subject for move in reversed(moves)}
    last_owner = {move.run: move.right_subject for move in moves}
    for entry in entries:
        if isinstance(entry, RunMoved) and first_owner[entry.run] != last_owner[entry.run]:
            for step in (step for session in sessions.values() for step in session.steps):
                _forget(step, entry.run)
        elif not isinstance(entry, StudyEntry) or entry.study != study:
            continue
        elif isinstance(entry, ProtocolFollowed):
            steps = [StepProgress(*step) for step in entry.steps]
            fresh = SessionProgress(entry.session, entry.time, [], steps)
            session = sessions.setdefault(entry.session, fresh)
            session.followed.append(entry)
            for step, (_, title, n_runs) in zip(session.steps, entry.steps, strict=False):
                step.title, step.n_runs = title, n_runs
        elif isinstance(entry, StepEntry) and has_place(entry, sessions):
            _add(sessions[entry.session].steps[entry.step], entry)
    return [sessions[number] for number in sorted(sessions)]


def has_place(entry: StepEntry, sessions: Mapping[int, SessionProgress]) -> bool:
    """False if the entry that began its session is lost."""
    return entry.session in sessions and 0 <= entry.step < len(sessions[entry.session].steps)


def study_under_way(entries: Sequence[SubjectEntry]) -> str | None:
    """Return a study in which the subject has sessions still to do."""
    if any(isinstance(entry, Withdrawn) for entry in entries):
        return None
    for study in (entry.study for entry in reversed(entries) if isinstance(entry, Enrolled)):
        last = next(reversed(sessions_of(entries, study)), None)
        if not (last and last.complete and last.number >= last.followed[-1].protocol["sessions"]):
            return study
    return None


def _add(step: StepProgress, entry: StepEntry) -> None:
    match entry:
        case RunRecorded():
            step.runs = [*(one for one in step.runs if one.run != entry.run), entry]
            step.counted += [entry] if entry.complete else []
        case StepEnded():
            step.ending = entry
        case StepRepeated():
            step.repeats.append(entry)
            step.counted, step.ending = [], None


def _forget(step: StepProgress, run: str) -> None:
    """Remove a moved run. If the step counted it, the step is unfinished again."""
    if any(one.run == run for one in step.counted):
        step.ending = None
    step.runs = [one for one in step.runs if one.run != run]
    step.counted = [one for one in step.counted if one.run != run]
