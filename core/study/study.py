"""A study in a data folder: enrolment, each subject's progress, and unblinding."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.record import Record
from rolandic.core.session.protocol import StudyProtocol, load_protocol, protocol_path
from rolandic.core.session.protocol_steps import task_of, title_of
from rolandic.core.session.updates import SessionState, StepState
from rolandic.core.store.allocation import (
    Allocated,
    Erased,
    StudyEvent,
    Unblinding,
    allocate,
    is_unblinded,
    study_journal,
)
from rolandic.core.store.blinding import BlindingFilter
from rolandic.core.store.entries import (
    Enrolled,
    Person,
    SubjectEntry,
    Withdrawn,
    person_in,
)
from rolandic.core.store.ids import known_spelling
from rolandic.core.store.progress import SessionProgress, StepProgress, StepStatus, sessions_of
from rolandic.core.store.store import Store, Subject, open_visible_run
from rolandic.core.study.checking import ProtocolCheck, check_protocol


@dataclass(frozen=True)
class Participant:
    """A subject's part in one study."""

    subject: Subject
    group: str | None
    """None until they are unblinded, or if the study has no groups."""
    sessions: list[SessionProgress]
    entries: list[SubjectEntry]
    """Their journal, in this study and outside it."""
    erased: bool = False

    @property
    def sessions_done(self) -> int:
        return sum(session.complete for session in self.sessions)

    @property
    def withdrawn(self) -> bool:
        return self.erased or any(isinstance(entry, Withdrawn) for entry in self.entries)

    @property
    def person(self) -> Person:
        return person_in(self.entries)

    @property
    def unfinished(self) -> SessionProgress | None:
        return next((session for session in self.sessions if not session.complete), None)


