"""The `Reproduction` contract: one subject's trials in, findings and group statistics out."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, ValidationError

from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import load_profile
from rolandic.core.record import Record, first_problem, refuse_unknown
from rolandic.core.scoring.within_subjects import Statistic, mean_of
from rolandic.core.signal.arrays import FloatArray, IntArray, Vector
from rolandic.core.signal.channels import normalise_label
from rolandic.core.signal.features.feature import Feature, StageOutput
from rolandic.core.signal.spatial import references

Movement = Literal["imagery", "execution"]


class TrialInSegment(NamedTuple):
    """A trial within its whole segment. Sample indices are at the feature's rate."""

    samples: StageOutput
    cue: int
    start: int
    stop: int

    @property
    def scored(self) -> StageOutput:
        return self.samples[self.start : self.stop]

    def span(self, first: int, count: int) -> StageOutput:
        """Return a copy of these samples, zero-padded beyond the segment."""
        rows = np.arange(first, first + count)
        span = self.samples.take(rows, axis=0, mode="clip")
        span[(rows < 0) | (rows >= len(self.samples))] = 0
        return span


@dataclass(frozen=True)
class SubjectTrials:
    """One subject's cued data for a reproduction, with the session of each trial."""

    data: CuedData
    sessions: IntArray
    """Each trial's session, ascending. With one session, its run; with one run, its half."""
    session_kind: Literal["session", "run", "half"]
    movement: Movement
    cue_s: float
    """The median duration of a cue, or 0 if the markers have none."""

    def two_classes(self, min_trials: int) -> IntArray:
        """Return each trial's class, 0 or 1, and refuse more than two classes."""
        if len(self.data.classes) > 2:
            raise InputError(
                f"This reproduction compares two classes, and there are {len(self.data.classes)}: "
                f"{', '.join(self.data.classes)}. Choose two with `classes=`."
            )
        return self.labels(min_trials)

    def labels(self, min_trials: int) -> IntArray:
        """Return each trial's class, having checked that each class has `min_trials` trials."""
        if len(self.data.classes) < 2:
            raise InputError(
                'A reproduction needs two classes. Name both, like `classes="T1=left,T2=right"`.'
            )
        check_counts(self.data.labels, self.data.classes, min_trials)
        return self.data.labels

    def rate_hz(self, feature: Feature) -> float:
        return self.data.chain(feature).rate_hz

    def in_segments(self, feature: Feature, *, staged: bool = True) -> Iterator[TrialInSegment]:
        """Yield each trial after the feature's filters or, unless `staged`, preprocessing alone.

        Only one segment is held at a time, so memory does not grow with their number.
        """
        chain = self.data.chain(feature)
        for number, trials in groupby(self.data.trials, lambda trial: trial.segment):
            chain.restart()
            blocks = self.data.preprocessed(chain, number)
            samples = np.concatenate([chain.stage(block) if staged else block for block in blocks])
            for trial in trials:
                cue, start, stop = (chain.decimated(n) for n in trial[2:5])
                yield TrialInSegment(samples, cue, start, stop)

    def check_neighbours(self, laplacian: str, centres: Sequence[str]) -> list[str]:
        """Check that each centre has a neighbour, and return a warning if it lacks any."""
        channels = self.data.channels
        missing = ", ".join(e for e in with_neighbours(laplacian, centres) if e not in channels)
        if not all(references(laplacian, centre, channels) for centre in centres):
            raise InputError(
                f"The Laplacian at {', '.join(centres)} needs electrodes that are missing: "
                f"{missing or 'it has no neighbours'}. Name the channels with `profile=` or "
                "`montage=`, or choose other electrodes in the settings."
            )
        return (
            [f"Without {missing}, a Laplacian has fewer than four neighbours."] if missing else []
        )


def with_neighbours(laplacian: str, centres: Sequence[str]) -> tuple[str, ...]:
    """Return the electrodes that these Laplacians read on the papers' 64-channel cap."""
    around = (label for centre in centres for label in references(laplacian, centre, _full_cap()))
    return tuple(dict.fromkeys([*centres, *around]))


def check_counts(labels: IntArray, classes: Sequence[str], min_trials: int, cure: str = "") -> None:
    counts = np.bincount(labels, minlength=len(classes))
    if counts.min() < min_trials:
        raise InputError(
            f"This reproduction needs {min_trials} whole trials of each class, and "
            f"{classes[int(counts.argmin())]} has {counts.min()}. Give more recordings{cure}."
        )


