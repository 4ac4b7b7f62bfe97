"""Carreiras and others 2012: does phase locking tell up to seven tasks apart better than power?"""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from rolandic.core.decoding.svm import (
    decision_values,
    desynchronised,
    fit_tree,
    tree_nodes,
    walk_tree,
)
from rolandic.core.errors import InputError
from rolandic.core.papers.reproduction import (
    Electrode,
    Findings,
    Movement,
    OpenInterval,
    Reproduction,
    Series,
    SubjectTrials,
    class_ranks,
    results_table,
    series,
)
from rolandic.core.scoring.accuracy import balanced_accuracy
from rolandic.core.scoring.within_subjects import Statistic, compare
from rolandic.core.signal.arrays import BoolArray, FloatArray, IntArray
from rolandic.core.signal.features.feature import BandHz, Feature, floored_log
from rolandic.core.signal.features.fft import Fft
from rolandic.core.signal.features.plv import GRID, FramePower, Plf, grid_pairs
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.spatial import derive

FAMILIES = ("plf", "power")
SCORES = ("accuracy", "window_accuracy", "leaky_accuracy")
"""Accuracy of trials, and of windows, with whole trials held out; and of windows alone (leaky)."""
SHOWN = {"C3": ("C3", "C1"), "C4": ("C4", "C6")}
"""The electrodes and pairs whose time courses the paper plots."""
SPECTRUM_HZ = tuple(range(6, 32, 2))


class _TimeCourse(NamedTuple):
    """One trial's smoothed windows, from the start of its baseline."""

    ends_s: FloatArray
    values: FloatArray
    baseline: BoolArray
    scored: BoolArray


