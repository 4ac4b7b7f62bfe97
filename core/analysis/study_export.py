"""A study as tidy tables from its trials to its adverse events, and as a BIDS data set."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import product
from pathlib import Path
from statistics import median

from rolandic.core.analysis.export import DERIVATIVES, ExportResult, renamed, task_label
from rolandic.core.analysis.outcome_values import counted_at_unblinding, scores_of
from rolandic.core.analysis.redaction import SAFE, WHOLE, Redaction, shifted
from rolandic.core.analysis.run_digest import RunDigest, grouped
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
from rolandic.core.store.entries import Assessed, ImpedanceMeasured, adverse_events
from rolandic.core.store.scores import ClinicalScore, standing
from rolandic.core.study.study import Participant, ProtocolStudy

Row = dict[str, object]
TABLES = (
    "trials.csv",
    "runs.csv",
    "sessions.csv",
    "answers.csv",
    "scores.csv",
    "adverse_events.csv",
)
_KEYS = ("subject", "group", "session")
"""Every table begins with these, even one with no row."""
_OWN_KEYS = {
    "scores.csv": "visit question score missing",
    "adverse_events.csv": "event day serious related text",
}
"""These two often have no row."""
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
    redaction: Redaction = WHOLE
    files: Mapping[Path, str] | None = None
    """Where each recording was exported to. None: its own name is given."""

    @property
    def participants(self) -> list[Participant]:
        everyone = self.results.participants
        return [one for one in everyone if self.redaction.withdrawn or not one.withdrawn]

    @cached_property
    def shifts(self) -> dict[str, timedelta]:
        """What is added to each subject's dates."""
        shifts = {}
        for one in self.participants:
            times = [session.began for session in one.sessions]
            times += [run.stored.started for run in self.results.runs[one.subject.id]]
            # Or the scores of one who came to no session would keep their true days.
            times = times or [entry.time for entry in one.entries]
            shifts[one.subject.id] = self.redaction.shift(time.date() for time in times)
        return shifts

    def fields_of(self, participant: Participant) -> Row:
        """Any value but a protocol's number or choice is free text.

        BIDS gives names such as age and sex their own values, so these get a prefix.
        """
        row: Row = {}
        for name, value in participant.person.fields.items():
            kind = self.results.protocol.fields.get(name)
            is_choice = isinstance(kind, tuple) and value in kind
            if self.redaction.free_text or is_choice or (kind == "number" and _is_number(value)):
                row[f"field_{name}"] = (
                    self.redaction.undated(value) if isinstance(value, str) else value
                )
        return row

    def csv_files(self) -> dict[str, bytes]:
        """Return the content of each, by its name."""
        makers = self._trials, self._runs, self._sessions, self._answers, self._scores, self._events
        return {
            name: tidy_csv(
                (
                    {"subject": one.subject.id, "group": one.group} | row
                    for one in self.participants
                    for row in rows(one)
                ),
                first=(*_KEYS, *_OWN_KEYS.get(name, "").split()),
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
                **self._at_unblinding(run),
                "duration_s": summary.duration_s,
                "feedback": run.feedback,
                "void": summary.void,
                "lost_samples": summary.lost_samples,
                "alerts": " ".join(dict.fromkeys(alert.kind for alert in summary.alerts)),
                "without": " ".join(summary.without),
                "excluded": self.redaction.text(run.stored.excluded),
                "model_of": " | ".join(map(self._named, run.stored.model_of)),
                "notes": self.redaction.text(" | ".join(run.notes)),
                "file": path.name if self.files is None else self.files.get(path),
                **{f"dose_{name}": value for name, value in summary.dose or ()},
                **run.shown,
                **{f"own_{name}": value for name, value in run.own.items()},
                **({"own_cut_short": run.cut_short} if run.own else {}),
            }

    def _sessions(self, participant: Participant) -> Iterator[Row]:
        person, withdrawn = participant.person, participant.withdrawn
        fields = self.fields_of(participant)
        by_session = grouped(self.results.runs[participant.subject.id], lambda run: run.session)
        impedances = grouped(
            impedances_by_session(participant.entries), lambda one: (one.study, one.session)
        )
        for session in participant.sessions:
            runs = by_session.get(session.number, [])
            measured = impedances.get((self.results.protocol.name, session.number), [])
            yield {
                "session": session.number,
                "began": self._time(participant, session.began),
                "complete": session.complete,
                "steps_done": sum(step.status == "done" for step in session.steps),
                "steps_skipped": sum(step.status == "skipped" for step in session.steps),
                "runs": len(runs),
                "runs_counted": sum(run.status == "counted" for run in runs),
                "protocol_edited": any(followed.edits for followed in session.followed),
                **_impedance(one.measured for one in measured),
                "withdrawn": withdrawn,
                "handedness": person.handedness,
                "affected_side": person.affected_side,
                **fields,
            }

    def _answers(self, participant: Participant) -> Iterator[Row]:
        for one in self.results.answers(participant):
            is_text = one.question.kind == "text"
            place: Row = {"session": one.session, "step": one.step + 1, "title": one.title}
            if self.redaction.free_text or not is_text:
                given = self.redaction.text(str(one.given)) if is_text else one.given
                yield place | {"question": one.question.name, "answer": given}

    def _scores(self, participant: Participant) -> Iterator[Row]:
        """Every planned score has a row, so that a missing one is seen to be."""
        plan, histories = self.results.protocol.assessments, scores_of(self.results, participant)
        frozen = standing(scores_of(self.results, participant, frozen=True))
        choices = {choice for question in plan.questions for choice in question.choices}

        def shown(score: ClinicalScore | None) -> str | float | None:
            value = score.value if score else None
            is_free = isinstance(value, str) and value not in choices
            return self.redaction.text(str(value)) if is_free else value

        planned = product(plan.visits, (question.name for question in plan.questions))
        for key in dict.fromkeys([*planned, *histories]):
            history = histories.get(key, [])
            earlier, last = history[:-1], history[-1] if history else None
            row: Row = {"visit": key[0], "question": key[1], "score": shown(last)}
            row["missing"] = last is None or last.value is None
            if self._is_frozen:
                row["score_at_unblinding"] = shown(frozen.get(key))
            if last:
                reasons = " | ".join(score.reason for score in history if score.reason)
                row |= {
                    "day": self._day(participant, last.day),
                    "assessor": self._assessors[last.assessor],
                    "entered": self._time(participant, last.entered),
                    "corrections": len(earlier),
                    "earlier_scores": " | ".join(str(shown(one)) for one in earlier),
                    "reasons": self.redaction.text(reasons),
                }
            yield row

    @cached_property
    def _assessors(self) -> dict[str, str]:
        """Without free text, they are numbered in place of their names."""
        entries = (e for one in self.participants for e in one.entries if isinstance(e, Assessed))
        names = enumerate(dict.fromkeys(entry.by for entry in entries), 1)
        return {name: self.redaction.text(name) or f"assessor {n}" for n, name in names}

    def _events(self, participant: Participant) -> Iterator[Row]:
        for number, event in enumerate(adverse_events(participant.entries), 1):
            when: Row = {"event": number, "day": self._day(participant, event.began)}
            grading = {"serious": event.serious, "related": event.related}
            yield when | grading | {"text": self.redaction.text(event.text)}

    def _placed(self, participant: Participant) -> Iterator[tuple[RunDigest, Row]]:
        """A subject's runs are numbered through the whole study."""
        for number, run in enumerate(self.results.runs[participant.subject.id], 1):
            stamp = run.stored.study
            step = stamp.step + 1 if stamp and run.session else None
            where: Row = {"session": run.session, "step": step, "title": run.title, "run": number}
            what = {"task": run.stored.task, "simulated": run.stored.simulated}
            yield run, where | what | {"status": run.status}

    @property
    def _is_frozen(self) -> bool:
        return bool(self.results.protocol.groups and self.results.unblinded_at(None))

    def _at_unblinding(self, run: RunDigest) -> Row:
        if not self._is_frozen:
            return {}
        owner = self._counted_then.get(run.stored.key)
        return {"counted_at_unblinding_for": owner and self._named(owner)}

    def _named(self, subject_id: str) -> str:
        return subject_id if self.redaction.withdrawn or subject_id in self.shifts else "another"

    @cached_property
    def _counted_then(self) -> dict[str, str]:
        return {run.stored.key: run.subject for run in counted_at_unblinding(self.results)}

    def _day(self, participant: Participant, day: date) -> str:
        return (day + self.shifts[participant.subject.id]).isoformat()

    def _time(self, participant: Participant, time: datetime) -> str:
        time = shifted(time, self.shifts[participant.subject.id])
        return time.replace(tzinfo=None).isoformat(timespec="seconds")


def export_study(
    study: ProtocolStudy,
    out: Path,
    *,
    redaction: Redaction = SAFE,
    progress: Progress = lambda doing, done: None,
) -> ExportResult:
    """Export to a new folder."""
    check_format("bids")
    study.reconcile()
    with staged_folder(out) as draft:
        results = StudyResults.of(study, lambda doing, done: progress(doing, done / 2))
        files: dict[Path, str] = {}
        tables = StudyTables(results, redaction, files)
        listed = [run for one in tables.participants for run in results.runs[one.subject.id]]
        if not (runs := [run for run in listed if _is_exported(run)]):
            raise InputError(f'"{study.protocol.name}" has no run to export yet. Run a session.')
        labels = subject_labels(one.subject.id for one in tables.participants)
        codes = bids.event_codes(redaction.recording(open_recording(r.stored.path)) for r in runs)
        names = numbered([_name(run, labels[run.subject]) for run in runs])
        for done, (run, name) in enumerate(zip(runs, names, strict=True)):
            progress(f"Exporting {run.stored.path.name}", (1 + done / len(runs)) / 2)
            recording = redaction.recording(open_recording(run.stored.path))
            raw = exportable(recording, shifted(run.stored.started, tables.shifts[run.subject]))
            path = bids.write_bids(raw, draft, name, codes)
            files[run.stored.path] = path.relative_to(draft).as_posix()
        exported = {run.subject for run in runs}
        rows = {
            labels[one.subject.id]: _participant(one) | tables.fields_of(one)
            for one in tables.participants
            if one.subject.id in exported
        }
        bids.describe_study(draft, study.protocol.name, rows, _COLUMNS)
        (draft / DERIVATIVES).mkdir(parents=True)
        for table, content in tables.csv_files().items():
            (draft / DERIVATIVES / table).write_bytes(content)
    return ExportResult(
        out=out,
        files=tuple(out / file for file in files.values()),
        trials=out / DERIVATIVES / "trials.csv",
        warnings=(*renamed(labels), *_warnings(results, redaction, len(listed) - len(runs))),
    )


def _is_number(value: str | float) -> bool:
    return not isinstance(value, str) or value.replace(".", "", 1).isdecimal()


def _impedance(measurements: Iterable[ImpedanceMeasured]) -> Row:
    """An electrode that was mended and measured again counts with its last reading."""
    last = {label: kohm for one in measurements for label, kohm in one.impedance_kohm.items()}
    read_kohm = [kohm for kohm in last.values() if kohm is not None]
    return {
        "impedance_median_kohm": median(read_kohm) if read_kohm else None,
        "impedance_max_kohm": max(read_kohm, default=None),
        "impedance_unread": len(last) - len(read_kohm) if last else None,
    }


def _is_exported(run: RunDigest) -> bool:
    return run.status not in ("excluded", "moved") and run.stored.summary.duration_s > 0


def _name(run: RunDigest, label: str) -> BidsEntities:
    stored = run.stored
    task = task_label(stored.task, feedback=not run.transfer)
    return BidsEntities(
        label, f"{run.session:02}", task, own_run_number(stored.path), stored.simulated
    )


def _participant(participant: Participant) -> Row:
    person = participant.person
    return {
        "group": participant.group,
        "handedness": "ambidextrous" if person.handedness == "both" else person.handedness,
        "affected_side": person.affected_side,
        "sessions_done": participant.sessions_done,
        "withdrawn": participant.withdrawn,
    }


def _warnings(results: StudyResults, redaction: Redaction, n_left_out: int) -> Iterator[str]:
    if results.blinded:
        yield "The study is blinded, so the export lacks the groups and the subjects' own results."
    if n_left_out:
        yield f"Excluded, moved or empty runs are only listed, in runs.csv: {n_left_out}."
    withdrawn = ", ".join(
        p.subject.id for p in results.participants if p.withdrawn and not p.erased
    )
    if withdrawn and redaction.withdrawn:
        yield f"It holds the data of {withdrawn}, who withdrew. Check their consent."
    elif withdrawn:
        yield f"It leaves out {withdrawn}, who withdrew, so it may not give the report's result."
    if redaction.free_text:
        yield "Notes, reasons and answers are as they were typed. Read them before you publish."
