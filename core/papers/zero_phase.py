"""Jian, Chen and McFarland 2017: does phase locking add to power, and does a Laplacian hide it?"""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from rolandic.core.papers.reproduction import (
    Electrode,
    Findings,
    Movement,
    OpenInterval,
    Reproduction,
    Series,
    SubjectTrials,
    phase_histogram,
    results_table,
    series,
)
from rolandic.core.scoring.r_squared import correlation, signed_r2
from rolandic.core.scoring.within_subjects import Statistic, anova, compare, mean_of
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.signal.features.feature import BandHz, Feature
from rolandic.core.signal.features.plv import BandPower, Plv
from rolandic.core.signal.spatial import SpatialFilter, derive, references

DERIVATIONS = ("monopolar", "laplacian")
FEATURES = ("bp", "plv", "combined")
TASKS = ("task 1", "task 2")
"""Task 1 is the class with more monopolar power at the motor electrode."""
RESULTS = (*(f"{d}_{feature}" for d in DERIVATIONS for feature in FEATURES), "bipolar_bp")


class _DerivationValues(NamedTuple):
    """Each trial's values at the `signals` of one derivation."""

    signals: tuple[str, ...]
    power: FloatArray
    locking: dict[str, FloatArray]
    """The PLV with each seed electrode."""
    seed_pair: Plv


