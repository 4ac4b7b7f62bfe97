"""All that a study has recorded: its groups, its learning curves and its subjects' guesses."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from rolandic.core.analysis.run_digest import RunDigest, grouped, mean_measure, run_digests
from rolandic.core.errors import InputError
from rolandic.core.progress import Progress
from rolandic.core.scoring.between_subjects import (
    BlindingIndex,
    Curve,
    SessionMean,
    bang_index,
    group_curve,
)
from rolandic.core.scoring.group_test import can_be_significant
from rolandic.core.session.protocol import StudyProtocol
from rolandic.core.store.allocation import ProtocolSeen, StudyEvent, Unblinding
from rolandic.core.store.questions import UNSURE, Question
from rolandic.core.study.study import Participant, ProtocolStudy

EVERYONE = "Everyone"


class Answer(NamedTuple):
    """An answer, with its question as that was asked."""

    time: datetime
    session: int
    step: int
    """From 0."""
    title: str
    question: Question
    given: str | float


class Guesses(NamedTuple):
    """What one group's subjects last answered when asked which group they were in."""

    question: str
    group: str
    right: int
    wrong: int
    unsure: int
    bang: BlindingIndex


@dataclass(frozen=True)
class StudyResults:
    """All that a study has recorded, as far as it may be seen."""

    protocol: StudyProtocol
    blinded: bool
    events: list[StudyEvent]
    participants: list[Participant]
    runs: dict[str, list[RunDigest]]
    """By subject."""

    @classmethod
    def of(cls, study: ProtocolStudy, progress: Progress) -> "StudyResults":
        participants, name, runs = study.participants(), study.protocol.name, {}
        if not participants:
            raise InputError(f'Nobody in {study.store.root} is in "{name}". Check `data_dir=`.')
        for done, one in enumerate(participants):
            progress(f"Reading the runs of {one.subject.id}", done / len(participants))
            runs[one.subject.id] = [] if one.erased else list(run_digests(one.subject, name))
        return cls(study.protocol, study.blinded, study.events(), participants, runs)

    @cached_property
    def protocols(self) -> list[StudyProtocol]:
        """Each version that a session has followed, from the first."""
        seen = (event.protocol for event in self.events if isinstance(event, ProtocolSeen))
        return [*map(StudyProtocol.model_validate, seen)] or [self.protocol]

    @cached_property
    def all_runs(self) -> list[RunDigest]:
        return [run for runs in self.runs.values() for run in runs]

    @cached_property
    def counted(self) -> list[RunDigest]:
        return [run for run in self.all_runs if run.status == "counted"]

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """Each group's subjects. Until the whole study is unblinded, everyone is in one.

        They keep the order that the study began with, since that says which are compared.
        """
        if self.blinded or not self.protocol.groups:
            return {EVERYONE: list(self.runs)}
        members = grouped(self.participants, lambda one: one.group)
        begun = (name for name in self.protocols[0].groups if name in self.protocol.groups)
        names = dict.fromkeys([*begun, *self.protocol.groups, *filter(None, members)])
        return {name: [one.subject.id for one in members.get(name, [])] for name in names}

    @property
    def too_few(self) -> bool:
        """No test could tell the first group from any other."""
        first, *others = map(len, self.groups.values())
        return bool(others) and not any(can_be_significant(first, other) for other in others)

    def status_of(self, participant: Participant) -> str:
        if participant.withdrawn:
            return "erased" if participant.erased else "withdrew"
        return "completed" if participant.sessions_done >= self.protocol.sessions else "under way"

    def statuses(self) -> Counter[str]:
        """Count the subjects, each once."""
        return Counter(map(self.status_of, self.participants))

    def learning_curves(self, title: str, measure: str) -> dict[str, list[SessionMean]]:
        """Return each group's curve in a step, and another where what was shown may differ."""
        runs = [run for run in self.counted if run.title == title]
        by_subject = grouped(runs, lambda run: run.subject)
        concealed = any(run.stored.summary.blinded and not run.own for run in runs)
        curves = {}
        for group, members in self.groups.items():
            theirs = [run for subject in members for run in by_subject.get(subject, ())]
            if not concealed:
                name = f"{group}, cut short" if any(run.cut_short for run in theirs) else group
                curves[name] = subject_curves(theirs, measure, own=True)
            if concealed or any(run.yoked for run in theirs):
                curves[f"{group}, as shown"] = subject_curves(theirs, measure, own=False)
        return {name: group_curve(each.values()) for name, each in curves.items() if each}

    def answers(self, participant: Participant) -> Iterator[Answer]:
        """Yield them in order. One to a question that no protocol holds counts as free text."""
        for session in participant.sessions:
            for place, step in enumerate(session.steps):
                if not (step.ending and step.ending.answers):
                    continue
                followed = StudyProtocol.model_validate(session.followed[-1].protocol)
                asked = {q.name: q for q in followed.steps_of(session.number)[place].questions}
                where = self.protocol.name, session.number, place
                title = participant.subject.titles.get(where, step.title)
                for name, given in step.ending.answers.items():
                    question = asked.get(name) or Question(name=name, text=name, kind="text")
                    yield Answer(step.ending.time, session.number, place, title, question, given)

    def last_guesses(self, participant: Participant) -> dict[str, Answer]:
        """Return, by question, the last guess that was made before the subject was unblinded."""
        known = self.unblinded_at(participant.subject.id)
        return {
            answer.question.name: answer
            for answer in self.answers(participant)
            if answer.question.kind == "guess" and not (known and answer.time > known)
        }

    def guesses(self) -> Iterator[Guesses]:
        guessed = [
            (one.group or "", answer)
            for one in self.participants
            for answer in self.last_guesses(one).values()
            if not self.blinded
        ]
        by_question = grouped(guessed, lambda pair: (pair[1].question.name, pair[0]))
        for (_, group), pairs in sorted(by_question.items()):
            counts = Counter(answer.given for _, answer in pairs)
            right, unsure = counts.pop(group, 0), counts.pop(UNSURE, 0)
            answers = right, counts.total(), unsure
            yield Guesses(pairs[-1][1].question.text, group, *answers, bang_index(*answers))

    def unblinded_at(self, subject_id: str | None) -> datetime | None:
        """Return when a subject's group became known; or for None, everyone's."""
        times = (one.time for one in self._unblindings if one.subject in (None, subject_id))
        return min(times, default=None)

    @cached_property
    def _unblindings(self) -> list[Unblinding]:
        return [event for event in self.events if isinstance(event, Unblinding)]


def subject_curves(runs: Iterable[RunDigest], measure: str, *, own: bool) -> dict[str, Curve]:
    """Return each subject's mean over each session's runs, of their own signal or as shown."""
    curves: dict[str, dict[int, float]] = {}
    visits = grouped(runs, lambda run: (run.subject, run.session or 0))
    for (subject, session), visit in visits.items():
        mean = mean_measure((run.own if own else run.shown for run in visit), measure)
        if mean is not None:
            curves.setdefault(subject, {})[session] = mean
    return dict(curves)
