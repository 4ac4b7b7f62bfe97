"""The summaries of a session and of a study, which the commands and the API return."""

from contextlib import suppress

from rolandic.core.errors import InputError
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.record import Record
from rolandic.core.store.progress import StepStatus
from rolandic.core.store.store import open_visible_run
from rolandic.core.study.problems import Problem
from rolandic.core.study.study import ProtocolStudy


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
    problems: tuple[Problem, ...]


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
        name=protocol.name,
        sessions=protocol.sessions,
        blinded=study.blinded,
        subjects=subjects,
        problems=study.audit().problems,
    )
