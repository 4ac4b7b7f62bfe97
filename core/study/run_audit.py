"""The audit's checks of a subject's runs: their files against their journal."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.store.corrections import exclude_run
from rolandic.core.store.entries import (
    RunExcluded,
    RunRecorded,
    StepEntry,
    StepRepeated,
    SubjectEntry,
    last_moves,
)
from rolandic.core.store.ids import same_person
from rolandic.core.store.integrity import is_intact, is_simulated_run
from rolandic.core.store.progress import SessionProgress, has_place
from rolandic.core.store.subject import Subject
from rolandic.core.study.problems import RESTORE, Findings, ProblemKind
from rolandic.core.wording import counted


class RunAuditor:
    """Adds to a study's findings. If `quick`, it reads no run through."""

    def __init__(self, study: str, findings: Findings, *, is_real: bool, quick: bool) -> None:
        self._name, self._is_real, self._quick = study, is_real, quick
        self._add, self._notes = findings.add, findings.notes
        self.n_runs = 0
        """Of those that count."""

    def check_gaps(
        self, subject: Subject, entries: Sequence[SubjectEntry], sessions: Sequence[SessionProgress]
    ) -> None:
        """Version 2's lines name no forerunner, so a lost one shows only by what needs it."""
        begun = {session.number: session for session in sessions}
        own = (e for e in entries if isinstance(e, StepEntry) and e.study == self._name)
        gaps = {entry.session for entry in own if not has_place(entry, begun)}
        gaps |= {
            session.number
            for session in sessions
            for step in session.steps
            if step.status == "done" and len(step.counted) < step.n_runs
        }
        for number in sorted(gaps):
            fact = f'The journal of "{subject.id}" lacks entries of session {number}.'
            where = subject.id, subject.journal.path, number
            accepted = "the runs that it lacks do not count"
            self._add("journal-damaged", *where, fact, RESTORE, accepted=accepted)

    def check_runs(
        self, subject: Subject, entries: Sequence[SubjectEntry], sessions: Sequence[SessionProgress]
    ) -> None:
        who, files = subject.id, self._files(subject, entries)
        excluded = {entry.run for entry in entries if isinstance(entry, RunExcluded)}
        for session in sessions:
            simulated = []
            for place, step in enumerate(session.steps):
                runs = [run for run in step.counted if run.run not in excluded]
                self.n_runs += len(runs)
                where = f'session {session.number} of "{who}", {step.title}'
                if len(runs) > step.n_runs:
                    fact = f"In {where}, {len(runs)} runs stand for {step.n_runs}."
                    cure = "It was done on two computers: exclude the runs that should not count"
                    about = who, subject.journal.path, (session.number, place, len(runs))
                    self._add("step-done-twice", *about, fact, cure, accepted="all of them count")
                for run in runs:
                    path = files.get(run.run)
                    self._run(subject, run, path, where)
                    if path and self._is_real and is_simulated_run(path, run):
                        simulated.append((run, path))
            if simulated:
                is_last = session is sessions[-1]
                self._add(
                    "run-simulated",
                    who,
                    simulated[0][1],
                    [run.run for run, _ in simulated],
                    f'The study is real, but session {session.number} of "{who}" has '
                    f"{counted(len(simulated), 'run')} of the simulator.",
                    accepted="they are excluded" + ", and are to be done again" * is_last,
                    on_accept=partial(_discard, subject, simulated, repeat=is_last),
                )

    def _run(self, subject: Subject, run: RunRecorded, path: Path | None, where: str) -> None:
        if path and is_intact(path, run, thorough=not self._quick):
            return
        path = path or subject.folder / run.path
        kind: ProblemKind = "run-damaged" if path.exists() else "run-missing"
        fate = "has been cut or changed" if path.exists() else "is missing"
        fact = f"The run {path.name} ({where}) {fate}."
        self._add(kind, subject.id, path, run.run, fact, RESTORE, accepted="it does not count")

    def _files(self, subject: Subject, entries: Sequence[SubjectEntry]) -> dict[str, Path]:
        """Return the file that a report would read for each run, and check those left over."""
        listed = {e.run: subject.folder / e.path for e in entries if isinstance(e, RunRecorded)}
        moved, on_disk = last_moves(entries), set(subject.folder.glob("*/*.xdf"))
        files = {key: path for key, path in listed.items() if path in on_disk and key not in moved}
        for path in sorted(on_disk - {*files.values()}, key=lambda path: len(path.name)):
            try:
                header = open_run(path).header
            except InputError:
                continue
            if not (header.study and header.study.study == self._name):
                continue
            if header.key in files:
                self._notes.append(
                    f"{path.name} is a copy of {files[header.key].name}, and is unused."
                )
            elif header.key in listed or header.key in moved:
                files[header.key] = path
            elif not same_person(header.subject, subject.id):
                self._notes.append(f'{path} is a run of "{header.subject}", and is unused there.')
            else:
                fact = f'The journal of "{subject.id}" does not know their run {path.name}.'
                cure = (
                    "If an older copy has replaced the journal, put the newer beside it, as "
                    "journal-2.jsonl"
                )
                where = subject.id, path, header.key
                self._add("run-unlisted", *where, fact, cure, accepted="the run does not count")
        if not self._quick:
            return {run.header.key: run.path for run in subject.run_files()}
        return files


def _discard(subject: Subject, runs: Sequence[tuple[RunRecorded, Path]], *, repeat: bool) -> None:
    reason = "It was the simulator's."
    for _, path in runs:
        exclude_run(subject, path, reason)
    for study, session, step in dict.fromkeys((r.study, r.session, r.step) for r, _ in runs):
        if repeat:
            again = StepRepeated(study=study, session=session, step=step, reason=reason)
            subject.journal.append(again)
