"""Krusienski, McFarland and Wolpaw 2012: do phase or coherence add anything to amplitude?"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations, compress
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from rolandic.core.decoding.methods.swlda import StepwiseFit, stepwise
from rolandic.core.errors import InputError
from rolandic.core.papers.reproduction import (
    Electrode,
    Findings,
    Movement,
    OpenInterval,
    Reproduction,
    Series,
    SubjectTrials,
    phase_histogram,
    series,
    with_neighbours,
)
from rolandic.core.scoring.accuracy import balanced_accuracy
from rolandic.core.scoring.r_squared import correlation, signed_r2
from rolandic.core.scoring.within_subjects import Statistic, compare
from rolandic.core.signal.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from rolandic.core.signal.features.feature import BandHz, unit_phasors
from rolandic.core.signal.features.fft import Coherence, PairFft, PairPlv, PairSpectrum

FAMILIES: dict[str, Callable[..., PairSpectrum]] = {
    "fft": PairFft,
    "plv": PairPlv,
    "coherence": Coherence,
}
MODELS = {"_".join(c): c for count in (1, 2, 3) for c in combinations(FAMILIES, count)}
BANDS = ("mu", "beta")
_EYES_HZ = 7


class AmplitudePhaseCoherence(Reproduction):
    """Stepwise regressions on amplitude, PLV and coherence, alone and combined."""

    name: ClassVar[str] = "amplitude-phase-coherence"

    interval_s: OpenInterval = (0.5, None)
    centres: tuple[Electrode, ...] = Field(default=("C3", "C4"), min_length=1)
    """The reproduction reads the electrodes of their large Laplacians, with no spatial filter."""
    channels: tuple[Electrode, ...] = ()
    """Electrodes to read instead of those around `centres`."""
    frame_s: float = Field(default=0.5, ge=0.1, le=10)
    step_s: float = Field(default=0.02, ge=0.001)
    width_hz: float = Field(default=2.5, gt=0)
    bins: int = Field(default=16, ge=1, le=1000)
    from_hz: float = Field(default=0, ge=0)
    """No model may use a bin whose centre is under this."""
    enter_p: float = Field(default=0.10, gt=0, le=1)
    leave_p: float = Field(default=0.15, gt=0, le=1)
    most_features: int = Field(default=60, ge=1)
    trials_per_feature: float = Field(default=5, ge=1)
    train: Literal["first", "others"] = "first"
    """Which sessions train the model that a session tests."""
    mu_hz: BandHz = (8.0, 12.0)
    beta_hz: BandHz = (18.0, 26.0)

    def electrodes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.channels)) or with_neighbours(
            "large-laplacian", self.centres
        )

    def cue_interval_s(self, movement: Movement) -> tuple[float, float | None]:
        return self.interval_s

    def analyse(self, trials: SubjectTrials) -> Findings:
        labels = trials.two_classes(min_trials=4)
        targets = 2.0 * labels - 1
        features = self._features()
        rate_hz = trials.rate_hz(features["plv"])
        signals = [trial.scored.copy() for trial in trials.in_segments(features["plv"])]
        values = {
            name: np.array([measure(signal).ravel() for signal in signals])
            for name, measure in ((name, f.measure(rate_hz)) for name, f in features.items())
        }
        splits, warnings = self._splits(trials, labels)
        found = dict[str, Series]()
        allowed = _column_hz(features["plv"]) >= self.from_hz
        selected = {}
        for model, families in MODELS.items():
            examples = np.hstack([values[family] * allowed for family in families])
            fits, r2, accuracy = dict[bytes, StepwiseFit](), [], []
            for training, testing in splits.values():
                if training.tobytes() not in fits:
                    fits[training.tobytes()] = self._fit(examples[training], targets[training])
                fit = fits[training.tobytes()]
                # Least squares puts the classes' midpoint at 0 only if they are equally many.
                midpoint = np.mean(
                    [fit.predict(examples[training & (labels == c)]).mean() for c in (0, 1)]
                )
                outputs = fit.predict(examples[testing]) - midpoint
                r2.append(signed_r2(outputs, targets[testing]))
                accuracy.append(balanced_accuracy(labels[testing], outputs > 0))
            selected[model] = list(fit.selected)
            for measure, scores in (("r2", r2), ("accuracy", accuracy)):
                found[f"{model} {measure}"] = series(list(splits), scores)
        results = {
            f"{model}_{measure}": float(np.mean(found[f"{model} {measure}"].y))
            for measure in ("r2", "accuracy")
            for model in MODELS
        }
        phases = _Phases(features["plv"], rate_hz, signals, labels, trials.data.classes)
        for family in FAMILIES:
            found |= phases.of_selected(family, selected[family])
        for band, best in self._best(features["plv"], values, targets):
            found |= phases.distributions(band, best["plv"])
            for a, b in combinations(FAMILIES, 2):
                r2_between = signed_r2(values[a][:, best[a]], values[b][:, best[b]])
                results[f"{band}_{a}_{b}_correlation"] = abs(r2_between)
        if columns := sorted({column for family in FAMILIES for column in selected[family]}):
            means_deg = phases.means_deg(columns)
            results["phase_difference_deg"] = float(np.median(np.abs(means_deg)))
            results["phase_difference_cosine"] = float(np.mean(np.cos(np.radians(means_deg))))
            if _column_hz(features["plv"])[columns].min() < _EYES_HZ:
                warnings.append(
                    f"A model reads bins under {_EYES_HZ} Hz, where eye movements can reveal the "
                    f"class. The setting from_hz={_EYES_HZ} leaves them out."
                )
        n_tested = sum(np.count_nonzero(testing) for _, testing in splits.values())
        return Findings(
            results=results, chance=0.5, n_tested=n_tested, series=found, warnings=warnings
        )

    def chance(self, result: str, findings: Findings) -> float | None:
        return 0 if result.endswith(("r2", "cosine")) else super().chance(result, findings)

    def summarise(self, group: Sequence[Findings]) -> list[Statistic]:
        statistics = self.means(group)
        count = min(len(findings.series["fft r2"].y) for findings in group)
        factors = {"method": list(MODELS), "session": [str(n + 1) for n in range(count)]}
        for measure in ("r2", "accuracy"):
            scores = [[f.series[f"{m} {measure}"].y[:count] for m in MODELS] for f in group]
            statistics += compare(measure, np.array(scores), factors, post_hoc="method")
        return statistics

    def _features(self) -> dict[str, PairSpectrum]:
        if len(self.electrodes()) < 2:
            raise InputError(
                "A pair takes two electrodes. Give more, with a setting like channels=C3,Cz,C4."
            )
        return {
            name: family(
                channels=self.electrodes(),
                frame_s=self.frame_s,
                step_s=self.step_s,
                width_hz=self.width_hz,
                n_bins=self.bins,
            )
            for name, family in FAMILIES.items()
        }

    def _splits(
        self, trials: SubjectTrials, labels: IntArray
    ) -> tuple[dict[str, tuple[BoolArray, BoolArray]], list[str]]:
        """Return the trials to train on and to test, by the name of the session tested."""
        sessions, kind = trials.sessions, trials.session_kind
        splits, warnings = {}, []
        for number in range(self.train == "first", sessions.max() + 1):
            training = sessions == 0 if self.train == "first" else sessions != number
            testing, name = sessions == number, f"{kind} {number + 1}"
            if np.bincount(labels[training], minlength=2).min() > 1 and np.ptp(labels[testing]):
                splits[name] = training, testing
            else:
                warnings.append(f"Not tested, since it or its training lacks a class: {name}.")
        if not splits:
            raise InputError(
                f"No {kind} can be tested: it and its training must each hold both classes. "
                "Give more recordings, or group them with `session_pattern=`."
            )
        return splits, warnings

    def _fit(self, examples: FloatArray, targets: FloatArray) -> StepwiseFit:
        limit = min(self.most_features, max(int(len(targets) / self.trials_per_feature), 1))
        return stepwise(
            examples, targets, enter_p=self.enter_p, leave_p=self.leave_p, max_features=limit
        )

    def _best(
        self, feature: PairSpectrum, values: Mapping[str, FloatArray], targets: FloatArray
    ) -> Iterator[tuple[str, dict[str, int]]]:
        """Yield, for each band that has a bin, each family's column of the highest r²."""
        freqs_hz = _column_hz(feature)
        for band, (low, high) in zip(BANDS, (self.mu_hz, self.beta_hz), strict=True):
            if len(inside := np.flatnonzero((low <= freqs_hz) & (freqs_hz <= high))):
                strengths = {
                    name: correlation(v[:, inside], targets) ** 2 for name, v in values.items()
                }
                yield band, {name: int(inside[r2.argmax()]) for name, r2 in strengths.items()}


