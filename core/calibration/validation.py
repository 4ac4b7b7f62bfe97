"""Cross-validation by whole trial, selection of classes or features with it, and the verdict."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.classes import RELEASE_S
from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.methods.manual import Cell, CellMap, ManualTrainer
from rolandic.core.decoding.readout import nearest_class
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.trainer import FittedDecoder, Trainer
from rolandic.core.errors import InputError
from rolandic.core.scoring.accuracy import HeldOutScore, format_p_value
from rolandic.core.scoring.r_squared import correlation
from rolandic.core.signal.arrays import BoolArray, FloatArray, IntArray
from rolandic.core.signal.hops import HOPS_PER_S

_FOLDS = 5
_MAX_REST_HOPS = 300 * HOPS_PER_S
_AMPLE_TRIALS = 20
"""Per class. With fewer, even a fair accuracy is often not significant."""


def assign_folds(labels: IntArray) -> IntArray:
    """Return each trial's fold. Folds are stratified by class, and contiguous in time.

    Neighbouring trials share slow drifts that a later run will not, so they are held out together.
    """
    folds = np.empty_like(labels)
    for label, count in enumerate(np.bincount(labels)):
        folds[labels == label] = np.arange(count) * _FOLDS // max(count, 1)
    return folds


def fit_folds(
    trainer: Trainer, labels: IntArray, progress: Callable[[float], None] | None = None
) -> list[FittedDecoder]:
    """Return, for each fold, the decoder fitted on all other folds."""
    folds, fits = assign_folds(labels), []
    for fold in range(_FOLDS):
        if progress:
            progress(fold / _FOLDS)
        kept = np.flatnonzero(folds != fold)
        fits.append(trainer.fit(kept, labels[kept]))
    return fits


def held_out_controls(
    fits: Sequence[FittedDecoder], labels: IntArray, positions: FloatArray
) -> FloatArray:
    """Return (trials, axes): each trial's mean control value when its fold is held out."""
    folds = assign_folds(labels)
    controls = np.empty((len(labels), positions.shape[1]))
    for fold, fit in enumerate(fits):
        held_out = np.flatnonzero(folds == fold)
        controls[held_out] = fit.controls(held_out, positions)
    return controls


