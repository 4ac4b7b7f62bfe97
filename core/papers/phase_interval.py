"""Li and Zhang: does the phase interval value classify as well as CSP, and better than PLV?"""

from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field, PositiveInt

from rolandic.core.decoding.methods.csp import covariance, fit_filters
from rolandic.core.decoding.methods.piv import ParafacFactor, best_factors, ordered_parafac
from rolandic.core.decoding.svm import COSTS, WIDTHS, fit_svm
from rolandic.core.errors import InputError
from rolandic.core.papers.reproduction import (
    Electrode,
    Findings,
    Interval,
    Movement,
    Reproduction,
    Series,
    SubjectTrials,
    check_counts,
    class_ranks,
    results_table,
    series,
)
from rolandic.core.scoring.accuracy import balanced_accuracy
from rolandic.core.scoring.within_subjects import Statistic, compare
from rolandic.core.signal.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from rolandic.core.signal.features.csp import BandPass, log_variance
from rolandic.core.signal.features.feature import BandHz, floored_log, unit_phasors
from rolandic.core.signal.features.piv import Piv, PivFactor
from rolandic.core.signal.features.plv import Plv
from rolandic.core.signal.filters import AnalyticFilter
from rolandic.core.signal.hops import to_samples

METHODS = ("piv", "csp", "power", "plv")
_MIN_TRIALS = 6
_MAX_VALUES = 50_000_000
_TUNING_FOLDS = 4


