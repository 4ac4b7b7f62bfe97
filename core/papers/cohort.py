"""Many subjects: in parallel or on a cluster, and resumed where the work was interrupted."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from pydantic import ValidationError

from rolandic.core.errors import InputError, RunError
from rolandic.core.files import check_new, staged
from rolandic.core.io.grouping import find_recordings, group_by_subject
from rolandic.core.papers.reproduction import Reproduction
from rolandic.core.papers.sessions import expression, session_numbers
from rolandic.core.papers.subject import SubjectJob, SubjectResult
from rolandic.core.papers.trials import Movement
from rolandic.core.papers.workers import on_cluster, on_this_computer
from rolandic.core.progress import Progress
from rolandic.core.record import Record
from rolandic.core.scoring.group import Statistic
from rolandic.core.signal.stream import StreamOverrides

_MOST_PROBLEMS = 5


class CohortSettings(Record):
    """How files become subjects, sessions and trials. The patterns are regular expressions."""

    classes: str | None = None
    overrides: StreamOverrides = StreamOverrides()
    subject: str | None = None
    """Whose all of the files are, whatever their names."""
    subject_pattern: str | None = None
    session_pattern: str | None = None
    executed: str | None = None
    """Found in the names of the files of executed movement, which is scored apart."""


@dataclass(frozen=True)
class MovementCohort:
    """The subjects of one kind of movement."""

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
    """What was wrong with each file or subject that was."""
    n_resumed: int

    @property
    def subjects(self) -> list[SubjectResult]:
        return [subject for group in self.groups for subject in group.subjects]

    @property
    def warnings(self) -> list[str]:
        """Each once, after the subjects that it concerns."""
        whose: dict[str, dict[str, None]] = {}
        for result in self.subjects:
            for warning in result.findings.warnings:
                whose.setdefault(warning, {})[result.subject] = None
        everyone = len({result.subject for result in self.subjects})
        named = (f"{_listed(list(names), everyone)}: {w}" for w, names in whose.items())
        return [*self.left_out, *named]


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
    """Analyse each subject whose result is not yet in `out`, and keep it there at once.

    The workers of a Dask cluster at `scheduler` must find the files at the same paths.
    """
    folder = out / "subjects"
    check_new(folder / "unwritten")
    todo = list(_jobs(reproduction, paths, settings or CohortSettings(), folder))
    running = on_this_computer(todo, jobs) if scheduler is None else on_cluster(todo, scheduler)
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
        more = ["And more."] if problems[_MOST_PROBLEMS:] else []
        failure = RunError if any(outcome.crashed for _, outcome in done) else InputError
        raise failure("\n".join(problems[:_MOST_PROBLEMS] + more))
    left_out = [
        f"{f'A file of {subject}' if outcome.result else subject} was left out. {problem}"
        for subject, outcome in done
        for problem in outcome.problems
    ]
    return Cohort(reproduction, tuple(_groups(reproduction, results)), tuple(left_out), n_resumed)


def _jobs(
    reproduction: Reproduction, paths: Iterable[Path], settings: CohortSettings, folder: Path
) -> Iterator[SubjectJob]:
    finder = None if settings.executed is None else expression(settings.executed, "--executed")
    if settings.subject:
        subjects = {settings.subject: find_recordings(paths)}
    else:
        subjects = group_by_subject(paths, settings.subject_pattern)
    executed = {f for files in subjects.values() for f in files if finder and finder.search(f.name)}
    if not any(subjects.values()):
        raise InputError("There is no recording to analyse. Give files, or folders of them.")
    if finder and not executed:
        raise InputError(f'--executed "{finder.pattern}" is in no file\'s name. Correct it.')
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
    """A subject's name can be any text, and a file's cannot."""
    safe = re.sub(r"[^\w-]", "_", subject, flags=re.ASCII)[:40]
    return f"{reproduction.name}-{safe}"


def _stored(folder: Path, stem: str) -> Iterator[SubjectResult]:
    for path in folder.glob(f"{stem}-{'?' * 16}.json"):
        # What is damaged, or of another version, is simply worked out again.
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


def _listed(names: Sequence[str], everyone: int) -> str:
    if 1 < len(names) == everyone:
        return "Every subject"
    return ", ".join(names) if len(names) <= 12 else f"{len(names)} subjects"
