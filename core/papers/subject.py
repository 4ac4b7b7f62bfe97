"""One subject's job in a reproduction, from files to findings. It may run in a worker process."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from rolandic.core.calibration.cued import read_cued
from rolandic.core.decoding.classes import class_of
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.errors import InputError
from rolandic.core.io.readers import open_recording
from rolandic.core.io.recording import Recording
from rolandic.core.papers.reproduction import Findings, Movement, Reproduction, SubjectTrials
from rolandic.core.record import Record
from rolandic.core.signal.quality import bad_channels
from rolandic.core.signal.stream import StreamOverrides


class SubjectResult(Record):
    """One subject's findings as they are stored, so that a cohort can resume."""

    version: Literal[1] = 1
    key: str
    """A hash of the signals, the markers and every setting that gave these findings."""
    subject: str
    movement: Movement
    files: tuple[str, ...]
    classes: tuple[str, ...]
    n_trials: int
    simulated: bool
    findings: Findings


class SubjectOutcome(NamedTuple):
    """The outcome of a subject's job: a result, problems, or both."""

    result: SubjectResult | None
    problems: tuple[str, ...]
    """Why files were left out, and then why the subject was, if there is no result."""
    crashed: bool = False
    """The job failed for a reason other than bad input."""


@dataclass(frozen=True)
class SubjectJob:
    """The input of a worker: one subject's files of one kind of movement."""

    reproduction: Reproduction
    subject: str
    movement: Movement
    files: tuple[tuple[Path, int], ...]
    """Each with its session, in the order of the sessions."""
    classes: str | None
    overrides: StreamOverrides
    earlier: tuple[SubjectResult, ...] = ()
    """Stored results. One whose key still matches is reused."""


def analyse_subject(job: SubjectJob) -> SubjectOutcome:
    """Run a job. Errors are returned, not raised, so that one subject cannot stop a cohort."""
    problems: list[str] = []
    try:
        return SubjectOutcome(_analysed(job, problems), tuple(problems))
    except InputError as error:
        return SubjectOutcome(None, (*problems, str(error)))
    except Exception as error:
        return SubjectOutcome(None, (*problems, f"The analysis failed: {error!r}"), crashed=True)


def _analysed(job: SubjectJob, problems: list[str]) -> SubjectResult | None:
    settings = (
        job.reproduction.name,
        job.reproduction.model_dump_json(),
        job.subject,
        job.movement,
        job.classes,
    )
    digest = hashlib.sha256(repr((version("rolandic"), settings)).encode())
    recordings, sessions, seen = [], [], dict[str, Path]()
    for path, session in job.files:
        try:
            recording = open_recording(path, job.overrides)
            named = recording.info.replace(name=path.name)
            named.pick(job.reproduction.electrodes(), needed_by="The reproduction")
            contents = _content_hash(recording)
        except InputError as error:
            problems.append(str(error))
            continue
        if seen.setdefault(contents, path) != path:
            problems.append(
                f"{path} is a copy of {seen[contents]}, and would test on its training."
            )
            continue
        digest.update(repr((path.name, session, contents)).encode())
        recordings.append(recording)
        sessions.append(session)
    if not recordings:
        return None
    key = digest.hexdigest()[:16]
    if earlier := next((result for result in job.earlier if result.key == key), None):
        return earlier
    trials = _trials(job, recordings, sessions)
    findings = job.reproduction.analyse(trials)
    from_files = (f"{r.path.name}: {warning}" for r in recordings for warning in r.warnings)
    return SubjectResult(
        key=key,
        subject=job.subject,
        movement=job.movement,
        files=[recording.path.name for recording in recordings],
        classes=trials.data.classes,
        n_trials=len(trials.data.trials),
        simulated=trials.data.info.simulated,
        findings=findings.replace(
            warnings=(*from_files, *trials.data.warnings, *findings.warnings)
        ),
    )


def _content_hash(recording: Recording) -> str:
    """Hash a recording's data and not its file, since some formats span several files."""
    info = recording.info.model_dump_json(exclude={"name"})
    facts = info, recording.markers, recording.faults, recording.marked_bad
    digest = hashlib.sha256(repr(facts).encode())
    for chunk in recording.chunks():
        digest.update(chunk.values.tobytes())
    return digest.hexdigest()


def _trials(
    job: SubjectJob, recordings: Sequence[Recording], sessions: Sequence[int]
) -> SubjectTrials:
    interval_s = job.reproduction.cue_interval_s(job.movement)
    data = read_cued(recordings, job.classes, interval_s, find_artefacts=False)
    data = _without_dead(data, job.reproduction.electrodes())
    runs = np.array([data.segments[trial.segment].recording for trial in data.trials], dtype=int)
    kind: Literal["session", "run", "half"] = "session"
    numbers = np.array(sessions)[runs]
    if len(set(numbers)) < 2:
        kind, numbers = "run", runs
    if len(set(numbers)) < 2:
        kind, numbers = "half", np.arange(len(runs)) >= len(runs) / 2
    markers = (marker for recording in recordings for marker in recording.markers)
    lengths_s = [m.duration_s for m in markers if class_of(m.label, data.cue_labels)]
    numbers = np.unique(numbers, return_inverse=True)[1]
    return SubjectTrials(data, numbers, kind, job.movement, float(np.median(lengths_s)))


def _without_dead(data: CuedData, needed: Sequence[str]) -> CuedData:
    """Drop channels that carry no signal. Noisy ones stay, as they do in the papers."""
    if not data.trials:
        return data
    bad = bad_channels((segment.samples_uv for segment in data.segments), data.info)
    dead = {label: f"{label} ({quality})" for label, quality in bad.items() if quality.dead}
    alive = [label for label in data.channels if label not in dead]
    if lost := [dead[label] for label in (needed if alive else dead) if label in dead]:
        raise InputError(
            f"The reproduction needs electrodes that carry no signal: {', '.join(lost[:14])}. "
            "Check `unit=`, or choose other electrodes in the settings."
        )
    warnings = [f"Dead, and so not used: {', '.join(dead.values())}."] if dead else []
    if noisy := [label for label in bad if label not in dead]:
        warnings.append(f"Noisy, but kept: {', '.join(noisy)}.")
    return replace(data.pick(alive) if dead else data, warnings=(*data.warnings, *warnings))
