"""The score of a run: its accuracy, chance level, p-value and information transfer rate."""

from collections.abc import Sequence
from typing import Self

from rolandic.core.record import Record
from rolandic.core.scoring.accuracy import (
    SIGNIFICANCE,
    balanced_accuracy,
    bits_per_trial,
    chance_level,
    p_above_chance,
    wilson_interval,
)
from rolandic.core.tasks.frame import Outcome, Trial

_SAME_LENGTH_S = 0.25
_UNTESTED = dict.fromkeys(("interval", "p_value", "bits_per_minute"))
UNEVEN_TRIALS = (
    "The program's trials differ in length. If it ends them when the decoder is right, the "
    "accuracy is too high, so that gets no p-value, interval or bits. For a test, make every trial "
    "last the same time, or score only its start, as with `interval_s=(0.5, 3)`."
)


def are_uneven(trials: Sequence[Trial]) -> bool:
    """Whether a program may have stopped its trials by their results."""
    lengths_s = [
        trial.duration_s for trial in trials if trial.by_program and trial.score is not None
    ]
    return bool(lengths_s) and max(lengths_s) - min(lengths_s) > _SAME_LENGTH_S


class Score(Record):
    """The outcomes of some trials, beside what chance would have given."""

    trials: tuple[Trial, ...]
    """Those with an outcome."""
    cued: int
    """Trials with none: those of a calibration, and those that a hand first trains on."""
    hits: int
    misses: int
    timeouts: int
    void: int
    accuracy: float | None = None
    """Hits over all scored trials that are not void; time-outs count against it."""
    balanced_accuracy: float | None = None
    interval: tuple[float, float] | None = None
    """The accuracy's 95 % confidence interval."""
    chance: float | None = None
    """One over the targets, or more if the choices favoured the commonest target."""
    p_value: float | None = None
    """A choice is made before its target is learnt from, so the trials count as independent."""
    bits_per_minute: float | None = None
    """Zero unless the hits are significantly above chance, or luck alone would earn some."""
    leaked: bool = False
    """The model, or its prior, was trained on this very signal."""

    def as_leaked(self) -> Self:
        """Return the score with nothing that is inferred from its hits, as they are no test."""
        return self.model_copy(update=_UNTESTED | {"leaked": True})

    @classmethod
    def so_far(cls, trials: Sequence[Trial], n_targets: int | None) -> "Score":
        """Score a run that goes on. A test after every trial would invite stopping at a lucky one.

        Until each target has been asked for, chance is one over their number.
        """
        score = cls.of(trials, n_targets, 0.0).model_copy(update=_UNTESTED)
        asked = {trial.target for trial in score.trials if trial.outcome is not Outcome.VOID}
        return (
            score.replace(chance=1 / n_targets) if n_targets and len(asked) < n_targets else score
        )

    @classmethod
    def of(cls, trials: Sequence[Trial], n_targets: int | None, duration_s: float) -> "Score":
        """Score `trials`, in a run that lasted `duration_s` on the sample clock."""
        hits, misses, timeouts, void = (
            sum(trial.outcome is outcome for trial in trials)
            for outcome in (Outcome.HIT, Outcome.MISS, Outcome.TIMEOUT, Outcome.VOID)
        )
        ended = tuple(trial for trial in trials if trial.outcome)
        counted = [trial for trial in ended if trial.outcome is not Outcome.VOID]
        asked, chosen = [t.target for t in counted], [t.result for t in counted]
        chance = chance_level(asked, chosen, n_targets) if n_targets else None
        score = cls(
            trials=ended,
            cued=len(trials) - len(ended),
            hits=hits,
            misses=misses,
            timeouts=timeouts,
            void=void,
            chance=chance,
        )
        if not (counted and n_targets and chance):
            return score
        balanced = balanced_accuracy(asked, chosen)
        if are_uneven(counted):
            return score.replace(accuracy=hits / len(counted), balanced_accuracy=balanced)
        p_value = p_above_chance(hits, len(counted), chance)
        bits = bits_per_trial(balanced, asked, n_targets) if p_value < SIGNIFICANCE else 0.0
        last_s = max(duration_s, trials[-1].onset_s + trials[-1].duration_s)
        return score.replace(
            accuracy=hits / len(counted),
            balanced_accuracy=balanced,
            interval=wilson_interval(hits, len(counted)),
            p_value=p_value,
            bits_per_minute=len(counted) * bits * 60 / (last_s - ended[0].onset_s),
        )
