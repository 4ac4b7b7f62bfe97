"""A study as tidy tables: one row for each trial, run, session and answer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median

from rolandic.core.analysis.run_digest import RunDigest
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.io.export.tidy_csv import tidy_csv
from rolandic.core.rig.impedance import impedances_by_session
from rolandic.core.study.study import Participant

Row = dict[str, object]
TABLES = ("trials.csv", "runs.csv", "sessions.csv", "answers.csv")
_KEYS = ("subject", "group", "session")
"""Every table begins with these, even one with no row."""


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
