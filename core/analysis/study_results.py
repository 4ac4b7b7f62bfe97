"""A study's learning curves and, once it is unblinded, how its groups differ."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from rolandic.core.analysis.group_comparison import GroupComparison, subject_curves
from rolandic.core.analysis.run_digest import (
    RunDigest,
    grouped,
    run_digests,
)
from rolandic.core.errors import InputError
from rolandic.core.progress import Progress
from rolandic.core.scoring.between_subjects import (
    BlindingIndex,
    SessionMean,
    bang_index,
    can_be_significant,
    group_curve,
)
from rolandic.core.session.protocol import PrimaryOutcome, StudyProtocol
from rolandic.core.store.allocation import Allocated, ProtocolSeen, StudyEvent
from rolandic.core.store.questions import UNSURE
from rolandic.core.study.study import Participant, ProtocolStudy

EVERYONE = "Everyone"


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
            raise InputError(f'Nobody in {study.store.root} is in "{name}". Check --data-dir.')
        for done, one in enumerate(participants):
            progress(f"Reading the runs of {one.subject.id}", done / len(participants))
            runs[one.subject.id] = [] if one.erased else list(run_digests(one.subject, name))
        return cls(study.protocol, study.blinded, study.events(), participants, runs)

    @property
    def all_runs(self) -> list[RunDigest]:
        return [run for runs in self.runs.values() for run in runs]

    @property
    def counted(self) -> list[RunDigest]:
        return [run for run in self.all_runs if run.status == "counted"]

    @property
    def groups(self) -> dict[str, list[str]]:
        """Each group's subjects. Until the whole study is unblinded, everyone is in one."""
        if self.blinded or not self.protocol.groups:
            return {EVERYONE: list(self.runs)}
        members = grouped(self.participants, lambda one: one.group)
        names = dict.fromkeys([*self.protocol.groups, *filter(None, members)])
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
        concealed = any(run.stored.summary.blinded and not run.own for run in runs)
        curves = {}
        for group, members in self.groups.items():
            theirs = [run for run in runs if run.subject in members]
            if not concealed:
                name = f"{group}, cut short" if any(run.cut_short for run in theirs) else group
                curves[name] = subject_curves(theirs, measure, own=True)
            if concealed or any(run.yoked for run in theirs):
                curves[f"{group}, as shown"] = subject_curves(theirs, measure, own=False)
        return {name: group_curve(each.values()) for name, each in curves.items() if each}

    def comparisons(self) -> list[GroupComparison]:
        """Take the outcome that was named beforehand, and the present one if that is another."""
        if self.blinded or len(self.protocol.groups) < 2:
            return []
        seen = next((event for event in self.events if isinstance(event, ProtocolSeen)), None)
        named = seen.protocol.get("outcome") if seen else None
        first = PrimaryOutcome.model_validate(named) if named else None
        outcomes = dict.fromkeys([first, self.protocol.outcome])
        strata = {e.subject: e.stratum for e in self.events if isinstance(e, Allocated)}
        return [
            GroupComparison.of(one, self.counted, self.groups, strata, beforehand=one == first)
            for one in outcomes
            if one
        ]

    def guesses(self) -> Iterator[Guesses]:
        questions = (question for step in self.protocol.steps for question in step.questions)
        texts = {q.name: q.text for q in questions if q.kind == "guess" and not self.blinded}
        for name, text in texts.items():
            for group, members in grouped(self.participants, lambda one: one.group or "").items():
                counts = Counter(filter(None, (self._last_guess(one, name) for one in members)))
                right, unsure = counts.pop(group, 0), counts.pop(UNSURE, 0)
                if any(answers := (right, counts.total(), unsure)):
                    yield Guesses(text, group, *answers, bang_index(*answers))

    def unblinded_at(self, subject_id: str) -> datetime | None:
        unblindings = (event for event in self.events if event.kind == "unblinding")
        return next((one.time for one in unblindings if one.subject in (None, subject_id)), None)

    def _last_guess(self, participant: Participant, question: str) -> str | float | None:
        """One made after the subject's group could be known is no guess."""
        known = self.unblinded_at(participant.subject.id)
        endings = (step.ending for session in participant.sessions for step in session.steps)
        blind = [one for one in endings if one and not (known and one.time > known)]
        return next((one.answers[question] for one in blind[::-1] if question in one.answers), None)
