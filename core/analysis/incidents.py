"""A report's log of deviations, exclusions, alerts and notes, from the journals and the runs."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from rolandic.core.analysis.run_digest import RunDigest, grouped
from rolandic.core.session.software import SOFTWARE_CURE, software_changes
from rolandic.core.store import entries as journal
from rolandic.core.store.allocation import Accepted, Erased, ProtocolSeen, StudyEvent, Unblinding
from rolandic.core.store.progress import SessionProgress, sessions_of
from rolandic.core.store.subject import model_in_words
from rolandic.core.store.visible_run import DAMAGED
from rolandic.core.wording import counted

NOTE, ADVERSE_EVENT, RUN_EXCLUDED = "Note", "Adverse event", "Run excluded"
SIDE_CHANGED = "Affected side changed"


class Incident(NamedTuple):
    """One dated line of a report's log."""

    time: datetime
    subject: str
    kind: str
    text: str

    @property
    def adverse(self) -> bool:
        return self.kind == ADVERSE_EVENT


def subject_incidents(
    subject: str,
    entries: Sequence[journal.SubjectEntry],
    runs: Sequence[RunDigest],
    study: str | None = None,
) -> Iterator[Incident]:
    """With `study`, leave out the steps of any other."""
    sessions = cache(lambda name: {one.number: one for one in sessions_of(entries, name)})
    for entry in entries:
        is_other = study and isinstance(entry, journal.StudyEntry) and entry.study != study
        if not is_other and (described := _of_entry(entry, sessions)):
            yield Incident(entry.time, subject, *described)
    for event in journal.adverse_events(entries):
        yield Incident(event.time, subject, ADVERSE_EVENT, event.in_words())
    for old, new in pairwise(e for e in entries if isinstance(e, journal.Described)):
        was, now = old.person.affected_side, new.person.affected_side
        if was != now and runs and new.time > runs[0].stored.started:
            text = f"From {was or 'unrecorded'} to {now or 'unrecorded'}, after their first run"
            yield Incident(new.time, subject, SIDE_CHANGED, text)
    exclusions = grouped(
        (e for e in entries if isinstance(e, journal.RunExcluded)), lambda e: e.run
    )
    for run in runs:
        where = f"Session {run.session}, {run.title}" if run.session else run.title
        for excluded in exclusions.get(run.stored.key, ()):
            yield Incident(excluded.time, subject, RUN_EXCLUDED, f"{where}: {excluded.reason}")
        if run.stored.excluded and run.stored.key not in exclusions:
            yield Incident(run.stored.started, subject, "Run damaged", f"{where}: {DAMAGED}")
        for kind, text in _of_run(run):
            yield Incident(run.stored.started, subject, kind, f"{where}: {text}")
    for before, run in pairwise(runs):
        if changes := software_changes(before.software, run.software):
            described = "Software changed", f"{changes}. {SOFTWARE_CURE}"
            yield Incident(run.stored.started, subject, *described)
    for deviation in dict.fromkeys(deviation for run in runs for deviation in run.deviations):
        times = [run.stored.started for run in runs if deviation in run.deviations]
        text = f"In {counted(len(times), 'run')}, {deviation}"
        yield Incident(times[0], subject, "Deviation from the protocol", text)


def study_incidents(events: Iterable[StudyEvent]) -> Iterator[Incident]:
    for event in events:
        match event:
            case Unblinding():
                text = " ".join(
                    filter(None, [_sentence(event.reason), event.by and f"By {event.by}."])
                )
                yield Incident(event.time, event.subject or "Everyone", "Unblinded", text)
            case Accepted():
                text = f"{event.finding} Reason: {_sentence(event.reason)} By {event.by}."
                yield Incident(event.time, event.subject or "", "Problem accepted", text)
            case Erased():
                yield Incident(event.time, event.subject, "Data erased", "")
            case ProtocolSeen(edits=edits) if edits:
                yield Incident(event.time, "", "Protocol edited", "; ".join(edits))


def _sentence(typed: str) -> str:
    return typed + "." * typed[-1:].isalnum()


def _of_entry(
    entry: journal.SubjectEntry, sessions: Callable[[str], Mapping[int, SessionProgress]]
) -> tuple[str, str] | None:
    def step(at: journal.StepEntry) -> str:
        return f"Session {at.session}, {sessions(at.study)[at.session].steps[at.step].title}"

    match entry:
        case journal.Note(adverse_event=False):
            return NOTE, entry.text
        case journal.Withdrawn():
            return "Withdrew", entry.reason
        case journal.RunMoved():
            moved = f"From {entry.wrong_subject} to {entry.right_subject}. {entry.reason}"
            return "Run moved", moved.strip()
        case journal.ModelDeviation():
            return "Deviation from the protocol", entry.text
        case journal.KeptWithout():
            return "Channels excluded", ", ".join(entry.labels) or "None any more"
        case journal.StepEnded(status="skipped"):
            return "Step skipped", f"{step(entry)}: {entry.reason}"
        case journal.StepRepeated():
            return "Step repeated", f"{step(entry)}: {entry.reason}"
    return None


def _of_run(run: RunDigest) -> Iterator[tuple[str, str]]:
    summary = run.stored.summary
    if run.status == "stopped":
        yield "Run cut short", summary.failure or f"it ended after {summary.duration_s:.0f} s"
    if run.stored.model_of:
        yield "Another subject's model", model_in_words(run.stored.model_of)
    if kinds := dict.fromkeys(" ".join([alert.kind, *alert.channels]) for alert in summary.alerts):
        yield "Alert", "; ".join(kinds)
    if run.changes:
        yield "Settings changed", " ".join(run.changes)
    yield from ((NOTE, note) for note in run.notes)