def class_ranks(labels: IntArray) -> IntArray:
    """Return each trial's index among the trials of its class."""
    ranks = np.zeros_like(labels)
    for own in (labels == label for label in np.unique(labels)):
        ranks[own] = np.arange(np.count_nonzero(own))
    return ranks


@cache
def _full_cap() -> tuple[str, ...]:
    return tuple(load_profile("bci2000-64").labels or ())


def _rising(interval_s: tuple[float, float | None]) -> tuple[float, float | None]:
    if not 0 <= interval_s[0] < (600 if interval_s[1] is None else interval_s[1]) <= 600:
        raise ValueError("an interval is two rising numbers of seconds after the cue")
    return interval_s


Interval = Annotated[tuple[float, float], AfterValidator(_rising)]
OpenInterval = Annotated[tuple[float, float | None], AfterValidator(_rising)]
"""None is the end of the cue."""
Electrode = Annotated[str, AfterValidator(normalise_label)]

PHASE_EDGES_DEG = np.linspace(-180, 180, 38)
"""An odd number of bins, so that one is centred on zero."""


class Series(Record):
    """A value for each electrode, session, time or frequency."""

    x: tuple[str, ...] | Vector
    y: Vector

    def by_label(self) -> dict[str, float]:
        return dict(zip(map(str, self.x), self.y, strict=True))


class Findings(Record):
    """What a reproduction found in one subject."""

    results: dict[str, float]
    chance: float
    """The chance level of the accuracy, or of the r² where a paper gives only that."""
    n_tested: int
    series: dict[str, Series]
    warnings: tuple[str, ...] = ()


class Reproduction(Record):
    """A paper's analysis. Its fields are the settings, and their defaults are the paper's."""

    name: ClassVar[str]

    def changed(self, changes: Mapping[str, object]) -> Self:
        """Return a copy with changed settings. Text is parsed as a number, a word or a list."""
        settings = self.model_dump()
        refuse_unknown(changes, settings, self.name)
        for key, value in changes.items():
            is_list = isinstance(value, str) and self._takes_list(key)
            settings[key] = [part.strip() for part in str(value).split(",")] if is_list else value
        try:
            return self.model_validate(settings)
        except ValidationError as error:
            raise InputError(
                f"{self.name} cannot take that setting ({first_problem(error)}). Correct it."
            ) from None

    def electrodes(self) -> tuple[str, ...]:
        """Return the electrodes that every recording must have."""
        return ()

    @abstractmethod
    def cue_interval_s(self, movement: Movement) -> tuple[float, float | None]:
        """Return the seconds after each cue that make a trial."""

    @abstractmethod
    def analyse(self, trials: SubjectTrials) -> Findings: ...

    @abstractmethod
    def summarise(self, group: Sequence[Findings]) -> list[Statistic]:
        """Return the statistics of two or more subjects."""

    def chance(self, result: str, findings: Findings) -> float | None:
        """Return a result's chance level, if it is known."""
        return findings.chance if "accuracy" in result else None

    def means(self, group: Sequence[Findings]) -> list[Statistic]:
        """Return the mean of each result that two subjects have, tested against its chance."""
        means: list[Statistic] = []
        for name in dict.fromkeys(name for findings in group for name in findings.results):
            having = [findings for findings in group if name in findings.results]
            levels = [level for f in having if (level := self.chance(name, f)) is not None]
            if len(having) > 1:
                chance = float(np.mean(levels)) if levels else None
                means.append(mean_of(name, results_table(having, [name])[:, 0], chance))
        return means

    def _takes_list(self, key: str) -> bool:
        schema = self.model_json_schema()["properties"][key]
        return any(option.get("type") == "array" for option in schema.get("anyOf", [schema]))


def series(x: ArrayLike, y: ArrayLike) -> Series:
    return Series(x=np.asarray(x).tolist(), y=np.asarray(y, dtype=np.float64).tolist())


def phase_histogram(phasors: ArrayLike) -> Series:
    """Return the share of the angles that falls in each bin, at the bin's centre in degrees."""
    counts = np.histogram(np.angle(np.asarray(phasors), deg=True), PHASE_EDGES_DEG)[0]
    return series((PHASE_EDGES_DEG[1:] + PHASE_EDGES_DEG[:-1]) / 2, counts / counts.sum())


def results_table(group: Sequence[Findings], names: Sequence[str]) -> FloatArray:
    """Return (subjects, names)."""
    return np.array([[findings.results[name] for name in names] for findings in group])
