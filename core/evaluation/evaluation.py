"""Evaluate decoders over many subjects, and gather the results."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rolandic.core.decoding.adaptation import AdaptMode
from rolandic.core.errors import InputError
from rolandic.core.evaluation import tables
from rolandic.core.evaluation.priors import replacement_priors
from rolandic.core.evaluation.recordings import Sources
from rolandic.core.evaluation.settings import Candidate, EvaluationSettings
from rolandic.core.evaluation.subject import Played, SubjectJob, evaluate_subject
from rolandic.core.evaluation.tables import Comparison, MeanAccuracy, SubjectAccuracy, TimePoint
from rolandic.core.io.event_files import refuse_shared_events
from rolandic.core.io.export.data_frame import data_frame
from rolandic.core.io.readers import group_by_subject
from rolandic.core.progress import Progress
from rolandic.core.wording import by_subject
from rolandic.core.workers import Workers

TABLES = ("results", "means", "comparisons", "time_course", "trials")
_MAX_PROBLEMS = 5


@dataclass(frozen=True)
class Evaluation:
    """How each decoder did on each subject. All decoders were scored on the same trials."""

    candidates: tuple[Candidate, ...] = field(repr=False)
    settings: EvaluationSettings = field(repr=False)
    played: tuple[Played, ...] = field(repr=False)
    files: dict[str, tuple[str, ...]]
    """The names of each subject's, in the order in which they were played."""
    simulated: bool
    warnings: tuple[str, ...]
    report: Path | None = None

    @property
    def decoders(self) -> list[str]:
        """The names of those that were scored on some subject."""
        scored = {one.decoder for one in self.played}
        return [one.name for one in self.candidates if one.name in scored]

    @property
    def adaptation(self) -> dict[str, AdaptMode]:
        """How each decoder did adapt while it was scored."""
        return {one.decoder: one.adapt for one in self.played}

    @property
    def results(self) -> list[SubjectAccuracy]:
        return [tables.subject_accuracy(one) for one in self.played]

    @property
    def means(self) -> list[MeanAccuracy]:
        rows = self.results
        return [tables.mean_accuracy([r for r in rows if r.decoder == n]) for n in self.decoders]

    @property
    def comparisons(self) -> list[Comparison]:
        return tables.comparisons(self.played, self.decoders)

    @property
    def time_course(self) -> list[TimePoint]:
        return [point for one in self.played for point in tables.time_course(one)]

    def rows(self, table: str = "results") -> list[dict[str, Any]]:
        """Return one of the `TABLES` as plain values."""
        if table not in TABLES:
            raise InputError(f'There is no table "{table}". Use {", ".join(TABLES)}.')
        if table != "trials":
            return [row._asdict() for row in getattr(self, table)]
        return [
            {"subject": one.subject, "decoder": one.decoder}
            | trial._asdict()
            | {"outcome": trial.outcome.value}
            for one in self.played
            for trial in one.trials
        ]

    def to_data_frame(self, table: str = "results") -> Any:
        """Return one of the `TABLES` for pandas: by default, a row for each subject and decoder."""
        return data_frame(self.rows(table))


def find_subjects(paths: Sequence[Path], settings: EvaluationSettings) -> dict[str, Sources]:
    found = group_by_subject(paths, settings.subject_pattern)
    return {name: tuple(path.absolute() for path in files) for name, files in found.items()}


def evaluate(
    subjects: Mapping[str, Sources],
    candidates: Sequence[Candidate],
    settings: EvaluationSettings,
    workers: Workers,
    progress: Progress = lambda doing, done: None,
) -> Evaluation:
    """Play every subject with every decoder. A cluster must find the files at the same paths."""
    if not subjects:
        raise InputError("There is no recording to evaluate. Give files, or folders of them.")
    refuse_shared_events(settings.overrides, *subjects.values())
    progress("Checking whom the prior was trained on", 0)
    paths = dict.fromkeys(one.settings.prior for one in candidates if one.uses_prior)
    replaced = {path: replacement_priors(path, subjects, settings, workers) for path in paths}
    jobs = [
        SubjectJob(
            name,
            sources,
            tuple(candidates),
            settings,
            {path: priors[name] for path, priors in replaced.items() if name in priors},
        )
        for name, sources in subjects.items()
    ]
    finished = {}
    progress(f"0 of {len(jobs)} subjects", 0)
    with closing(workers.completed(evaluate_subject, jobs)) as running:
        for number, outcome in running:
            finished[number] = outcome
            progress(f"{len(finished)} of {len(jobs)} subjects", len(finished) / len(jobs))
    outcomes = {name: finished[number] for number, name in enumerate(subjects)}
    problems = by_subject({name: one.problems for name, one in outcomes.items()})
    scored = {name: one for name, one in outcomes.items() if one.played}
    if not scored:
        more = ["And more."] if problems[_MAX_PROBLEMS:] else []
        raise InputError("\n".join(problems[:_MAX_PROBLEMS] + more))
    return Evaluation(
        candidates=tuple(candidates),
        settings=settings,
        played=tuple(played for one in scored.values() for played in one.played),
        files={name: one.files for name, one in scored.items()},
        simulated=any(one.simulated for one in scored.values()),
        warnings=(
            *problems,
            *_grouping_warnings(subjects),
            *by_subject({name: one.warnings for name, one in scored.items()}),
        ),
    )


def _grouping_warnings(subjects: Mapping[str, Sources]) -> list[str]:
    """Warn where all the files make one subject only because they share a folder."""
    (name, sources), *others = subjects.items()
    in_folder = all(isinstance(one, Path) and name == one.parent.name for one in sources)
    if others or len(sources) < 2 or not in_folder:
        return []
    return [
        "All the recordings were taken to be one person's. If they are not, give each person a "
        "folder, or use `subject_pattern=`."
    ]
