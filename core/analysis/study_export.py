"""A study as tidy tables of trials, runs, sessions and answers, and as one BIDS data set."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from statistics import median

from rolandic.core.analysis.export import DERIVATIVES, ExportResult, renamed, task_label
from rolandic.core.analysis.run_digest import RunDigest
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.errors import InputError
from rolandic.core.files import staged_folder
from rolandic.core.io.export import bids
from rolandic.core.io.export.bids import BidsEntities, numbered, own_run_number, subject_labels
from rolandic.core.io.export.tidy_csv import tidy_csv
from rolandic.core.io.export.writers import check_format, exportable
from rolandic.core.io.readers import open_recording
from rolandic.core.progress import Progress
from rolandic.core.rig.impedance import impedances_by_session
from rolandic.core.study.study import Participant, ProtocolStudy

Row = dict[str, object]
TABLES = ("trials.csv", "runs.csv", "sessions.csv", "answers.csv")
_KEYS = ("subject", "group", "session")
"""Every table begins with these, even one with no row."""
_FIRST_DAY = date(1920, 1, 1)
"""BIDS marks a shifted date by a year before 1926."""
_COLUMNS = {
    "group": "The group that was drawn; n/a while the study is blinded, or if it has none",
    "handedness": "As the operator recorded it",
    "affected_side": "As the operator recorded it",
    "sessions_done": "How many sessions were completed",
    "withdrawn": "Whether the subject left the study",
}


@dataclass(frozen=True)
class StudyTables:
    """The tables of a study, for its report or its export."""

    results: StudyResults
    shifts: Mapping[str, timedelta] = field(default_factory=dict)
    """What is added to each subject's dates."""
    files: Mapping[Path, str] | None = None
    """Where each recording was exported to. None: its own name is given."""

    def csv_files(self) -> dict[str, bytes]:
        """Return the content of each, by its name."""
        makers = (self._trials, self._runs, self._sessions, self._answers)
        return {
            name: tidy_csv(
                (
                    {"subject": one.subject.id, "group": one.group} | row
                    for one in self.results.participants
                    for row in rows(one)
                ),
                first=_KEYS,
            )
            for name, rows in zip(TABLES, makers, strict=True)
        }

    def _trials(self, participant: Participant) -> Iterator[Row]:
        for run, place in self._placed(participant):
            yield from (place | row for row in run.trial_rows)

    def _runs(self, participant: Participant) -> Iterator[Row]:
        for run, place in self._placed(participant):
            summary, path = run.stored.summary, run.stored.path
            yield {
                **place,
                "started": self._time(participant, run.stored.started),
                "duration_s": summary.duration_s,
                "feedback": run.feedback,
                "void": summary.void,
                "lost_samples": summary.lost_samples,
                "alerts": " ".join(dict.fromkeys(alert.kind for alert in summary.alerts)),
                "without": " ".join(summary.without),
                "excluded": run.stored.excluded,
                "model_of": " | ".join(run.stored.model_of),
                "notes": " | ".join(run.notes),
                "file": path.name if self.files is None else self.files.get(path),
                **{f"dose_{name}": value for name, value in summary.dose or ()},
                **run.shown,
                **{f"own_{name}": value for name, value in run.own.items()},
                **({"own_cut_short": run.cut_short} if run.own else {}),
            }

    def _sessions(self, participant: Participant) -> Iterator[Row]:
        person = participant.person
        for session in participant.sessions:
            runs = [
                r for r in self.results.runs[participant.subject.id] if r.session == session.number
            ]
            yield {
                "session": session.number,
                "began": self._time(participant, session.began),
                "complete": session.complete,
                "steps_done": sum(step.status == "done" for step in session.steps),
                "steps_skipped": sum(step.status == "skipped" for step in session.steps),
                "runs": len(runs),
                "runs_counted": sum(run.status == "counted" for run in runs),
                "protocol_edited": any(followed.edits for followed in session.followed),
                **self._impedance(participant, session.number),
                "withdrawn": participant.withdrawn,
                "handedness": person.handedness,
                "affected_side": person.affected_side,
                **{f"field_{name}": value for name, value in person.fields.items()},
            }

    def _impedance(self, participant: Participant, session: int) -> Row:
        """An electrode that was mended and measured again counts with its last reading."""
        last: dict[str, float | None] = {}
        for one in impedances_by_session(participant.entries):
            if (one.study, one.session) == (self.results.protocol.name, session):
                last |= one.measured.impedance_kohm
        read_kohm = [kohm for kohm in last.values() if kohm is not None]
        return {
            "impedance_median_kohm": median(read_kohm) if read_kohm else None,
            "impedance_max_kohm": max(read_kohm, default=None),
            "impedance_unread": len(last) - len(read_kohm) if last else None,
        }

    def _answers(self, participant: Participant) -> Iterator[Row]:
        for session in participant.sessions:
            for number, step in enumerate(session.steps, 1):
                place: Row = {"session": session.number, "step": number, "title": step.title}
                for name, answer in step.ending.answers.items() if step.ending else ():
                    yield place | {"question": name, "answer": answer}

    def _placed(self, participant: Participant) -> Iterator[tuple[RunDigest, Row]]:
        """A subject's runs are numbered through the whole study."""
        for number, run in enumerate(self.results.runs[participant.subject.id], 1):
            stamp = run.stored.study
            step = stamp.step + 1 if stamp and run.session else None
            where: Row = {"session": run.session, "step": step, "title": run.title, "run": number}
            what = {"task": run.stored.task, "simulated": run.stored.simulated}
            yield run, where | what | {"status": run.status}

    def _time(self, participant: Participant, time: datetime) -> str:
        shifted = time + self.shifts.get(participant.subject.id, timedelta())
        return shifted.replace(tzinfo=None).isoformat(timespec="seconds")


