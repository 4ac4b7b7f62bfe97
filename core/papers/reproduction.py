"""A reproduction: a paper's settings, its analysis of one subject, and its group statistics."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, ValidationError

from rolandic.core.errors import InputError
from rolandic.core.papers.trials import Movement, SubjectTrials
from rolandic.core.record import Record, first_problem, refuse_unknown
from rolandic.core.scoring.group import Statistic, mean_of
from rolandic.core.signal.arrays import FloatArray, Vector
from rolandic.core.signal.channels import normalise_label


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
    """What an accuracy, or the r² where a paper gives only that, would be on noise."""
    n_tested: int
    series: dict[str, Series]
    warnings: tuple[str, ...] = ()


class Reproduction(Record):
    """A paper's analysis. Its fields are the settings, and their defaults are the paper's."""

    name: ClassVar[str]

    def changed(self, changes: Mapping[str, object]) -> Self:
        """Return a copy with other settings. Text is read as a number, a word or a list."""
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
        """Return those that a recording cannot do without."""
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
        """Return what a result would be on noise, if that is known."""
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