class ProtocolStudy:
    """A study: its protocol, its journal and its participants."""

    def __init__(self, path: Path, data_dir: Path | None = None) -> None:
        self.path = protocol_path(path).absolute()
        self.protocol = load_protocol(path)
        self.store = Store(data_dir)
        self.journal = study_journal(self.store.root, self.protocol.name)
        self.folder = self.journal.path.parent

    def check(self) -> ProtocolCheck:
        return check_protocol(self.protocol, self.path.parent)

    @property
    def blinded(self) -> bool:
        return self._conceals(None)

    @property
    def design(self) -> dict[str, str]:
        """Each group's kind of feedback. A study that has begun with plain yoking keeps that."""
        first = next(iter(self.journal.all(Allocated)), None)
        return self.protocol.design_after(first.design if first else {})

    def _conceals(self, subject_id: str | None) -> bool:
        return bool(self.protocol.groups) and not is_unblinded(self.journal.read(), subject_id)

    def events(self) -> list[StudyEvent]:
        """Return the study's journal, with the groups of only those who have been unblinded."""
        events = self.journal.read()
        groups = {
            event.subject: event.group
            for event in events
            if isinstance(event, Allocated) and is_unblinded(events, event.subject)
        }
        return [
            event.replace(group=groups.get(event.subject))
            if isinstance(event, Allocated)
            else event
            for event in BlindingFilter(not is_unblinded(events, None)).select(events)
        ]

    def participants(self) -> list[Participant]:
        """Return everyone, in the order of their enrolment."""
        events, everyone = self.events(), []
        erased = {event.subject for event in events if isinstance(event, Erased)}
        for one in (event for event in events if isinstance(event, Allocated)):
            subject = self.store.subject(one.subject)
            entries = subject.entries()
            sessions = sessions_of(entries, self.protocol.name)
            everyone.append(
                Participant(subject, one.group, sessions, entries, one.subject in erased)
            )
        return everyone

    def is_enrolled(self, subject_id: str) -> bool:
        subject_id = self._spelling(subject_id)
        return any(one.subject == subject_id for one in self.journal.all(Allocated))

    def _spelling(self, subject_id: str) -> str:
        """Return the ID as the study's journal spells it, even after an erasure."""
        enrolled = (one.subject for one in self.journal.all(Allocated))
        return known_spelling(self.store.subject(subject_id).id, enrolled)

    def admit(self, subject_id: str) -> int:
        """Return the number of a subject's next session, or refuse it. Nothing is written."""
        self.check().refuse(self.path)
        participant, number = self._participant(subject_id), self.next_session(subject_id)
        subject_id = self._spelling(subject_id)
        self._check_design()
        if participant.withdrawn or any(e.subject == subject_id for e in self.journal.all(Erased)):
            raise InputError(f'"{subject_id}" has withdrawn, and gets no more sessions.')
        self._check_identity(participant)
        if number > self.protocol.sessions:
            raise InputError(
                f'"{subject_id}" has done all {self.protocol.sessions} sessions of {self.path}. '
                "Check `subject=`, or raise the protocol's `sessions`."
            )
        if not self.is_enrolled(subject_id):
            self._stratum(participant)
        return number

    def enrol(self, subject_id: str) -> str | None:
        """Draw an admitted subject's group, and return it to the session, which hides it."""
        self.store.subject(subject_id).create()  # That settles how the ID is spelt.
        protocol, participant = self.protocol, self._participant(subject_id)
        subject, subject_id = participant.subject, self._spelling(subject_id)
        stratum = () if self.is_enrolled(subject_id) else self._stratum(participant)
        groups = self.design
        group = allocate(self.journal, subject_id, groups, protocol.block_sizes, stratum).group
        if not any(entry.study == protocol.name for entry in subject.journal.all(Enrolled)):
            blinded = self._conceals(subject_id)
            subject.journal.append(
                Enrolled(study=protocol.name, protocol=str(self.path), blinded=blinded)
            )
        return group

    def unblind(self, subject_id: str | None = None, reason: str = "") -> None:
        """Unblind one subject, or everyone. It is logged, and cannot be undone."""
        if not self.journal.all(Allocated):
            raise InputError(f"Nobody in {self.store.root} is in this study. Check `data_dir=`.")
        if subject_id is not None and not self.is_enrolled(subject_id):
            raise InputError(
                f'"{subject_id}" is not in this study. See `rolandic protocol status`.'
            )
        self.journal.append(
            Unblinding(subject=subject_id and self._spelling(subject_id), reason=reason)
        )

    def next_session(self, subject_id: str) -> int:
        """Return the number of an unfinished session, or else of the one to come."""
        participant = self._participant(subject_id)
        unfinished = participant.unfinished
        return unfinished.number if unfinished else len(participant.sessions) + 1

    def followed(
        self, subject_id: str, number: int
    ) -> tuple[StudyProtocol, SessionProgress | None]:
        """A session that has begun keeps its protocol, if an edit would mix up its steps."""
        sessions = self._participant(subject_id).sessions
        begun = next((session for session in sessions if session.number == number), None)
        if begun is None:
            return self.protocol, None
        stored = StudyProtocol.model_validate(begun.followed[-1].protocol)
        before, now = stored.steps_of(number), self.protocol.steps_of(number)
        alike = len(before) == len(now) and all(
            old.task == new.task if step.status == "pending" else old == new
            for step, old, new in zip(begun.steps, before, now, strict=True)
        )
        return self.protocol if alike else stored, begun

    def state(self, subject_id: str, number: int | None = None) -> SessionState:
        """Return a session as the operator sees it; by default the subject's next, or last."""
        number = number or min(self.next_session(subject_id), self.protocol.sessions)
        protocol, begun = self.followed(subject_id, number)
        steps = []
        for index, step in enumerate(protocol.steps_of(number)):
            so_far = begun.steps[index] if begun else StepProgress(step.task, "", step.runs)
            steps.append(
                StepState(
                    task=step.task,
                    title=title_of(step),
                    status=so_far.status,
                    n_runs=so_far.n_runs if task_of(step) else 0,
                    runs_done=len(so_far.counted),
                    reason=so_far.ending.reason if so_far.ending else "",
                    text=step.text,
                    wait_s=step.break_s
                    if task_of(step)
                    else float(step.settings.get("duration_s", 0)),
                    questions=step.questions,
                )
            )
        blinded = self._conceals(self._spelling(subject_id))
        return SessionState(
            number, protocol.sessions, tuple(steps), (*protocol.groups,), blinded, protocol.screen
        )

    def _participant(self, subject_id: str) -> Participant:
        """Unlike `participants`, this is unfiltered: a session resumes from its saved models."""
        subject = self.store.subject(subject_id)
        entries = subject.journal.read()
        return Participant(subject, None, sessions_of(entries, self.protocol.name), entries)

    def _check_design(self) -> None:
        """Refuse changed groups for every subject alike, so that the refusal reveals no group."""
        first = next(iter(self.journal.all(Allocated)), None)
        if first and first.design != self.design:
            was = ", ".join(f"{name} ({kind} feedback)" for name, kind in first.design.items())
            raise InputError(
                f"The groups of {self.path} are not those that the study began with: "
                f"{was or 'none'}. Put them back, or give a new study another name."
            )

    def _check_identity(self, participant: Participant) -> None:
        """A second folder of one person, or a renamed protocol, must not draw a group again."""
        subject_id = participant.subject.id
        if (spelling := self._spelling(subject_id)) != subject_id:
            raise InputError(f'"{spelling}" is in this study. Write that ID, or another.')
        enrolled = [entry for entry in participant.entries if isinstance(entry, Enrolled)]
        if not any(entry.study == self.protocol.name for entry in enrolled):
            for entry in enrolled:
                if entry.protocol == str(self.path):
                    raise InputError(
                        f'{self.path} was named "{entry.study}" when "{subject_id}" enrolled. '
                        "Put that name back, or give a new study a file of its own."
                    )
            if participant.subject.blinded:
                raise InputError(
                    f'"{subject_id}" is in the blinded study "{enrolled[-1].study}", and can join '
                    "no other until that is unblinded. Check the protocol's name, or `subject=`."
                )
        elif not self.is_enrolled(subject_id):
            raise InputError(
                f'"{subject_id}" is in this study, but {self.journal.path} does not say so. '
                "Use the data folder that holds the whole study, or restore that file."
            )

    def _stratum(self, participant: Participant) -> tuple[str, ...]:
        values = {name: participant.person.value(name) for name in self.protocol.allocation.strata}
        for name, value in values.items():
            choices = self.protocol.fields.get(name)
            if value is None or (isinstance(choices, tuple) and value not in choices):
                among = "|".join(choices) if isinstance(choices, tuple) else "VALUE"
                raise InputError(
                    f'The group of "{participant.subject.id}" depends on their {name}. Fill it in '
                    f"their record first, or use `rolandic subject {participant.subject.id} "
                    f"--set {name}={among}`."
                )
        return tuple(map(str, values.values()))