def _column_hz(feature: PairSpectrum) -> FloatArray:
    return np.tile(feature.freqs_hz, len(feature.pair_labels))


class _Phases:
    """The phase differences underlying each feature, a column of the flattened (pairs, bins)."""

    def __init__(
        self,
        feature: PairSpectrum,
        rate_hz: float,
        signals: Sequence[FloatArray],
        labels: IntArray,
        classes: Sequence[str],
    ) -> None:
        self._feature, self._rate_hz = feature, rate_hz
        self._signals = {
            name: list(compress(signals, labels == label)) for label, name in enumerate(classes)
        }
        self._names = [
            f"{a}~{b} {f:g} Hz" for a, b in feature.pair_labels for f in feature.freqs_hz
        ]
        self._sums = np.array(
            [
                sum(self._differences(signal).sum(axis=(0, 2)) for signal in own)
                for own in self._signals.values()
            ]
        )

    def means_deg(self, columns: Sequence[int]) -> FloatArray:
        """Return (classes, columns)."""
        return np.asarray(np.angle(self._sums[:, columns], deg=True))

    def of_selected(self, family: str, columns: Sequence[int]) -> dict[str, Series]:
        names = [self._names[column] for column in columns]
        return {
            f"{family} phase {name}": series(names, means)
            for name, means in zip(self._signals, self.means_deg(columns), strict=True)
        }

    def distributions(self, band: str, column: int) -> dict[str, Series]:
        return {
            f"{band} distribution {name}": phase_histogram(
                np.concatenate([self._differences(signal, [column]) for signal in own])
            )
            for name, own in self._signals.items()
        }

    def _differences(self, signal: FloatArray, columns: Sequence[int] = ()) -> ComplexArray:
        """Return exp(iΔφ) as (frames, columns, points of a bin), by default for every column."""
        feature = self._feature
        spectra = feature.spectra(feature.frames(signal, self._rate_hz), self._rate_hz)
        phasors = unit_phasors(spectra).reshape(*spectra.shape[:2], feature.n_bins, -1)
        pairs, bins = np.divmod(columns or range(len(self._names)), feature.n_bins)
        first, second = feature.pair_columns()
        return np.asarray(phasors[:, first[pairs], bins] * phasors[:, second[pairs], bins].conj())