class PhaseLockingFactor(Reproduction):
    """The phase-locking factor against band power, under a tree of SVMs."""

    name: ClassVar[str] = "phase-locking-factor"

    interval_s: OpenInterval = (0.5, None)
    channels: tuple[Electrode, ...] = Field(default=GRID, min_length=2)
    band_hz: BandHz = (5.0, 45.0)
    power_hz: BandHz = (8.0, 15.0)
    frame_s: float = Field(default=0.256, ge=0.05, le=2)
    smoothing_frames: int = Field(default=3, ge=1, le=20)
    baseline_s: float = Field(default=1.0, ge=0, le=10)
    """The length of the pre-cue baseline. With zero, every window is used for training."""
    deviations: float = 2.0
    cost: float = Field(default=1.0, gt=0)
    width: float = Field(default=1.0, gt=0)
    """The SVMs' gamma is 1 / (width · features)."""
    most_folds: int = Field(default=100, ge=2)
    """A fold leaves out one trial of each class, or several of a class that has more than this."""

    def electrodes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.channels))

    def cue_interval_s(self, movement: Movement) -> tuple[float, float | None]:
        return self.interval_s

    def analyse(self, trials: SubjectTrials) -> Findings:
        labels, classes = trials.labels(min_trials=3), trials.data.classes
        warnings = trials.check_neighbours("small-laplacian", self.electrodes())
        if not (pairs := grid_pairs(self.electrodes())):
            raise InputError("No two of the channels are neighbours or mirrors. Choose others.")
        channels, spatial = derive("small-laplacian", self.electrodes(), trials.data.channels)
        shared = {
            "channels": channels,
            "spatial": spatial,
            "band_hz": self.band_hz,
            "frame_s": self.frame_s,
        }
        plf = Plf.model_validate(shared | {"pairs": pairs})
        power = FramePower.model_validate(shared | {"power_hz": self.power_hz})
        locking = list(self._courses(trials, plf))
        # Power is so skewed that its mean less two deviations would mostly lie under zero.
        powers = [c._replace(values=floored_log(c.values)) for c in self._courses(trials, power)]
        results, found = dict[str, float](), self._time_courses(trials, plf, locking)
        for family, courses in zip(FAMILIES, (locking, powers), strict=True):
            scores, votes = self._scores(courses, labels, classes)
            results |= {f"{family}_{n}": score for n, score in zip(SCORES, scores, strict=True)}
            for label, name in enumerate(classes):
                counts = np.bincount(votes[labels == label], minlength=len(classes))
                found[f"{family} chosen for {name}"] = series(classes, counts)
        if np.bincount(labels).max() > self.most_folds:
            warnings.append(f"Whole trials were left out in {self.most_folds} folds, not singly.")
        return Findings(
            results=results,
            chance=1 / len(classes),
            n_tested=len(labels),
            series=found,
            warnings=warnings,
        )

    def summarise(self, group: Sequence[Findings]) -> list[Statistic]:
        statistics = self.means(group)
        for score in SCORES:
            table = results_table(group, [f"{family}_{score}" for family in FAMILIES])
            statistics += compare(score, table, {"features": FAMILIES})
        return statistics

    def _courses(self, trials: SubjectTrials, feature: Feature) -> Iterator[_TimeCourse]:
        rate_hz = trials.rate_hz(feature)
        measure, frame = feature.measure(rate_hz), to_samples(self.frame_s, rate_hz)
        step = frame // 2
        length = frame + (self.smoothing_frames - 1) * step
        first = 1 - max(to_samples(self.baseline_s, rate_hz) // step, 1)
        for trial in trials.in_segments(feature):
            ends = np.arange(trial.cue + first * step, trial.stop + 1, step)
            scored = ends > trial.start
            if not scored.any():
                raise InputError(
                    "A trial is shorter than half a frame. Give a longer `interval_s=`."
                )
            values = np.array(
                [measure(trial.span(int(end) - length, length)).ravel() for end in ends]
            )
            baseline = (ends <= trial.cue) & (ends >= length)
            yield _TimeCourse((ends - trial.cue) / rate_hz, values, baseline, scored)

    def _scores(
        self, courses: Sequence[_TimeCourse], labels: IntArray, classes: Sequence[str]
    ) -> tuple[list[float], IntArray]:
        """Return the three scores, and the class that each trial's windows voted for."""
        nodes = tree_nodes(classes)
        examples = np.vstack([course.values[course.scored] for course in courses])
        counts = [int(course.scored.sum()) for course in courses]
        owners = np.repeat(np.arange(len(courses)), counts)
        trains = np.concatenate(
            [self._training(c, classes[label]) for c, label in zip(courses, labels, strict=True)]
        )

        def held_out(folds: IntArray) -> IntArray:
            chosen = np.zeros_like(owners)
            for inside in (folds == fold for fold in np.unique(folds)):
                rows = trains & ~inside
                # A class whose few selected windows are all held out trains on its others.
                rows |= ~inside & ~np.isin(labels[owners], labels[owners[rows]])
                svms = fit_tree(
                    nodes,
                    examples[rows],
                    labels[owners[rows]],
                    costs=[self.cost],
                    widths=[self.width],
                )
                chosen[inside] = walk_tree(nodes, decision_values(svms)(examples[inside]))
            return chosen

        # A trial left out alone makes its class the rarer one, and noise then scores under chance.
        by_trial = held_out(class_ranks(labels)[owners] % self.most_folds)
        # One window of every trial at a time: each keeps all of its neighbours in training.
        by_window = held_out(np.arange(len(owners)) % max([2, *counts]))
        votes = np.array([np.bincount(by_trial[owners == i]).argmax() for i in range(len(labels))])
        scored = (labels, votes), (labels[owners], by_trial), (labels[owners], by_window)
        return [balanced_accuracy(*pair) for pair in scored], votes

    def _training(self, course: _TimeCourse, name: str) -> BoolArray:
        windows, baseline = course.values[course.scored], course.values[course.baseline]
        if name == "rest" or len(baseline) < 2:
            return np.ones(len(windows), dtype=bool)
        return desynchronised(windows, baseline, self.deviations)

    def _time_courses(
        self, trials: SubjectTrials, plf: Plf, locking: Sequence[_TimeCourse]
    ) -> dict[str, Series]:
        """Return each class's mean locking and spectrogram over the two hand areas."""
        curves = {}
        pairs = [set(pair) for pair in plf.pair_labels]
        fft = Fft(channels=plf.channels, spatial=plf.spatial, centres_hz=SPECTRUM_HZ)
        spectra = list(self._courses(trials, fft))
        for electrode, pair in SHOWN.items():
            if set(pair) in pairs:
                curves[f"plf {'~'.join(pair)}"] = locking, pairs.index(set(pair))
                first = plf.signals.index(electrode) * len(SPECTRUM_HZ)
                for column, freq_hz in enumerate(SPECTRUM_HZ, first):
                    curves[f"amplitude {electrode} {freq_hz} Hz"] = spectra, column
        found = {}
        for label, name in enumerate(trials.data.classes):
            for curve, (courses, column) in curves.items():
                own = list(compress(courses, trials.data.labels == label))
                ends_s = sorted((course.ends_s for course in own), key=len)[len(own) // 2]
                whole = [
                    c.values[: len(ends_s), column] for c in own if len(c.ends_s) >= len(ends_s)
                ]
                found[f"{curve} {name}"] = series(ends_s, np.mean(whole, axis=0))
        return found