def export_study(
    study: ProtocolStudy,
    out: Path,
    *,
    shift_dates: bool = False,
    progress: Progress = lambda doing, done: None,
) -> ExportResult:
    """Export to a new folder. `shift_dates` moves each subject's first day to 1 January 1920."""
    check_format("bids")
    study.reconcile()
    with staged_folder(out) as draft:
        results = StudyResults.of(study, lambda doing, done: progress(doing, done / 2))
        runs = [run for run in results.all_runs if _is_exported(run)]
        if not runs:
            raise InputError(f'"{study.protocol.name}" has no run to export yet. Run a session.')
        labels = subject_labels(results.runs)
        shifts = {
            one.subject.id: _shift(one, results) for one in results.participants if shift_dates
        }
        codes = bids.event_codes(open_recording(run.stored.path) for run in runs)
        names, files = numbered([_name(run, labels[run.subject]) for run in runs]), {}
        for done, (run, name) in enumerate(zip(runs, names, strict=True)):
            progress(f"Exporting {run.stored.path.name}", (1 + done / len(runs)) / 2)
            raw = exportable(
                open_recording(run.stored.path), _started(run, shifts.get(run.subject))
            )
            path = bids.write_bids(raw, draft, name, codes)
            files[run.stored.path] = path.relative_to(draft).as_posix()
        exported = {run.subject for run in runs}
        rows = {
            labels[one.subject.id]: _participant(one)
            for one in results.participants
            if one.subject.id in exported
        }
        bids.describe_study(draft, study.protocol.name, rows, _COLUMNS)
        (draft / DERIVATIVES).mkdir(parents=True)
        for table, content in StudyTables(results, shifts, files).csv_files().items():
            (draft / DERIVATIVES / table).write_bytes(content)
    return ExportResult(
        out=out,
        files=tuple(out / file for file in files.values()),
        trials=out / DERIVATIVES / "trials.csv",
        warnings=(*renamed(labels), *_warnings(results, len(runs))),
    )


def _is_exported(run: RunDigest) -> bool:
    return run.status not in ("excluded", "moved") and run.stored.summary.duration_s > 0


def _name(run: RunDigest, label: str) -> BidsEntities:
    stored = run.stored
    task = task_label(stored.task, feedback=not run.transfer)
    return BidsEntities(
        label, f"{run.session:02}", task, own_run_number(stored.path), stored.simulated
    )


def _shift(participant: Participant, results: StudyResults) -> timedelta:
    times = [session.began for session in participant.sessions]
    times += [run.stored.started for run in results.runs[participant.subject.id]]
    return _FIRST_DAY - min((time.date() for time in times), default=_FIRST_DAY)


def _started(run: RunDigest, shift: timedelta | None) -> datetime:
    """A shifted time is the clock's, with no zone to tell the season."""
    return run.stored.started if shift is None else run.stored.started.replace(tzinfo=UTC) + shift


def _participant(participant: Participant) -> dict[str, object]:
    person = participant.person
    row: dict[str, object] = {
        "group": participant.group,
        "handedness": "ambidextrous" if person.handedness == "both" else person.handedness,
        "affected_side": person.affected_side,
        "sessions_done": participant.sessions_done,
        "withdrawn": participant.withdrawn,
    }
    # BIDS gives names such as age and sex their own values, which a protocol's need not have.
    return row | {f"field_{name}": value for name, value in person.fields.items()}


def _warnings(results: StudyResults, n_exported: int) -> Iterator[str]:
    if results.blinded:
        yield "The study is blinded, so the export lacks the groups and the subjects' own results."
    if left_out := len(results.all_runs) - n_exported:
        yield f"Excluded, moved or empty runs are only listed, in runs.csv: {left_out}."
    if withdrawn := [p.subject.id for p in results.participants if p.withdrawn and not p.erased]:
        yield f"It holds the data of {', '.join(withdrawn)}, who withdrew. Check their consent."
    yield "Notes, reasons and answers are as they were typed. Read them before you publish."