def held_out_rest(fits: Sequence[FittedDecoder], data: CuedData) -> FloatArray:
    """Return the held-out control signal of the rest trials, joined: the last five minutes.

    The start of a rest trial that directly follows a movement is left out.
    """
    by_fold: list[list[FloatArray]] = [[] for _ in fits]
    moved = None
    for index, (trial, fold) in enumerate(zip(data.trials, assign_folds(data.labels), strict=True)):
        if trial.name != "rest":
            moved = trial
            continue
        trace = fits[fold].traces([index], data.positions)[0][:, 0]
        if moved and moved.segment == trial.segment:
            early_s = RELEASE_S - (trial.start - moved.stop) / data.info.rate_hz
            trace = trace[np.clip(round(early_s * HOPS_PER_S), 0, len(trace) // 2) :]
        by_fold[fold].append(trace)
    return _without_offsets([traces for traces in by_fold if traces])[-_MAX_REST_HOPS:]


def _without_offsets(folds: Sequence[Sequence[FloatArray]]) -> FloatArray:
    """Join the folds' traces. Each fold's fit has an offset of its own, as no run has.

    The folds' means keep as much spread as their trials' own variation explains.
    """
    means = [np.array([trace.mean() for trace in fold]) for fold in folds]
    offsets = np.array([one.mean() for one in means]) - np.concatenate(means).mean()
    by_chance = [one.var(ddof=1) / len(one) for one in means if len(one) > 1]
    kept = min(np.sqrt(np.mean(by_chance) / (offsets.var() + 1e-12)), 1) if by_chance else 1
    shifted = zip(folds, (1 - kept) * offsets, strict=True)
    return np.concatenate([trace - offset for fold, offset in shifted for trace in fold])


def cross_validate(trainer: Trainer, labels: IntArray, positions: FloatArray) -> FloatArray:
    return held_out_controls(fit_folds(trainer, labels), labels, positions)


def score_controls(controls: FloatArray, labels: IntArray, positions: FloatArray) -> HeldOutScore:
    """Classify held-out trials by the nearest target position, and score them."""
    return HeldOutScore.of(labels, nearest_class(controls, positions), len(positions))


class _Pair:
    """A candidate pair of classes. Its masks and folds index the trials of all classes."""

    def __init__(
        self, data: CuedData, classes: tuple[str, ...], new_trainer: Callable[[CuedData], Trainer]
    ) -> None:
        self.own = np.array([trial.name in classes for trial in data.trials])
        trials = tuple(trial for trial in data.trials if trial.name in classes)
        cue_labels = {label: name for label, name in data.cue_labels.items() if name in classes}
        self.data = replace(data, trials=trials, classes=classes, cue_labels=cue_labels)
        self._trainer = new_trainer(self.data)

    def controls(self, training: BoolArray, tested: BoolArray) -> FloatArray:
        kept = np.flatnonzero(training[self.own])
        fitted = self._trainer.fit(kept, self.data.labels[kept])
        return fitted.controls(np.flatnonzero(tested[self.own]), self.data.positions)

    def correlation_within(self, folds: IntArray, among: BoolArray) -> float:
        """Return the cross-validated correlation within `among`: it ties less than accuracy."""
        tests = [folds == fold for fold in np.unique(folds[among])]
        controls = np.vstack([self.controls(among & ~tested, tested) for tested in tests])
        labels = np.concatenate([self.data.labels[tested[self.own]] for tested in tests])
        return float(correlation(controls[:, 0], labels.astype(np.float64)))


def check_best_pair(classes: Collection[str]) -> None:
    if len(classes) < 3:
        raise InputError(
            f"`best_pair=True` chooses among three or more classes, and there are only "
            f'{" and ".join(classes)}. Record more, like `classes="left,right,feet"`.'
        )


def best_pair(
    data: CuedData, new_trainer: Callable[[CuedData], Trainer]
) -> tuple[CuedData, HeldOutScore]:
    """Select the most separable pair of classes (Vidaurre 2011); score it by nested folds."""
    check_best_pair(data.classes)
    pairs = [_Pair(data, classes, new_trainer) for classes in combinations(data.classes, 2)]
    folds = assign_folds(data.labels)

    def best(among: BoolArray) -> _Pair:
        return max(pairs, key=lambda pair: pair.correlation_within(folds, among))

    controls, labels = [], []
    for tested in (folds == fold for fold in np.unique(folds)):
        pair = best(~tested)
        controls.append(pair.controls(~tested, tested))
        labels.append(pair.data.labels[tested[pair.own]])
    chosen = best(folds >= 0).data
    return chosen, score_controls(np.vstack(controls), np.concatenate(labels), chosen.positions)


class ManualScore(NamedTuple):
    """The held-out score of hand-picked features: optimistic, as the selection saw all trials."""

    score: HeldOutScore
    passes_threshold: bool
    """One of the features passes the r² map's family-wise threshold."""


@dataclass(frozen=True)
class MappedTrials:
    """Trials and their r² map, on which to try hand-picked features.

    The map is computed when it is first needed, and then serves the plots and the choice alike.
    """

    data: CuedData
    window_s: float | None = None
    gamma: bool = False
    """Whether the map reaches high gamma even on the scalp."""

    @cached_property
    def map(self) -> CellMap:
        return CellMap.of(self.data, self.window_s, gamma=self.gamma)

    def without(self, bad: Collection[str]) -> "MappedTrials":
        """Leaving an electrode out changes the common average, and the whole map with it."""
        if not (good := tuple(label for label in self.data.channels if label not in bad)):
            raise InputError("Every electrode is marked as bad. Unmark some.")
        return self if good == self.data.channels else replace(self, data=self.data.pick(good))

    def score(self, cells: Sequence[Cell]) -> ManualScore:
        trainer = ManualTrainer(cells, self.data, DecoderSettings(window_s=self.window_s))
        labels, positions = self.data.labels, self.data.positions
        score = score_controls(cross_validate(trainer, labels, positions), labels, positions)
        return ManualScore(score, trainer.passes_threshold(self.map))


def _score_sentence(score: HeldOutScore) -> str:
    counts = score.confusion.sum(axis=1)
    low, high, chance = _percentages(score)
    p_value = format_p_value(score.p_value)
    weighed = ", with each class weighed equally" if np.ptp(counts) > 1 else ""
    return (
        f"{score.accuracy:.0%} of {counts.sum()} held-out trials were right{weighed} (95% "
        f"interval {low}% to {high}%), where chance is {chance}% (one-sided {p_value})."
    )


def _percentages(score: HeldOutScore) -> list[int]:
    """Return the confidence limits and the chance level."""
    return [round(100 * share) for share in (*score.interval, score.chance)]


def disqualified_verdict(score: HeldOutScore, disqualifiers: Sequence[str]) -> str:
    """Return the verdict on trials whose score, however high, may not come from imagery."""
    reasons = " ".join(disqualifiers)
    return f"The model is not usable, whatever its score. {reasons} {_score_sentence(score)}"


def verdict(score: HeldOutScore, advice: str) -> str:
    """Describe a score. `advice` is appended if it is not significant."""
    counts, sentence = score.confusion.sum(axis=1), _score_sentence(score)
    low, high, chance = _percentages(score)
    if score.significant and low > chance:
        return f"The model is usable. {sentence}"
    if score.significant:
        return (
            f"The model is usable, but only just. {sentence} The interval, which is two-sided, "
            "still includes chance; more trials would settle it."
        )
    result = "cannot be told from" if low <= chance <= high else "is not significantly above"
    more = (
        f"{_AMPLE_TRIALS} or more trials of each class" if min(counts) < _AMPLE_TRIALS else "again"
    )
    return (
        f"The result {result} chance, as is common in a first session. {sentence} "
        "Check the electrodes over the motor cortex, ask the subject to feel the movement rather "
        f"than picture it, or try real movements first; then record {more}. {advice}"
    )


def optimistic_verdict(score: HeldOutScore, advice: str, passes_threshold: bool) -> str:
    """Return the verdict on hand-picked features, with a caveat about selection bias."""
    caveat = (
        "This accuracy is optimistic if the features were chosen after seeing these trials: only "
        "a new run gives a fair one."
    )
    if passes_threshold or not score.significant:
        return f"{verdict(score, advice)} {caveat}"
    return (
        f"The model is not shown to be usable. {score.accuracy:.0%} of held-out trials were right, "
        f"but shuffled labels often give a cell of the r² map as strong as these. {caveat}"
    )
