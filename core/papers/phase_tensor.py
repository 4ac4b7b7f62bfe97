"""A trial's tensor of channel × channel × frequency × time, which exists one slice at a time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.training.parafac import ParafacFactor, ordered_parafac
from rolandic.core.papers.trials import SubjectTrials
from rolandic.core.signal.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from rolandic.core.signal.features.pairs import unit_phasors
from rolandic.core.signal.features.piv import Piv, PivFactor
from rolandic.core.signal.features.plv import Plv
from rolandic.core.signal.filters import AnalyticFilter
from rolandic.core.signal.hops import to_samples


class Decomposition(NamedTuple):
    """A tensor's PARAFAC factors, and each trial's projection on them."""

    factors: list[ParafacFactor]
    projections: FloatArray
    """(trials, factors)."""


class PhaseTensors:
    """Each trial's PIV and PLV, in slices centred on `times_s` from its interval's start."""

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