class PhaseInterval(Reproduction):
    """PIV against PLV, CSP and wavelet power."""

    name: ClassVar[str] = "phase-interval"

    interval_s: Interval = (0.5, 2.5)
    channels: tuple[Electrode, ...] = ()
    """By default, all channels."""
    power_channels: tuple[Electrode, ...] = Field(default=("C3", "C4"), min_length=1)
    band_hz: BandHz = (8.0, 30.0)
    step_hz: float = Field(default=1.0, ge=0.1)
    bandwidth: float = Field(default=2.0, gt=0, le=100)
    slice_s: float = Field(default=0.1, gt=0, le=10)
    step_s: float = Field(default=0.02, ge=0.001)
    factors: int = Field(default=10, ge=1, le=100)
    kept_factors: int = Field(default=2, ge=1)
    csp_filters: tuple[PositiveInt, ...] = Field(default=(2, 4, 6, 8), min_length=1)
    train_trials: int = Field(default=40, ge=4)
    """The number of first trials per class to train on, up to two thirds of the smaller class."""
    folds: int = Field(default=1, ge=1, le=_MIN_TRIALS)
    """Above 1, the number of contiguous cross-validation folds, which replace the single split."""

    def electrodes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.power_channels + self.channels))

    def cue_interval_s(self, movement: Movement) -> tuple[float, float | None]:
        return self.interval_s

    def analyse(self, trials: SubjectTrials) -> Findings:
        labels, data = trials.two_classes(_MIN_TRIALS), trials.data
        # A tensor has one length, and must not reach into the next trial.
        lengths = np.array([trial.stop - trial.start for trial in data.trials])
        length = np.sort(lengths)[len(lengths) // 10]
        used = lengths >= length - 1
        check_counts(labels[used], data.classes, _MIN_TRIALS)
        times_s = np.arange(self.step_s / 2, length / data.info.rate_hz, self.step_s)
        piv = self._piv(tuple(dict.fromkeys(self.channels or data.channels)), len(times_s))
        tensors = PhaseTensors(trials, piv, times_s, self.slice_s)
        transforms = tensors.analytic(np.ones_like(used), self.power_channels)
        power = np.array([np.mean(np.abs(analytic) ** 2, axis=0) for analytic in transforms])
        roots = _covariance_roots(trials, piv.channels, self.band_hz)
        chosen = {method: np.zeros_like(labels) for method in METHODS}
        tested, patterns = np.zeros_like(used), dict[str, Series]()
        for training, testing in self._splits(labels, used):
            filters = self._csp(roots[training], labels[training])
            inputs = {
                "csp": np.array([log_variance(root @ filters.T, False) for root in roots]),
                "power": floored_log(power).reshape(len(power), -1),
            }
            patterns |= _csp_patterns(piv.channels, filters, roots[training])
            decomposed = tensors.decompose(labels, training, used, self.factors)
            for name, (factors, projections) in decomposed.items():
                best = best_factors(projections[training], labels[training] == 1, self.kept_factors)
                inputs[name] = projections[:, best]
                for rank, index in enumerate(best, 1):
                    spatial, _, spectral, time = factors[index].modes
                    patterns[f"{name} spatial {rank}"] = series(piv.channels, spatial)
                    patterns[f"{name} spectral {rank}"] = series(piv.centres_hz, spectral)
                    patterns[f"{name} temporal {rank}"] = series(times_s + self.interval_s[0], time)
            for name, values in inputs.items():
                svm = fit_svm(values[training], labels[training] == 1, costs=COSTS, widths=WIDTHS)
                chosen[name][testing] = svm.decision()(values[testing]) > 0
            tested |= testing
        for label, name in enumerate(data.classes):
            means = power[used & (labels == label)].mean(axis=0)
            for channel, spectrum in zip(self.power_channels, means.T, strict=True):
                patterns[f"power {channel} {name}"] = series(piv.centres_hz, spectrum)
        short = np.count_nonzero(~used)
        return Findings(
            results={
                f"{name}_accuracy": balanced_accuracy(labels[tested], classes[tested])
                for name, classes in chosen.items()
            },
            chance=0.5,
            n_tested=np.count_nonzero(tested),
            series=patterns,
            warnings=[f"{short} trials are shorter than the rest, and were not used."][:short],
        )

    def summarise(self, group: Sequence[Findings]) -> list[Statistic]:
        table = results_table(group, [f"{method}_accuracy" for method in METHODS])
        return [*self.means(group), *compare("accuracy", table, {"method": METHODS})]

    def _piv(self, channels: tuple[str, ...], n_times: int) -> Piv:
        centres_hz = np.arange(self.band_hz[0], self.band_hz[1] + 1e-9, self.step_hz)
        n_values = len(channels) ** 2 * len(centres_hz) * n_times
        if len(channels) < 2 or self.band_hz[0] < 1 or not 0 < n_values <= _MAX_VALUES:
            raise InputError(
                f"A tensor takes two channels or more, 1 Hz and up, and at most {_MAX_VALUES:,} "
                f"values; this one has {len(channels)} channels and {n_values:,} values. "
                "Change the setting channels, band_hz or step_s."
            )
        return Piv(channels=channels, centres_hz=centres_hz, bandwidth=self.bandwidth)

    def _splits(self, labels: IntArray, used: BoolArray) -> Iterator[tuple[BoolArray, BoolArray]]:
        """Yield the trials to train on, and those to test."""
        counts, ranks = np.bincount(labels[used]), class_ranks(np.where(used, labels, -1))
        if self.folds == 1:
            first = ranks < min(self.train_trials, 2 * counts.min() // 3)
            yield used & first, used & ~first
            return
        for fold in range(self.folds):
            inside = ranks * self.folds // counts[labels] == fold
            yield used & ~inside, used & inside

    def _csp(self, roots: FloatArray, labels: IntArray) -> FloatArray:
        """Return the filters, in the number that cross-validates best on these trials."""
        covariances = np.array([covariance(root) for root in roots])
        folds = class_ranks(labels) % _TUNING_FOLDS

        def hits(count: int) -> int:
            total = 0
            for inside in (folds == fold for fold in np.unique(folds)):
                filters = fit_filters(covariances[~inside], labels[~inside], count)
                values = np.array([log_variance(root @ filters.T, False) for root in roots])
                decide = fit_svm(values[~inside], labels[~inside] == 1).decision()
                total += int(np.count_nonzero((decide(values[inside]) > 0) == labels[inside]))
            return total

        return fit_filters(covariances, labels, max(self.csp_filters, key=hits))


def _covariance_roots(
    trials: SubjectTrials, channels: Sequence[str], band_hz: tuple[float, float]
) -> FloatArray:
    """Return a square root of each band-passed trial's covariance, to stand in for the trial."""
    roots = []
    for trial in trials.in_segments(BandPass(channels=channels, band_hz=band_hz)):
        powers, axes = np.linalg.eigh(covariance(trial.scored))
        roots.append((axes * np.sqrt(np.maximum(powers, 0) * len(channels))).T)
    return np.array(roots)


def _csp_patterns(
    channels: Sequence[str], filters: FloatArray, roots: FloatArray
) -> dict[str, Series]:
    """Return the spatial patterns of the first and the last CSP filter."""
    patterns = filters[[0, -1]] @ covariance(np.concatenate(list(roots)))
    return {
        f"csp spatial {rank}": series(channels, pattern / np.linalg.norm(pattern))
        for rank, pattern in enumerate(patterns, 1)
    }


class Decomposition(NamedTuple):
    """A tensor's PARAFAC factors, and each trial's projection on them."""

    factors: list[ParafacFactor]
    projections: FloatArray
    """(trials, factors)."""


class PhaseTensors:
    """Each trial's PIV and PLV tensors (channel × channel × frequency × time), a slice at a time.

    The slices are centred on `times_s`, from the start of the trial's interval.
    """

    def __init__(
        self, trials: SubjectTrials, piv: Piv, times_s: FloatArray, slice_s: float
    ) -> None:
        self._trials, self._piv = trials, piv
        self._rate_hz = rate_hz = trials.rate_hz(piv)
        self._length = max(to_samples(slice_s, rate_hz), 1)
        self._starts = np.rint(times_s * rate_hz).astype(np.int64)
        plv = Plv(channels=piv.channels, bands_hz=[(f - 0.5, f + 0.5) for f in piv.centres_hz])
        self._measures = {"piv": piv.measure(rate_hz), "plv": plv.measure(rate_hz)}

    def analytic(self, wanted: BoolArray, channels: Sequence[str]) -> Iterator[ComplexArray]:
        """Yield (samples, frequencies, channels) of each wanted trial's wavelet transform.

        The wavelets are the live decoder's, with each one's delay taken out.
        """
        delays, wavelets = self._piv.delays(self._rate_hz), self._piv.wavelets(self._rate_hz)
        reach, count = int(delays.max()), int(self._starts[-1]) + self._length
        rows = reach + np.arange(count)[:, None] + delays
        columns = self._trials.data.info.pick(channels)
        for trial, is_wanted in zip(
            self._trials.in_segments(self._piv, staged=False), wanted, strict=True
        ):
            if is_wanted:
                samples = trial.span(trial.start - self._length // 2 - reach, count + 2 * reach)
                transform = AnalyticFilter(wavelets).push(samples.take(columns, axis=1))
                yield transform[rows, np.arange(len(delays))]

    def decompose(
        self, labels: IntArray, training: BoolArray, used: BoolArray, n_factors: int
    ) -> dict[str, Decomposition]:
        """Factor the difference of the training trials' class means, for PIV and for PLV.

        Trials that are not `used` project to zero.
        """
        x, y = self._piv.pair_columns()
        size, n_freqs = len(self._piv.channels), len(self._piv.centres_hz)
        sums = {name: np.zeros((len(self._starts), len(x), n_freqs)) for name in self._measures}
        weights = (2 * labels - 1) / np.bincount(labels[training])[labels]
        for trial, name, time, values in self._slices(training):
            sums[name][time] += weights[trial] * values
        decomposed, pair_weights = {}, {}
        for name in self._measures:
            tensor = np.zeros((size, size, n_freqs, len(self._starts)), dtype=np.float32)
            tensor[x, y] = tensor[y, x] = np.moveaxis(sums.pop(name), 0, -1)
            factors = ordered_parafac(tensor, n_factors)
            planes = [PivFactor(first=a, second=b, spectral=f) for _, (a, b, f, _) in factors]
            pair_weights[name] = self._piv.replace(factors=planes).projection()
            decomposed[name] = Decomposition(factors, np.zeros((len(labels), n_factors)))
        for trial, name, time, values in self._slices(used):
            factors, projections = decomposed[name]
            loadings = [factor.modes[-1][time] for factor in factors]
            projections[trial] += loadings * (pair_weights[name] @ values.ravel())
        return decomposed

    def _slices(self, wanted: BoolArray) -> Iterator[tuple[int, str, int, FloatArray]]:
        """Yield the trial, the measure, the time and its (pairs, frequencies)."""
        transforms = self.analytic(wanted, self._piv.channels)
        for trial, analytic in zip(np.flatnonzero(wanted).tolist(), transforms, strict=True):
            phasors = unit_phasors(analytic)
            for name, measure in self._measures.items():
                for time, start in enumerate(self._starts):
                    yield trial, name, time, measure(phasors[start : start + self._length])
