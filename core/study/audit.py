"""The one reconciliation of a study's folder with its journals.

It writes nothing, and nothing that it says depends on a subject's group.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.store.allocation import Accepted, Allocated, Erased, ProtocolSeen, Unblinding
from rolandic.core.store.entries import (
    Assessed,
    Enrolled,
    Promotion,
    RunRecorded,
)
from rolandic.core.store.ids import same_person
from rolandic.core.store.journal import Journal
from rolandic.core.store.progress import sessions_of, study_under_way
from rolandic.core.store.promotion import lost_models, replace_lost_models
from rolandic.core.store.subject import Subject
from rolandic.core.study.edits import edits_since
from rolandic.core.study.lost_events import lost_events, restore
from rolandic.core.study.outcome_audit import check_outcomes, check_scores
from rolandic.core.study.problems import RESTORE, Audit, Findings
from rolandic.core.study.rehearsal import is_rehearsal, simulated_donor
from rolandic.core.study.run_audit import RunAuditor
from rolandic.core.study.unblinding import operator

if TYPE_CHECKING:
    from rolandic.core.study.study import ProtocolStudy

_MOST_NAMED = 3


def audit_study(study: "ProtocolStudy", *, only: str | None = None, quick: bool = False) -> Audit:
    """Check everyone's runs, or `only` one subject's. If `quick`, read none of them through."""
    return _Auditor(study, only, quick=quick).audit()


def accept_problems(study: "ProtocolStudy", ids: Sequence[str], reason: str, by: str = "") -> None:
    """Log that these problems will not be mended, and do what their messages say."""
    if not reason.strip():
        raise InputError("Give a `reason=` for accepting a problem: the study's report lists it.")
    auditor = _Auditor(study, None, quick=False)
    open_ids = {problem.id for problem in auditor.audit().problems}
    ids = list(dict.fromkeys(one.strip("[] ").lower() for one in ids))
    for one in ids:
        if one not in open_ids:
            raise InputError(f'The study has no problem "{one}". Give an ID that its audit lists.')
        if not (problem := auditor.findings.by_id[one].problem).acceptable:
            raise InputError(f"That problem cannot be accepted. {problem.message}")
    for problem, fact, on_accept in (auditor.findings.by_id[one] for one in ids):
        on_accept()
        what = {"problem": problem.id, "subject": problem.subject, "finding": fact}
        study.journal.append(Accepted(**what, reason=reason.strip(), by=operator(by)))


class _Auditor:
    def __init__(self, study: "ProtocolStudy", only: str | None, *, quick: bool) -> None:
        self._study, self._name, self._only = study, study.protocol.name, only
        self.findings = Findings()
        self._add, self._notes = self.findings.add, self.findings.notes
        self._allocations = study.allocations()
        self._in_journal = {one.id for one in study.journal.all(Allocated)}
        self._is_real = is_rehearsal(study) is False
        self._runs = RunAuditor(self._name, self.findings, is_real=self._is_real, quick=quick)

    def audit(self) -> Audit:
        study = self._study
        self._journal(study.journal, None)
        self._lost_events()
        if not self._allocations:
            self._other_names()
        self._protocol()
        draws = defaultdict[str, list[Allocated]](list)
        for one in self._allocations:
            draws[next((s for s in draws if same_person(s, one.subject)), one.subject)].append(one)
        erased = {entry.subject for entry in study.journal.all(Erased)}
        renamed = {*self._stray_folders(draws, erased)}
        for subject_id, drawn in draws.items():
            subject = Subject(study.store.root / subject_id)
            if self._only not in (None, subject_id) or subject_id in renamed:
                continue
            try:
                if subject_id in erased:
                    self._erased(subject, subject_id)
                else:
                    self._subject(subject, drawn)
            except InputError as error:
                self._add("journal-damaged", subject_id, subject.journal.path, "", str(error))
        accepted = {entry.problem for entry in study.journal.all(Accepted)}
        found = [finding.problem for finding in self.findings.by_id.values()]
        return Audit(
            name=self._name,
            n_subjects=len(draws),
            n_runs=self._runs.n_runs,
            problems=[one for one in found if one.id not in accepted],
            accepted=[one for one in found if one.id in accepted],
            notes=self._notes,
        )

    def _journal(self, journal: Journal[Any], subject: str | None) -> bool:
        """Return whether it is sound."""
        contents = journal.contents()
        if contents.n_duplicates:
            whose = f'the journal of "{subject}"' if subject else "the study's journal"
            self._notes.append(f"Repeated lines of {whose} count once: {contents.n_duplicates}.")
        if flaws := contents.flaws:
            facts = [flaw.in_words() for flaw in flaws[:_MOST_NAMED]]
            facts += [f"So it is with {len(flaws)} lines in all."] * (len(flaws) > _MOST_NAMED)
            self._add(
                "journal-damaged",
                subject,
                flaws[0].file,
                sorted({flaw.mark for flaw in flaws}),
                " ".join(facts),
                "Put a backup of the journal beside it, as journal-backup.jsonl",
                accepted="the journal counts as it now reads, so first enter any withdrawal, "
                "score, adverse event or exclusion that it has lost",
            )
        return not flaws

    def _lost_events(self) -> None:
        path = self._study.journal.path
        for event in lost_events(self._study):
            what = "unblinding" if isinstance(event, Unblinding) else "first protocol"
            self._add(
                "journal-lost",
                None,
                path,
                event.time.timestamp(),
                f"The study's journal lacks the {what} of {event.time:%Y-%m-%d %H:%M}.",
                f"Put the journal that has it, or a backup, in {path.parent}, as journal-2.jsonl",
                accepted="it is restored from the subjects' journals, but no passphrase, erasure "
                "or accepted problem that was lost with it",
                on_accept=partial(restore, self._study, event),
            )

    def _other_names(self) -> None:
        """A study that nobody is in may be another, whose `name` has been edited."""
        path, names = self._study.path, set[str]()
        for folder in map(self._study.store.subject, self._study.store.subjects()):
            with suppress(InputError):
                entries = [e for e in folder.journal.read() if isinstance(e, Enrolled | Assessed)]
                names |= {entry.study for entry in entries if entry.protocol == str(path)}
        for name in sorted(names - {self._name}):
            fact = f'{path.name} was named "{name}" when subjects were enrolled or assessed.'
            cure, accepted = "Put that name back", f'"{self._name}" is a new study, without them'
            self._add("name-changed", None, path, name, fact, cure, accepted=accepted)

    def _protocol(self) -> None:
        study, path = self._study, self._study.path
        design = study.design
        if other := next((one for one in self._allocations if one.design != design), None):
            self._groups_changed(other.design)
        elif seen := study.journal.all(ProtocolSeen):
            self._edits(seen[0], seen[-1])
        if self._is_real and (donor := simulated_donor(study)):
            fact = f"The subjects are real, and the donor {donor.name} is simulated."
            cure = f"Name recordings of real people as the `donors` of {path.name}"
            accepted = "the report is written, but a session still needs other donors"
            self._add("donor-simulated", None, donor, donor.name, fact, cure, accepted=accepted)

    def _groups_changed(self, design: dict[str, str]) -> None:
        path = self._study.path
        was = ", ".join(f"{name} ({kind} feedback)" for name, kind in design.items()) or "none"
        fact = f"The groups of {path} are not those that the study began with: {was}."
        cure = "Put them back, or give a new study another name"
        self._add("groups-changed", None, path, "", fact, cure)

    def _edits(self, first: ProtocolSeen, last: ProtocolSeen) -> None:
        study, path = self._study, self._study.path
        # A later outcome is only ever tested beside the first, and the others are each rig's own.
        aside = "outcome", "secondary_outcomes", "source", "screen"
        if edits := edits_since(last.protocol, study.protocol, *aside):
            self._add(
                "protocol-edited",
                None,
                path,
                (last.id, edits),
                f"{path.name} has been edited since the last session: {'; '.join(edits)}.",
                "Undo that, or let the next session record it",
                accepted="the report describes the file as it is, and lists the edit",
                on_accept=study.record_protocol,
            )
        check_outcomes(study, first, self.findings)

    def _stray_folders(self, drawn: Collection[str], erased: Collection[str]) -> Iterable[str]:
        """Check the folders that are not under their own ID, and yield who is misplaced."""
        root = self._study.store.root
        for folder, enrolled in self._study.enrolments():
            if (
                folder.id in drawn
                and not enrolled.allocation
                and self._only not in (None, folder.id)
            ):
                continue
            entries = folder.journal.read()
            owner = enrolled.allocation.subject if enrolled.allocation else _recorded_as(folder)
            if folder.id in drawn:
                if not same_person(owner, folder.id):
                    fact = f'The folder "{folder.id}" holds the journal of "{owner}".'
                    cure = f'Give each folder its name back, or put that journal back in "{owner}"'
                    self._add("folder-renamed", folder.id, folder.folder, owner, fact, cure)
                    yield folder.id
                continue
            if owner in erased:
                self._erased(folder, owner)
                continue
            if owner not in drawn:
                fact = f'"{folder.id}" is in this study, but its journal has no allocation of them.'
                cure = (
                    "Put the study's journal from the computer that enrolled them, or a backup, "
                    f"beside {self._study.journal.path}, as journal-2.jsonl"
                )
                where = folder.id, self._study.journal.path, enrolled.id
                self._add("not-allocated", *where, fact, cure, accepted="they are left out")
                continue
            own = Subject(root / owner)
            if owner not in self._study.store.subjects():
                fact = f'The folder of "{owner}" has been renamed "{folder.id}".'
                self._add("folder-renamed", owner, folder.folder, "", fact, "Give it its name back")
                yield owner
            elif {one.id for one in entries} <= {one.id for one in own.journal.read()}:
                self._notes.append(
                    f'The folder "{folder.id}" is a copy of "{owner}", and is unused.'
                )
            else:
                fact = (
                    f'The folder "{folder.id}" is of "{owner}", and has entries that theirs lacks.'
                )
                cure = f'Copy its contents into "{owner}", and keep both journals there'
                where = owner, folder.folder, entries[-1].id
                self._add("folder-renamed", *where, fact, cure, accepted="that folder is unused")

    def _erased(self, folder: Subject, owner: str) -> None:
        if any(entry.study == self._name for entry in folder.journal.all(Enrolled)):
            fact = f'"{owner}" was erased, but their folder "{folder.id}" is here.'
            cure = f'Erase it with `rolandic subject "{folder.id}" --erase`'
            self._add("not-erased", owner, folder.folder, folder.id, fact, cure)

    def _subject(self, subject: Subject, drawn: Sequence[Allocated]) -> None:
        who, entries = subject.id, subject.journal.read()
        if len(drawn) > 1:
            days = " and ".join(f"{one.time:%Y-%m-%d %H:%M}" for one in drawn)
            fact = f'"{who}" was allocated more than once, as on two computers: {days}.'
            cure = "If these are different people, move the later one's runs to another ID"
            where = who, self._study.journal.path, sorted(one.id for one in drawn)
            accepted = "they count in the group that was drawn first"
            self._add("allocated-twice", *where, fact, cure, accepted=accepted)
        if drawn[0].id not in self._in_journal:
            self._notes.append(
                f'The allocation of "{who}" is read from their own folder. If another computer '
                "enrolled them, put its journal of the study beside this one, as journal-2.jsonl."
            )
        is_sound = self._journal(subject.journal, who)
        is_enrolled = any(isinstance(e, Enrolled) and e.study == self._name for e in entries)
        # Version 2 drew the group first, so a crash could leave no more than an empty folder.
        is_lost = drawn[0].simulated is not None or not subject.folder.is_dir()
        if is_lost and is_sound and not is_enrolled:
            fact = f'"{who}" is in this study, but their folder or its journal is not here.'
            cure = f"{RESTORE}, or copy it from the computer that has it"
            accepted = "they have no results, and would start again in the same group"
            self._add("folder-missing", who, subject.folder, "", fact, cure, accepted=accepted)
            return
        sessions = sessions_of(entries, self._name)
        if is_sound:
            self._runs.check_gaps(subject, entries, sessions)
        self._runs.check_runs(subject, entries, sessions)
        check_scores(self._study, subject, entries, self.findings)
        if study_under_way(entries) == self._name and lost_models(subject):
            self._add(
                "model-lost",
                who,
                subject.folder / "current",
                subject.journal.all(Promotion)[-1].id,
                f'A current model of "{who}", or the file that points to it, is lost or damaged.',
                'Restore their folders "models" and "current" from a backup',
                accepted="they go on from the last of their current models that is left, or else "
                "as a subject with no model does",
                on_accept=partial(replace_lost_models, subject),
            )


def _recorded_as(folder: Subject) -> str:
    """Return the ID under which a folder's first run in a study was recorded."""
    for run in folder.journal.all(RunRecorded):
        with suppress(InputError):
            if (header := open_run(folder.folder / run.path).header).key == run.run:
                return header.subject
    return folder.id
