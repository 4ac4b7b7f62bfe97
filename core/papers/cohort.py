"""Run a reproduction over many subjects, locally or on a Dask cluster, with resumption."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from pydantic import ValidationError

from rolandic.core.errors import InputError, RunError
from rolandic.core.files import check_new, staged
from rolandic.core.io.event_files import refuse_shared_events
from rolandic.core.io.readers import find_recordings, found_in, group_by_subject
from rolandic.core.papers.reproduction import Movement, Reproduction
from rolandic.core.papers.subject import SubjectJob, SubjectResult, analyse_subject
from rolandic.core.progress import Progress
from rolandic.core.record import Record
from rolandic.core.scoring.within_subjects import Statistic
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.wording import by_subject
from rolandic.core.workers import Workers

_MAX_PROBLEMS = 5
_SESSION_PATTERNS = (
    r"(?i)(?:^|[\W_])(?:ses|session|day)[ _-]?((?<=-)[a-z0-9]+|\d+)",
    r"(?i).S(\d{3})R\d{2}",  # BCI2000: a name, then the session and the run.
    r"(?i)^[AB]\d\d(\d\d|[TE])",  # The Graz sets of the BCI competitions.
    r"(\d{4}-\d\d-\d\d)",
)
_RESUME_HINT = "Running it again resumes after the subjects that are finished."


class CohortSettings(Record):
    """How files make subjects, sessions and trials. The patterns are regular expressions."""

    classes: str | None = None
    overrides: StreamOverrides = StreamOverrides()
    subject: str | None = None
    """The subject of all the files, whatever their names."""
    subject_pattern: str | None = None
    session_pattern: str | None = None
    executed: str | None = None
    """Matches the names of files of executed movement, which is scored separately."""


@dataclass(frozen=True)
class MovementCohort:
    """The subjects' results for one kind of movement: imagined or executed."""

    movement: Movement
    subjects: tuple[SubjectResult, ...]
    statistics: tuple[Statistic, ...]
    """Empty for one subject."""


@dataclass(frozen=True)
class Cohort:
    """A reproduction's results for all of its subjects."""

    reproduction: Reproduction
    groups: tuple[MovementCohort, ...]
    left_out: tuple[str, ...]
    """The reason for each file or subject that was excluded."""
    n_resumed: int

    @property
    def subjects(self) -> list[SubjectResult]:
        return [subject for group in self.groups for subject in group.subjects]

    @property
    def warnings(self) -> list[str]:
        told: dict[str, list[str]] = {}
        for result in self.subjects:
            told.setdefault(result.subject, []).extend(result.findings.warnings)
        return [*self.left_out, *by_subject(told)]


def run_reproduction(
    reproduction: Reproduction,
    paths: Iterable[Path],
    out: Path,
    settings: CohortSettings | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = lambda doing, done: None,
) -> Cohort:
    """Analyse each subject whose result is not yet in `out`, saving each result as it arrives.

    The workers of a Dask cluster at `scheduler` must find the files at the same paths.
    """
    folder = out / "subjects"
    check_new(folder / "unwritten")
    todo = list(_jobs(reproduction, paths, settings or CohortSettings(), folder))
    running = Workers(jobs, scheduler, _RESUME_HINT).completed(analyse_subject, todo)
    outcomes, n_resumed = {}, 0
    progress(f"0 of {len(todo)} subjects", 0)
    with closing(running):
        for number, outcome in running:
            outcomes[number] = outcome
            if outcome.result in todo[number].earlier:
                n_resumed += 1
            elif result := outcome.result:
                path = folder / f"{_stem(reproduction, result.subject)}-{result.key}.json"
                with staged(path, replace=True) as draft:  # Only a damaged copy can be there.
                    draft.write_text(result.model_dump_json(), encoding="utf-8")
            progress(f"{len(outcomes)} of {len(todo)} subjects", len(outcomes) / len(todo))
    done = [(job.subject, outcomes[number]) for number, job in enumerate(todo)]
    results = [outcome.result for _, outcome in done if outcome.result]
    if not results:
        problems = list(dict.fromkeys(p for _, outcome in done for p in outcome.problems))
        more = ["And more."] if problems[_MAX_PROBLEMS:] else []
        failure = RunError if any(outcome.crashed for _, outcome in done) else InputError
        raise failure("\n".join(problems[:_MAX_PROBLEMS] + more))
    left_out = [
        f"{f'A file of {subject}' if outcome.result else subject} was left out. {problem}"
        for subject, outcome in done
        for problem in outcome.problems
    ]
    return Cohort(reproduction, tuple(_groups(reproduction, results)), tuple(left_out), n_resumed)