class StepSummary(Record):
    """The status and the runs of one step of a session."""

    task: str
    title: str
    status: StepStatus
    reason: str
    runs: tuple[Summary, ...]


class SessionSummary(Record):
    """A session's steps, including those done before an interruption."""

    subject: str
    session: int
    complete: bool
    steps: tuple[StepSummary, ...]
    warnings: tuple[str, ...]


class SubjectStatus(Record):
    """One subject's progress in a study."""

    subject: str
    sessions_done: int
    unfinished: int | None
    withdrawn: bool
    group: str | None


class StudyStatus(Record):
    """Every subject's progress in a study."""

    name: str
    sessions: int
    blinded: bool
    subjects: tuple[SubjectStatus, ...]


def summarise_session(study: ProtocolStudy, subject_id: str, number: int) -> SessionSummary:
    state, (_, begun) = study.state(subject_id, number), study.followed(subject_id, number)
    subject, steps = study.store.subject(subject_id), []
    for index, step in enumerate(state.steps):
        runs = []
        for run in begun.steps[index].runs if begun else ():
            with suppress(InputError):  # Its file has been taken away since.
                runs.append(open_visible_run(subject.folder / run.path).summary)
        facts = {name: getattr(step, name) for name in ("task", "title", "status", "reason")}
        steps.append(StepSummary(**facts, runs=runs))
    edits = (edit for followed in (begun.followed if begun else ()) for edit in followed.edits)
    return SessionSummary(
        subject=subject.id,
        session=number,
        complete=state.next_step is None,
        steps=steps,
        warnings=[f"The protocol has been edited: {edit}." for edit in edits],
    )


def status_of(study: ProtocolStudy) -> StudyStatus:
    subjects = [
        SubjectStatus(
            subject=one.subject.id,
            sessions_done=one.sessions_done,
            unfinished=one.unfinished.number if one.unfinished else None,
            withdrawn=one.withdrawn,
            group=one.group,
        )
        for one in study.participants()
    ]
    protocol = study.protocol
    return StudyStatus(
        name=protocol.name, sessions=protocol.sessions, blinded=study.blinded, subjects=subjects
    )