class ZeroPhase(Reproduction):
    """PLV and band power under monopolar, Laplacian and bipolar derivations."""

    name: ClassVar[str] = "zero-phase"

    interval_s: OpenInterval = (0.5, None)
    band_hz: BandHz = (10.0, 15.0)
    motor: Electrode = "C3"
    premotor: Electrode = "FCz"
    coupled: tuple[Electrode, ...] = ("FC3", "FC1", "FCz", "CP3", "CP1", "CPz")
    """The electrodes whose PLV with the motor electrode is compared between the tasks."""
    windows: bool = False
    """Average over the engine's 400 ms windows, instead of measuring each trial as a whole."""

    @model_validator(mode="after")
    def _two_electrodes(self) -> Self:
        if self.motor == self.premotor or self.band_hz[0] < 1:
            raise ValueError("motor and premotor must differ, and the band start at 1 Hz or more")
        return self

    def electrodes(self) -> tuple[str, ...]:
        return self.motor, self.premotor

    def cue_interval_s(self, movement: Movement) -> tuple[float, float | None]:
        return self.interval_s

    def analyse(self, trials: SubjectTrials) -> Findings:
        labels, channels = trials.two_classes(min_trials=3), trials.data.channels
        warnings = trials.check_neighbours("large-laplacian", self.electrodes())
        centres = [c for c in channels if references("large-laplacian", c, channels)]
        derived = {
            "monopolar": self._derived(trials, channels, None),
            "laplacian": self._derived(trials, *derive("large-laplacian", centres, channels)),
        }
        power = derived["monopolar"].power[:, channels.index(self.motor)]
        tasks = labels if correlation(power, _targets(labels)) >= 0 else 1 - labels
        targets = _targets(tasks)
        results, found = dict[str, float](), dict[str, Series]()
        for name, derivation in derived.items():
            motor, premotor = map(derivation.signals.index, self.electrodes())
            both = np.c_[derivation.power[:, motor], derivation.locking[self.motor][:, premotor]]
            fitted = both @ np.linalg.lstsq(both - both.mean(axis=0), targets - targets.mean())[0]
            for feature, values in zip(FEATURES, (*both.T, fitted), strict=True):
                results[f"{name}_{feature}"] = signed_r2(values, targets)
            found |= self._series(trials, name, derivation, tasks)
        pair = SpatialFilter(labels=["-".join(self.electrodes())], weights=[[1, -1]])
        bipolar = BandPower(channels=self.electrodes(), spatial=pair, bands_hz=[self.band_hz])
        results["bipolar_bp"] = signed_r2(self._values(trials, bipolar)[:, 0], targets)
        order = [trials.data.classes[labels[tasks == task][0]] for task in (0, 1)]
        found["task"] = series(order, [1, 2])
        if missing := [label for label in self.coupled if label not in channels]:
            warnings.append(f"Without {', '.join(missing)}, fewer couplings are compared.")
        return Findings(
            results=results,
            chance=1 / (len(labels) - 1),
            n_tested=len(labels),
            series=found,
            warnings=warnings,
        )

    def chance(self, result: str, findings: Findings) -> float | None:
        return findings.chance * (2 if result.endswith("combined") else 1)

    def summarise(self, group: Sequence[Findings]) -> list[Statistic]:
        group = [
            f.replace(results={name: abs(r2) for name, r2 in f.results.items()}) for f in group
        ]
        statistics = self.means(group)
        n = np.array([findings.n_tested for findings in group])
        for name in DERIVATIONS:
            # A second regressor raises r² even on noise, so the gain is that of the adjusted r².
            alone, both = 1 - results_table(group, [f"{name}_bp", f"{name}_combined"]).T
            gain = (n - 1) * (alone / (n - 2) - both / (n - 3))
            statistics.append(mean_of(f"{name}_plv_gain", gain, 0))
        table = results_table(group, RESULTS[:-1]).reshape(len(group), 2, -1)
        statistics += compare("r2", table, {"derivation": DERIVATIONS, "feature": FEATURES})
        filters = (*DERIVATIONS, "bipolar")
        table = results_table(group, [f"{name}_bp" for name in filters])
        statistics += compare("power r2", table, {"derivation": filters})
        for name in DERIVATIONS:
            electrodes, table = by_task(group, f"{name} power")
            statistics += anova(f"{name} power", table, {"electrode": electrodes, "task": TASKS})
            table = by_task(group, f"{name} plv", [self.premotor])[1][:, 0]
            statistics += anova(f"{name} plv", table, {"task": TASKS})
        electrodes, table = by_task(group, "monopolar plv", self.coupled)
        if electrodes:
            statistics += compare("coupling", table, {"electrode": electrodes, "task": TASKS})
        return statistics

    def _derived(
        self, trials: SubjectTrials, channels: Sequence[str], spatial: SpatialFilter | None
    ) -> _DerivationValues:
        power = BandPower(channels=channels, spatial=spatial, bands_hz=[self.band_hz])
        pairs = [(seed, other) for seed in self.electrodes() for other in power.signals]
        plv = Plv(channels=channels, spatial=spatial, bands_hz=[self.band_hz], pairs=pairs)
        seeded = np.split(self._values(trials, plv), 2, axis=1)
        locking = dict(zip(self.electrodes(), seeded, strict=True))
        name = "large-laplacian" if spatial else "none"
        read, mixing = derive(name, self.electrodes(), trials.data.channels)
        seed_pair = Plv(channels=read, spatial=mixing, bands_hz=[self.band_hz])
        return _DerivationValues(power.signals, self._values(trials, power), locking, seed_pair)

    def _values(self, trials: SubjectTrials, feature: Feature) -> FloatArray:
        if self.windows:
            return np.array([hops.mean(axis=0) for hops in trials.data.values([feature])])
        measure = feature.measure(trials.rate_hz(feature))
        return np.array([measure(trial.scored).ravel() for trial in trials.in_segments(feature)])

    def _series(
        self, trials: SubjectTrials, name: str, derived: _DerivationValues, tasks: IntArray
    ) -> dict[str, Series]:
        signals, targets = np.array(derived.signals), _targets(tasks)
        found = {f"{name} r power": series(signals, correlation(derived.power, targets))}
        for seed, locking in derived.locking.items():
            others = signals != seed
            found[f"{name} r plv {seed}"] = series(
                signals[others], correlation(locking, targets)[others]
            )
        differences = [
            trial.scored[:, 0, 0] * trial.scored[:, 0, 1].conj()
            for trial in trials.in_segments(derived.seed_pair)
        ]
        seeds = [derived.signals.index(seed) for seed in self.electrodes()]
        for number, task in enumerate(TASKS):
            own = np.flatnonzero(tasks == number)
            power, locking = derived.power[own], derived.locking[self.motor][own]
            found[f"{name} power {task}"] = series(signals[seeds], power.mean(axis=0)[seeds])
            found[f"{name} plv {task}"] = series(signals, locking.mean(axis=0))
            found[f"{name} phase {task}"] = phase_histogram(
                np.concatenate([differences[i] for i in own])
            )
        return found


def _targets(tasks: IntArray) -> FloatArray:
    return np.where(tasks == 0, 1.0, -1.0)


def by_task(
    group: Sequence[Findings], name: str, electrodes: Sequence[str] | None = None
) -> tuple[list[str], FloatArray]:
    """Return those of the electrodes that all subjects have, and (subjects, electrodes, tasks)."""
    values = [
        [findings.series[f"{name} {task}"].by_label() for task in TASKS] for findings in group
    ]
    wanted = dict.fromkeys(values[0][0] if electrodes is None else electrodes)
    shared = [label for label in wanted if all(label in tasks[0] for tasks in values)]
    return shared, np.array([[[task[e] for task in tasks] for e in shared] for tasks in values])
