"""Gruenwald and others 2017: which band tells movement from rest, 8 to 32 Hz or high gamma?"""

from collections import deque
from collections.abc import Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from rolandic.core.decoding.methods.csp import BANDS_HZ
from rolandic.core.decoding.online.hand_learner import (
    PRESETS,
    TRIALS_PER_CLASS,
    Preset,
    TrialEpochs,
    cut_epochs,
    fit_csp_lda,
)
from rolandic.core.decoding.readout import AdaptiveReadout
from rolandic.core.decoding.training.electrodes import sensorimotor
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
    results_table,
    series,
)
from rolandic.core.scoring.accuracy import balanced_accuracy
from rolandic.core.scoring.within_subjects import Statistic, compare
from rolandic.core.signal.arrays import BoolArray, FloatArray, IntArray
from rolandic.core.signal.features.csp import BandPass
from rolandic.core.signal.features.feature import BandHz
from rolandic.core.signal.hops import to_samples

BANDS = ("low", "high")
_MARGIN_S = 1.0
"""The accuracy time course extends this far before the cue, and after the last interval."""
_MIN_TESTED = 2
_Seconds = Annotated[float, Field(ge=0.05, le=60)]


class HighGamma(Reproduction):
    """CSP and LDA in two bands. A timing of None takes the paper's value."""

    name: ClassVar[str] = "high-gamma"

    interval_s: Interval | None = None
    """CSP's interval in both bands. The LDA is trained at its middle, and its middle half votes."""
    channels: tuple[Electrode, ...] = ()
    """By default, the sensorimotor electrodes of a cap, or all of an ECoG grid."""
    low_hz: BandHz = BANDS_HZ["low"]
    high_hz: BandHz = BANDS_HZ["high"]
    filters: int = Field(default=4, ge=1)
    train_trials: int = Field(default=TRIALS_PER_CLASS, ge=2)
    """Per class."""
    step_s: float = Field(default=0.025, ge=0.001, le=1)
    trend_trials: int = Field(default=30, ge=1)
    window_s: _Seconds | None = None
    low_csp_s: Interval | None = None
    low_lda_s: _Seconds | None = None
    low_vote_s: Interval | None = None
    high_csp_s: Interval | None = None
    high_lda_s: _Seconds | None = None
    high_vote_s: Interval | None = None

    def electrodes(self) -> tuple[str, ...]:
        return self.channels

    def cue_interval_s(self, movement: Movement) -> tuple[float, float | None]:
        presets = [self.preset(movement, band) for band in BANDS]
        return 0, max(max(p.csp_s[1], p.lda_s, p.vote_s[1]) for p in presets) + _MARGIN_S

    def preset(self, movement: Movement, band: str) -> Preset:
        preset = PRESETS[movement, band]
        if self.interval_s:
            _, first, middle, last, _ = np.linspace(*self.interval_s, 5).tolist()
            preset = Preset(self.interval_s, min(preset.window_s, middle), middle, (first, last))
        overrides = {name: getattr(self, f"{band}_{name}", None) for name in Preset._fields}
        overrides["window_s"] = self.window_s
        return preset._replace(**{name: value for name, value in overrides.items() if value})

    def analyse(self, trials: SubjectTrials) -> Findings:
        trials.two_classes(min_trials=1)
        results, found, warnings, n_tested = {}, dict[str, Series](), [], 0
        rate_hz = trials.data.info.rate_hz
        for band, band_hz in zip(BANDS, (self.low_hz, self.high_hz), strict=True):
            if band == "high" and band_hz[1] >= rate_hz / 2:
                warnings.append(
                    f"A rate of {rate_hz:g} Hz cannot carry the high band, {band_hz[0]:g} to "
                    f"{band_hz[1]:g} Hz, so only the low band was run."
                )
                continue
            preset = self.preset(trials.movement, band)
            times_s, controls, labels = self._controls(trials, band, band_hz, preset)
            voting = (
                np.abs(times_s - np.mean(preset.vote_s))
                <= (np.ptp(preset.vote_s) + self.step_s) / 2
            )
            # The mean control, which is bounded by tanh, breaks a tie.
            votes = (
                np.sign(controls[:, voting]).sum(axis=1)
                + np.tanh(controls[:, voting].mean(axis=1)) / 2
            )
            chosen = (votes > 0).astype(np.int64)
            results[f"{band}_accuracy"] = balanced_accuracy(labels, chosen)
            over_time = [balanced_accuracy(labels, control > 0) for control in controls.T]
            found[f"{band} within trial"] = series(times_s, over_time)
            found[f"{band} trend"] = self._trend(chosen == labels)
            n_tested = max(n_tested, len(labels))
            if 0 < trials.cue_s < preset.vote_s[0]:
                warnings.append(
                    f"The cues last {trials.cue_s:g} s, and the {band} band's vote starts at "
                    f"{preset.vote_s[0]:g} s. Consider `interval_s=` or `executed=`."
                )
        return Findings(
            results=results, chance=0.5, n_tested=n_tested, series=found, warnings=warnings
        )

    def summarise(self, group: Sequence[Findings]) -> list[Statistic]:
        statistics = self.means(group)
        if len(both := [findings for findings in group if "high_accuracy" in findings.results]) > 1:
            table = results_table(both, [f"{band}_accuracy" for band in BANDS])
            statistics += compare("accuracy", table, {"band": BANDS})
        return statistics

    def trend_length(self, n_tested: int) -> int:
        """Return how many trials the moving average spans: fewer, where few were tested."""
        return max(min(self.trend_trials, n_tested // 2), 1)

    def _trend(self, hits: BoolArray) -> Series:
        length = self.trend_length(len(hits))
        means = np.convolve(hits, np.full(length, 1 / length), "valid")
        return series(np.arange(len(means)) + (length + 1) / 2, means)

    def _controls(
        self, trials: SubjectTrials, band: str, band_hz: tuple[float, float], preset: Preset
    ) -> tuple[FloatArray, FloatArray, IntArray]:
        """Return the times, each tested trial's control at them, and those trials' classes."""
        data = trials.data
        channels = tuple(dict.fromkeys(self.channels)) or sensorimotor(data.channels)
        filtered = BandPass(channels=channels, band_hz=band_hz)
        rate_hz = trials.rate_hz(filtered)
        lengths_s = np.array([trial.stop - trial.cue for trial in data.trials]) / data.info.rate_hz
        needed_s = max(preset.vote_s[1], preset.lda_s, preset.window_s)
        used = lengths_s >= needed_s - self.step_s
        if not used.any():
            raise InputError(
                f"The {band} band's timings need {needed_s:g} s after a cue, and the next comes "
                "sooner. Give a shorter `interval_s=`, or `executed=` for real movements."
            )
        min_trials, cure = self.train_trials + _MIN_TESTED, ", or lower the setting train_trials"
        check_counts(data.labels[used], data.classes, min_trials, cure)
        last_s = max(float(np.median(lengths_s[used])), needed_s)
        times_s = self.step_s * np.arange(
            round(-_MARGIN_S / self.step_s), round(last_s / self.step_s) + 1
        )
        length = max(to_samples(preset.window_s, rate_hz), 1)
        ends = np.rint(times_s * rate_hz).astype(np.int64)
        recent: tuple[deque[TrialEpochs], ...] = tuple(
            deque(maxlen=self.train_trials) for _ in data.classes
        )
        controls, labels = [], []
        for trial, label, is_used in zip(
            trials.in_segments(filtered), data.labels, used, strict=True
        ):
            if not is_used:
                continue
            if min(map(len, recent)) == self.train_trials:
                examples, known = [*recent[0], *recent[1]], np.repeat([0, 1], self.train_trials)
                csp, readout = fit_csp_lda(
                    examples, known, channels, band, preset.window_s, n_filters=self.filters
                )
                samples = trial.span(trial.cue + ends[0] - length, ends[-1] - ends[0] + length)
                sources = samples @ np.transpose(csp.bands[0].filters)
                values = [csp.log_variances(sources[i : i + length]) for i in ends - ends[0]]
                controls.append(
                    AdaptiveReadout(readout, data.positions).control(np.array(values))[:, 0]
                )
                labels.append(label)
            recent[label].append(
                cut_epochs(
                    trial.span(trial.cue, max(trial.stop - trial.cue, length)), rate_hz, preset
                )
            )
        if len(set(labels)) < 2:
            raise InputError(
                f"Only one class comes after the training trials. Mix the classes in time{cure}."
            )
        return np.asarray(times_s), np.array(controls), np.array(labels)
