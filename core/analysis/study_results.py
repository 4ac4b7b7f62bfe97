"""A study's learning curves and, after unblinding, the comparison of its groups."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from statistics import fmean
from typing import NamedTuple

from rolandic.core.analysis.run_digest import (
    RunDigest,
    grouped,
    mean_measure,
    run_digests,
)
from rolandic.core.errors import InputError
from rolandic.core.progress import Progress
from rolandic.core.scoring.between_subjects import (
    CURVE_METRICS,
    BlindingIndex,
    Curve,
    GroupDifference,
    SessionMean,
    bang_index,
    can_be_significant,
    compare_groups,
    group_curve,
)
from rolandic.core.session.protocol import PrimaryOutcome, StudyProtocol
from rolandic.core.store.allocation import Allocated, ProtocolSeen, StudyEvent
from rolandic.core.store.questions import UNSURE
from rolandic.core.study.study import Participant, ProtocolStudy

EVERYONE = "Everyone"


@dataclass(frozen=True)
class SubjectOutcome:
    """One subject's outcome, and the sessions that it comes from."""

    subject: str
    own: float
    shown: float | None
    sessions: tuple[int, ...]
    stratum: tuple[str, ...]
    """The stratum of their allocation."""


@dataclass(frozen=True)
class GroupComparison:
    """Each group's values of one outcome. A subject with too few sessions has none."""

    outcome: PrimaryOutcome
    beforehand: bool
    """The protocol named it when the first session began."""
    by_group: dict[str, list[SubjectOutcome]]
    cut_short: bool
    """Sham trials ended with the donor's, so the groups' own scores cannot be compared."""

    @classmethod
    def of(
        cls,
        outcome: PrimaryOutcome,
        counted: Iterable[RunDigest],
        groups: Mapping[str, Sequence[str]],
        strata: Mapping[str, tuple[str, ...]],
        *,
        beforehand: bool,
    ) -> "GroupComparison":
        runs = [run for run in counted if run.is_of(outcome.step)]
        reduce = CURVE_METRICS[outcome.figure]
        shown = subject_curves(runs, outcome.measure, own=False)
        found = {
            subject: SubjectOutcome(
                subject, own, reduce(shown.get(subject, {})), (*sorted(curve),), strata[subject]
            )
            for subject, curve in subject_curves(runs, outcome.measure, own=True).items()
            if (own := reduce(curve)) is not None
        }
        by_group = {name: [found[i] for i in ids if i in found] for name, ids in groups.items()}
        return cls(outcome, beforehand, by_group, any(run.cut_short for run in runs))

    def differences(self) -> dict[tuple[str, str], GroupDifference]:
        """Test the protocol's first group against each other one that has a value."""
        values = {name: [one.own for one in group] for name, group in self.by_group.items()}
        strata = {name: [one.stratum for one in group] for name, group in self.by_group.items()}
        first, *others = values
        return {
            (first, other): compare_groups(
                values[first], values[other], strata[first] + strata[other]
            )
            for other in others
            if values[first] and values[other] and not self.cut_short
        }

    @property
    def sessions_differ(self) -> bool:
        """The groups' values come from different sessions, so dropouts could mimic an effect."""
        spans = {
            tuple(fmean(part(one.sessions) for one in group) for part in (min, max, len))
            for group in self.by_group.values()
            if group
        }
        return len(spans) > 1


def subject_curves(runs: Iterable[RunDigest], measure: str, *, own: bool) -> dict[str, Curve]:
    """Return each subject's mean over each session's runs, of their own signal or as shown."""
    curves: dict[str, dict[int, float]] = {}
    visits = grouped(runs, lambda run: (run.subject, run.session or 0))
    for (subject, session), visit in visits.items():
        mean = mean_measure((run.own if own else run.shown for run in visit), measure)
        if mean is not None:
            curves.setdefault(subject, {})[session] = mean
    return dict(curves)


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
        """Return the last guess that was made before the subject was unblinded."""
        known = self.unblinded_at(participant.subject.id)
        endings = (step.ending for session in participant.sessions for step in session.steps)
        blind = [one for one in endings if one and not (known and one.time > known)]
        return next((one.answers[question] for one in blind[::-1] if question in one.answers), None)