def _jobs(
    reproduction: Reproduction, paths: Iterable[Path], settings: CohortSettings, folder: Path
) -> Iterator[SubjectJob]:
    finder = None if settings.executed is None else _compile(settings.executed, "executed")
    if settings.subject:
        subjects = {settings.subject: find_recordings(paths)}
    else:
        subjects = group_by_subject(paths, settings.subject_pattern)
    refuse_shared_events(settings.overrides, *subjects.values())
    executed = {f for files in subjects.values() for f in files if finder and finder.search(f.name)}
    if not any(subjects.values()):
        raise InputError("There is no recording to analyse. Give files, or folders of them.")
    if finder and not executed:
        raise InputError(f'`executed=` "{finder.pattern}" is in no file\'s name. Correct it.')
    for subject, files in subjects.items():
        earlier = tuple(_stored(folder, _stem(reproduction, subject)))
        for movement in get_args(Movement):
            own = [f.absolute() for f in files if (f in executed) == (movement == "execution")]
            numbered = zip(own, session_numbers(own, settings.session_pattern), strict=True)
            if ordered := tuple(sorted(numbered, key=lambda file: file[1])):
                yield SubjectJob(
                    reproduction,
                    subject,
                    movement,
                    ordered,
                    settings.classes,
                    settings.overrides,
                    earlier,
                )


def _stem(reproduction: Reproduction, subject: str) -> str:
    """Return the stem of a subject's result files, made safe for a file name."""
    safe = re.sub(r"[^\w-]", "_", subject, flags=re.ASCII)[:40]
    return f"{reproduction.name}-{safe}"


def _stored(folder: Path, stem: str) -> Iterator[SubjectResult]:
    for path in folder.glob(f"{stem}-{'?' * 16}.json"):
        # A damaged result, or one of another version, is recomputed.
        with suppress(OSError, ValidationError):
            yield SubjectResult.model_validate_json(path.read_bytes())


def _groups(
    reproduction: Reproduction, results: Sequence[SubjectResult]
) -> Iterator[MovementCohort]:
    for movement in get_args(Movement):
        if subjects := tuple(result for result in results if result.movement == movement):
            findings = [subject.findings for subject in subjects]
            yield MovementCohort(
                movement, subjects, tuple(reproduction.summarise(findings) if subjects[1:] else ())
            )


def _compile(pattern: str, keyword: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern)
    except re.error as error:
        raise InputError(
            f'`{keyword}=` "{pattern}" is not a regular expression ({error}). Correct it.'
        ) from error


def session_numbers(paths: Sequence[Path], pattern: str | None = None) -> list[int]:
    """Return the session of each of a subject's files, numbered in order of appearance."""
    names = [
        _by_convention(path) if pattern is None else _by_pattern(path, pattern) for path in paths
    ]
    order = list(dict.fromkeys(names))
    return [order.index(name) for name in names]


def _by_convention(path: Path) -> str:
    for text in (path.name, path.parent.name):
        for convention in _SESSION_PATTERNS:
            if match := re.search(convention, text):
                return match[1]
    return ""


def _by_pattern(path: Path, pattern: str) -> str:
    if (session := found_in(path, _compile(pattern, "session_pattern"))) is not None:
        return session
    raise InputError(
        f'`session_pattern=` "{pattern}" finds no session in {path}. '
        "Correct the pattern, or leave the file out."
    )
