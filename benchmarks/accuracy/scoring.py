"""Scoring each person of a data set, or a surrogate of them, with `api.evaluate` and the peer."""

import sys
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy.peer import peer_hits
from benchmarks.accuracy.people import ROWS, Person, find_people, shuffled_labels
from rolandic.core import api
from rolandic.core.decoding.prior.prior import save_prior
from rolandic.core.evaluation.priors import replacement_priors
from rolandic.core.evaluation.settings import EvaluationSettings
from rolandic.core.workers import Workers

HANDS, FIST = "T1=left,T2=right", "T0=rest,T1=fist,T2=fist"
N_FIRST, GRAZ_DAY = 24, 120
DECODERS = {"no-label": "prior adapt=unsupervised", "prior": "prior", "calibrated": "auto"}
PEERS = {"peer": 5, "frozen-peer": None}
"""After how many trials each is refitted."""
METHODS = {
    "no-label": "With no label",
    "prior": "Learning from the prior",
    "calibrated": "Calibrated, then learning",
    "peer": "pyRiemann, refitted every five trials",
    "frozen-peer": "pyRiemann, frozen",
}


@dataclass(frozen=True)
class Case:
    """A data set, and what is done to each person's recording before it is played."""

    data_set: str
    surrogate: Callable[[Person, np.random.Generator], Person] | None = None
    channels: tuple[str, ...] | None = None
    most_trials: int = 10_000
    classes: str = HANDS
    with_day_1: bool = False
    """Graz's first day is then what calibrates. Otherwise it is left out."""

    @classmethod
    def stranger(cls, data_set: str, surrogate: Callable) -> "Case":
        """Of 64 channels only the motor rows are mixed, or a decoder of those would get others."""
        return cls(data_set, surrogate, ROWS if data_set == "physionet" else None)

    def person(self, name: str, paths: Sequence[Path]) -> Person:
        paths = paths[1:] if self.data_set == "graz" and not self.with_day_1 else paths
        person = Person.read(paths, [pair[:2] for pair in self.classes.split(",")])
        person = person.on(self.channels or person.channels).first(self.most_trials)
        rng = np.random.default_rng(zlib.crc32(name.encode()))
        return self.surrogate(person, rng) if self.surrogate else person


class Hits(NamedTuple):
    """One person's last trials: 1 for a hit, 0 for a miss, and NaN for a void one."""

    values: np.ndarray
    n_unscored: int

    def after(self, n_trials: int) -> np.ndarray:
        assert n_trials >= self.n_unscored
        return self.values[n_trials - self.n_unscored :]


class Scorer:
    """Plays each case once, and remembers its hits."""

    def __init__(self, folder: Path, work: Path, workers: Workers, prior: str | None, most: int):
        self._folder, self._work, self._workers = folder, work, workers
        self._prior, self._most = prior, most
        self._hits: dict[tuple[Case, str], dict[str, Hits]] = {}
        self._priors: dict[str, dict[str, str]] = {}

    def people(self, data_set: str) -> dict[str, list[Path]]:
        return dict(list(find_people(self._folder, data_set).items())[: self._most])

    def hits(self, case: Case, method: str) -> dict[str, Hits]:
        if (case, method) not in self._hits:
            jobs = self._jobs(case, needs_prior=method in DECODERS)
            scores = self._workers.map(partial(_score, case, method), jobs)
            self._hits[case, method] = dict(zip(self.people(case.data_set), scores, strict=True))
        return self._hits[case, method]

    def n_usable(self, case: Case, repeats: int) -> tuple[int, int]:
        """Return how many calibrations on shuffled labels were called usable, and of how many."""
        counts = self._workers.map(partial(_n_usable, case, repeats), self._jobs(case))
        return sum(counts), repeats * len(counts)

    def _jobs(self, case: Case, *, needs_prior: bool = True) -> list[tuple]:
        own = case.data_set == "physionet" and needs_prior
        priors = self._without_each(case.classes) if own else {}
        people = self.people(case.data_set).items()
        return [(name, paths, priors.get(name, self._prior)) for name, paths in people]

    def _without_each(self, classes: str) -> dict[str, str]:
        """Rebuild the prior from the real recordings: nothing tells whose a surrogate is."""
        if classes not in self._priors:
            people = {k: tuple(v) for k, v in find_people(self._folder, "physionet").items()}
            settings = EvaluationSettings(classes=classes)
            priors = replacement_priors(self._prior, people, settings, self._workers)
            if not all(priors.values()):
                sys.exit("Too few of PhysioNet's subjects are here to rebuild the prior from.")
            self._priors[classes] = {
                name: str(save_prior(prior, self._work / f"{len(self._priors)}-{name}.json"))
                for name, prior in priors.items()
            }
        return self._priors[classes]


def _score(case: Case, method: str, job: tuple) -> Hits:
    name, paths, prior = job
    person, n_first = case.person(name, paths), GRAZ_DAY if case.with_day_1 else N_FIRST
    if method in PEERS:
        return Hits(peer_hits(person, n_first, PEERS[method]).astype(float), n_first)
    n_unscored = n_first if method == "calibrated" else 0
    evaluation = api.evaluate(
        {name: person.to_raw()},
        DECODERS[method],
        classes=case.classes,
        calibration_trials=n_unscored,
        prior=prior,
    )
    outcomes = [trial["outcome"] for trial in evaluation.rows("trials")]
    assert n_unscored + len(outcomes) == len(person.labels)
    return Hits(
        np.array([np.nan if o == "void" else o == "hit" for o in outcomes], float), n_unscored
    )


def _n_usable(case: Case, repeats: int, job: tuple) -> int:
    name, paths, prior = job
    person, rng = case.person(name, paths), np.random.default_rng(zlib.crc32(name.encode()))
    raws = (shuffled_labels(person, rng).to_raw() for _ in range(repeats))
    return sum(
        api.calibrate([api.from_mne(raw)], classes=case.classes, prior=prior).usable for raw in raws
    )
