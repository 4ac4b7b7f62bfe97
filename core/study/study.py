"""A study in a data folder: enrolment, each subject's progress, and unblinding."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.session.protocol import (
    RHYTHM_MEASURES,
    StudyProtocol,
    load_protocol,
    protocol_path,
)
from rolandic.core.session.protocol_steps import step_values, task_of, title_of
from rolandic.core.session.updates import SessionState, StepState
from rolandic.core.store.allocation import (
    Allocated,
    Erased,
    PassphraseSet,
    ProtocolSeen,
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
    StepEntry,
    SubjectEntry,
    Unblinded,
    Withdrawn,
    person_in,
)
from rolandic.core.store.ids import known_spelling
from rolandic.core.store.personal import check_record
from rolandic.core.store.progress import SessionProgress, StepProgress, has_place, sessions_of
from rolandic.core.store.store import Store, Subject
from rolandic.core.study import unblinding
from rolandic.core.study.assessing import score_warnings
from rolandic.core.study.audit import accept_problems, audit_study
from rolandic.core.study.checking import check_protocol
from rolandic.core.study.edits import StepHistory, edits_since
from rolandic.core.study.findings import ProtocolCheck
from rolandic.core.study.problems import Audit, Problem, refuse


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

    def audit(self) -> Audit:
        return audit_study(self)

    def reconcile(self, subject_id: str | None = None) -> Audit:
        """Audit the study, or one subject's part, and refuse any problem. Results come after."""
        only = subject_id and self._spelling(subject_id)
        audit = audit_study(self, only=only)
        refuse([one for one in audit.problems if not only or one.concerns(only)], self.path)
        return audit

    def accept(self, problem_ids: Sequence[str], reason: str, by: str = "") -> None:
        accept_problems(self, problem_ids, reason, by)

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

    def enrolments(self) -> Iterator[tuple[Subject, Enrolled]]:
        """Yield each folder whose own journal puts it in this study, whatever it is called."""
        for folder in map(Subject, sorted(filter(Path.is_dir, self.store.root.glob("*")))):
            with suppress(InputError):  # It may be another account's, and in no study of ours.
                own = (e for e in folder.journal.all(Enrolled) if e.study == self.protocol.name)
                yield from [(folder, enrolled) for enrolled in own]

    def allocations(self) -> list[Allocated]:
        """Return every draw, unfiltered, with any that came in a folder from another computer."""
        carried = (one.allocation for _, one in self.enrolments() if one.allocation)
        drawn = {one.id: one for one in (*carried, *self.journal.all(Allocated))}
        return sorted(drawn.values(), key=lambda one: one.time)

    def events(self) -> list[StudyEvent]:
        """Return the study's journal, with the groups of only those who have been unblinded.

        Each subject is allocated once in it, and each outcome has its step's present title.
        """
        first: dict[str, Allocated] = {}
        for one in self.allocations():
            first.setdefault(known_spelling(one.subject, first), one)
        others = [event for event in self.journal.read() if not isinstance(event, Allocated)]
        visible, history = BlindingFilter(not is_unblinded(others, None)), self.step_history()
        events: list[StudyEvent] = [
            visible.apply(one).replace(group=one.group if is_unblinded(others, name) else None)
            for name, one in first.items()
        ]
        for event in visible.select(others):
            if isinstance(event, ProtocolSeen):
                events.append(event.replace(protocol=history.retitled(event.protocol)))
            else:
                events.append(event)
        return events

    def step_history(self) -> StepHistory:
        return StepHistory((one.protocol for one in self.journal.all(ProtocolSeen)), self.protocol)

    def participants(self) -> list[Participant]:
        """Return everyone, in the order of their enrolment."""
        events, everyone = self.events(), []
        erased = {event.subject for event in events if isinstance(event, Erased)}
        name, history = self.protocol.name, self.step_history()
        for one in (event for event in events if isinstance(event, Allocated)):
            subject = self.store.subject(one.subject)
            entries = subject.entries()
            sessions = sessions_of(entries, name)
            begun = {session.number: session for session in sessions}
            entries = [
                entry
                for entry in entries
                if not (isinstance(entry, StepEntry) and entry.study == name)
                or has_place(entry, begun)
            ]
            subject.titles = {(name, n, place): new for n, place, new in history.titles(sessions)}
            everyone.append(
                Participant(subject, one.group, sessions, entries, one.subject in erased)
            )
        return everyone

    def has_sessions_left(self, participant: Participant) -> bool:
        return not participant.withdrawn and participant.sessions_done < self.protocol.sessions

    def unfinished(self) -> list[str]:
        return [one.subject.id for one in self.participants() if self.has_sessions_left(one)]

    def is_enrolled(self, subject_id: str) -> bool:
        subject_id = self._spelling(subject_id)
        return any(one.subject == subject_id for one in self.allocations())

    def _spelling(self, subject_id: str) -> str:
        """Return the ID as the study's journal spells it, even after an erasure."""
        enrolled = (one.subject for one in self.journal.all(Allocated))
        return known_spelling(self.store.subject(subject_id).id, enrolled)

    def admit(self, subject_id: str) -> int:
        """Return the number of a subject's next session, or refuse it. Nothing is written."""
        self.check().refuse(self.path)
        participant, number = self._participant(subject_id), self.next_session(subject_id)
        subject_id = self._spelling(subject_id)
        if participant.withdrawn or any(e.subject == subject_id for e in self.journal.all(Erased)):
            raise InputError(f'"{subject_id}" has withdrawn, and gets no more sessions.')
        stopping = (p for p in self.problems_for(subject_id) if p.stops_session_of(subject_id))
        refuse(list(stopping), self.path)
        self._check_identity(participant)
        if number > self.protocol.sessions:
            raise InputError(
                f'"{subject_id}" has done all {self.protocol.sessions} sessions of {self.path}. '
                "Check `subject=`, or raise the protocol's `sessions`."
            )
        for step, group in product(self.protocol.steps, self.protocol.groups.values() or [None]):
            check_record(step_values(step, group).values(), participant.person, subject_id)
        lesioned = [one.measure for one in self.protocol.outcomes if one.measure in RHYTHM_MEASURES]
        if lesioned and participant.person.affected_side is None:
            raise InputError(
                f'The outcome {lesioned[0]} needs the affected side of "{subject_id}". Fill it in '
                f"their record, or use `rolandic subject {subject_id} --set affected_side=SIDE`."
            )
        if not self.is_enrolled(subject_id):
            self._stratum(participant)
            self._check_passphrase_is_set()
        return number

    def problems_for(self, subject_id: str) -> tuple[Problem, ...]:
        """Audit what a subject's session depends on. With them waiting, no run is read through."""
        return audit_study(self, only=self._spelling(subject_id), quick=True).problems

    def enrol(self, subject_id: str, *, simulated: bool | None = None) -> str | None:
        """Draw an admitted subject's group, and return it to the session, which hides it."""
        self.store.subject(subject_id).create()  # That settles how the ID is spelt.
        protocol, participant = self.protocol, self._participant(subject_id)
        subject, subject_id = participant.subject, self._spelling(subject_id)
        stratum = () if self.is_enrolled(subject_id) else self._stratum(participant)

        def enter(allocation: Allocated) -> None:
            if not any(entry.study == protocol.name for entry in subject.journal.all(Enrolled)):
                where = {"study": protocol.name, "protocol": str(self.path)}
                blinded = self._conceals(subject_id)
                subject.journal.append(Enrolled(**where, blinded=blinded, allocation=allocation))

        with self.journal.locked():
            known = {one.id for one in self.journal.all(Allocated)}
            for carried in self.allocations():
                if carried.id not in known:
                    self.journal.append(carried)
            blocks = self.design, protocol.block_sizes, stratum
            drawn = allocate(self.journal, subject_id, *blocks, simulated=simulated, on_draw=enter)
            enter(drawn)
        return drawn.group

    def record_protocol(self) -> tuple[str, ...]:
        """Store the protocol if it is new or has changed, and return the edits."""
        with self.journal.locked():
            seen = self.journal.all(ProtocolSeen)
            edits = edits_since(seen[-1].protocol, self.protocol) if seen else ()
            if edits or not seen:
                dumped = self.protocol.model_dump(mode="json")
                self.journal.append(ProtocolSeen(protocol=dumped, edits=edits))
        return edits

    @property
    def has_passphrase(self) -> bool:
        return bool(self.journal.all(PassphraseSet))

    def set_passphrase(self, new: str, old: str = "", by: str = "") -> None:
        unblinding.set_passphrase(self.journal, new, old, by)

    def _check_passphrase_is_set(self) -> None:
        if self.protocol.unblinding_passphrase and not self.has_passphrase:
            raise InputError(
                f"{self.path.name} asks for a passphrase to unblind, and none is set. Have someone "
                f"who runs no sessions set it, on the console's Study page or with "
                f"`rolandic protocol passphrase {self.path}`."
            )

    def unblinding_in_words(self, subject_id: str | None) -> str:
        """Say what unblinding would do, or refuse it."""
        if not (n_subjects := len(self.participants())):
            raise InputError(f"Nobody in {self.store.root} is in this study. Check `data_dir=`.")
        if subject_id is not None and not self.is_enrolled(subject_id):
            raise InputError(
                f'"{subject_id}" is not in this study. See `rolandic protocol status`.'
            )
        self._check_passphrase_is_set()
        only = subject_id and self._spelling(subject_id)
        who = f'"{only}" alone' if only else f"everyone ({n_subjects} enrolled)"
        words = f"This unblinds {who}, for good."
        if names := ", ".join(one for one in self.unfinished() if only in (None, one)):
            words += f" Sessions are still to be done by {names}."
        return " ".join([words, *([] if only else score_warnings(self))])

    def unblind(
        self, subject_id: str | None = None, reason: str = "", *, by: str = "", passphrase: str = ""
    ) -> None:
        """Unblind one subject, or everyone. No audit stands in an emergency's way."""
        self.unblinding_in_words(subject_id)
        unblinding.check_passphrase(self.journal, passphrase)
        subject_id = subject_id and self._spelling(subject_id)
        by = unblinding.operator(by)
        event = Unblinding(subject=subject_id, reason=reason.strip(), by=by)
        self.journal.append(event)
        drawn = {one.subject for one in self.allocations() if subject_id in (None, one.subject)}
        for folder in {folder.id: folder for folder, _ in self.enrolments()}.values():
            if folder.id in drawn:
                with suppress(InputError):
                    folder.journal.append(Unblinded(study=self.protocol.name, unblinding=event))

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
            own = next(entry for entry in enrolled if entry.study == self.protocol.name)
            whose = f'"{own.allocation.subject}"' if own.allocation else "someone in this study"
            raise InputError(
                f'The folder "{subject_id}" is that of {whose}, and no group was drawn for that '
                f"name. Give it its name back, or see `rolandic protocol audit {self.path}`."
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
