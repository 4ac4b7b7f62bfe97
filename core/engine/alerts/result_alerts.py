"""Alerts from the trials' outcomes: `reversed`, `below-chance` and `one-sided`."""

from collections import Counter, deque
from collections.abc import Hashable, Sequence
from itertools import accumulate
from statistics import fmean

import numpy as np

from rolandic.core.scoring.accuracy import SIGNIFICANCE, format_p_value, p_above_chance
from rolandic.core.tasks.alert import Alert, AlertKind
from rolandic.core.tasks.frame import Outcome, Target, Trial
from rolandic.core.tasks.running_trial import LearningSpan

_SURE, _SUSPECT = 100.0, 4.0
_REVERSED_HITS = (0.1, 0.45)
"""The hit rates that are bet on, as shares of chance: a good subject reversed, and a fair one."""
_FROM_THE_START = 0.7
_HALF_JOINED_TRIALS = 20
"""The rest of the stakes join later, half of them within this many trials."""
_PSEUDO_CUES = 4
"""Each target counts as asked for this often before the run."""
_CAUSES = (
    "swapped leads or channel labels (left for right), cues that `classes=` gives to the wrong "
    "classes, and instructions that the subject has taken the wrong way round"
)


class ReversalTest:
    """A sequential test, by a betting martingale, that the hit rate is below chance.

    The test is a bet against the decoder on every trial. By chance the stakes cannot be expected to
    grow, so they ever reach `_SURE` times their start in at most one run in `_SURE`, however often
    they are looked at (Ville 1939). A share joins at each trial, in case the fault begins there.

    `carried` is the `evidence` with which the session's previous run ended. Correlated results are
    each given a `weight` under 1.
    """

    def __init__(self, n_targets: int, carried: float = 1.0, weight: float = 1.0) -> None:
        self._weight = weight
        self._n_targets = n_targets
        self._reserve = self._start = (1 + carried) / 2
        self._stakes = [0.0] * len(_REVERSED_HITS)
        self._asked: Counter[Hashable] = Counter()
        self._chosen: Counter[Hashable] = Counter()
        self.missed: Counter[Hashable] = Counter()
        """The number of misses of each target."""
        self._hits: list[bool] = []

    @property
    def n_trials(self) -> int:
        return len(self._hits)

    @property
    def evidence(self) -> float:
        """The martingale's value. By chance its expectation is at most 1."""
        return self._reserve + sum(self._stakes)

    def push(self, asked: Hashable, chosen: Hashable) -> bool:
        """Take a trial, and return whether the results are now surely below chance."""
        # A decoder that is stuck on the target that is seldom asked for is not reversed.
        share = (self._asked[chosen] + _PSEUDO_CUES) / (
            self.n_trials + _PSEUDO_CUES * self._n_targets
        )
        chance = min(1 / self._n_targets, share)
        self._asked[asked] += 1
        self._chosen[chosen] += 1
        self.missed[asked] += asked != chosen
        self._hits.append(asked == chosen)
        left = self._start * (1 - _FROM_THE_START) / (1 + (self.n_trials - 1) / _HALF_JOINED_TRIALS)
        joining, self._reserve = (self._reserve - left) / len(self._stakes), left
        for i, ratio in enumerate(_REVERSED_HITS):
            odds = ratio if asked == chosen else (1 - ratio * chance) / (1 - chance)
            self._stakes[i] = (self._stakes[i] + joining) * odds**self._weight
        return self.evidence >= _SURE

    def p_value(self) -> float:
        """Return the binomial p-value, which needs fewer misses but is valid for one look only."""
        if not self.n_trials:
            return 1.0
        by_habit = sum(self._asked[c] * count for c, count in self._chosen.items())
        chance = min(1 / self._n_targets, by_habit / self.n_trials**2)
        return p_above_chance(self._hits.count(False), self.n_trials, 1 - chance)

    def worst_stretch(self) -> tuple[int, int]:
        """Return the hits and the length of the last stretch of trials with the least p-value."""
        misses = accumulate(not hit for hit in reversed(self._hits))
        chance = 1 - 1 / self._n_targets
        _, count, span = min(
            (p_above_chance(count, span, chance), count, span)
            for span, count in enumerate(misses, start=1)
        )
        return span - count, span


def reversed_alert(time_s: float, hits: int, count: int, counted: str = "trials") -> Alert:
    message = (
        f"The results are surely below chance, with {hits} of the last {count} {counted} right. "
        f"The likely causes are {_CAUSES}. Check each before you go on."
    )
    return Alert(kind=AlertKind.REVERSED, time_s=time_s, message=message)


def below_chance_alert(time_s: float, p_value: float) -> Alert:
    message = (
        f"The run ended below chance ({format_p_value(p_value)}). That may be bad luck, but "
        f"look for {_CAUSES}."
    )
    return Alert(kind=AlertKind.BELOW_CHANCE, time_s=time_s, message=message)


_LAST_TRIALS = 30
_LEAST_SHARE = 0.9
_LUCK = 0.008
"""How seldom a coin may be as one-sided, times the trials so far: a long run has more streaks."""


class OneSidedDetector:
    """Looks for a streak among the last results: 11 of 11 at first, or 14 of 15."""

    def __init__(self) -> None:
        self._trials: deque[tuple[str, str]] = deque(maxlen=_LAST_TRIALS)
        self._n_trials = 0

    def push(self, asked: str, chosen: str) -> tuple[int, int] | None:
        """Take a trial. If the decoder is stuck on `chosen`, return how often, and out of what."""
        self._trials.append((asked, chosen))
        self._n_trials += 1
        same = wrongly = 0
        for span, (target, result) in enumerate(reversed(self._trials), start=1):
            same += result == chosen
            wrongly += result == chosen != target
            # Cues from outside may ask for one side many times on end, so it must also be wrong.
            stuck = same >= _LEAST_SHARE * span and wrongly >= 2 * max(span - same, 1)
            if stuck and p_above_chance(same, span, 0.5) <= _LUCK / self._n_trials:
                return same, span
        return None


def one_sided_alert(time_s: float, chosen: str, count: int, n_trials: int) -> Alert:
    message = (
        f'The result was "{chosen}" in {count} of the last {n_trials} trials, whatever was asked '
        "for, so the hits say nothing of the subject. Check the electrodes. If they are sound "
        "and it lasts, let the model adapt, or calibrate again."
    )
    return Alert(kind=AlertKind.ONE_SIDED, time_s=time_s, message=message)


_LAST_LOOK_P = 0.01
"""With the looks during a run, at most one in fifty is called reversed by chance."""
_SPAN_WEIGHT = 0.5
_MISSES_EACH_WAY = 3
"""Both, since a control that leans one way drives the cursor off, and is wrong span after span."""


class ResultAlerts:
    """Raises each alert at most once in a run. Time-outs are not counted."""

    def __init__(self, targets: Sequence[Target], reversal_evidence: float) -> None:
        self.reversed = self._concluded = False
        self._one_sided: OneSidedDetector | None = OneSidedDetector()
        # Reversed control still hits the middle of a row of targets, so there only sides count.
        in_a_row = all(len(target.position) == 1 for target in targets)
        self._sides = {
            target.name: np.sign(target.position[0]) if in_a_row else target.name
            for target in targets
            if any(target.position)
        }
        self._reversal = ReversalTest(len({*self._sides.values()}), reversal_evidence)
        n_axes = len(targets[0].position) if targets else 0
        self._by_axis = [ReversalTest(2, reversal_evidence, _SPAN_WEIGHT) for _ in range(n_axes)]

    @property
    def reversal_evidence(self) -> float:
        """What the session's next run starts from. After an alert, it starts afresh."""
        tests = [test for test in self._by_axis if test.n_trials] or [self._reversal]
        return 1.0 if self.reversed else fmean(test.evidence for test in tests)

    @property
    def suspect(self) -> bool:
        """Whether the results lean toward reversed, as three misses at the start do."""
        return self._reversal.evidence >= _SUSPECT

    def push(self, trial: Trial, time_s: float, spans: Sequence[LearningSpan] = ()) -> list[Alert]:
        if trial.outcome is Outcome.PLAYED and not self.reversed:
            return self._push_spans(spans, time_s)
        if trial.result is None:
            return []
        alerts = []
        if self._one_sided and (streak := self._one_sided.push(trial.target, trial.result)):
            self._one_sided = None
            alerts.append(one_sided_alert(time_s, trial.result, *streak))
        asked, chosen = self._sides.get(trial.target), self._sides.get(trial.result)
        if asked and chosen and not self.reversed and self._reversal.push(asked, chosen):
            alerts.append(self._raise_reversed(time_s))
        return alerts

    def conclude(self, time_s: float) -> list[Alert]:
        """Run the final binomial test, once, at the end of the run."""
        if self.reversed or self._concluded:
            return []
        self._concluded, p_value = True, self._reversal.p_value()
        if p_value <= _LAST_LOOK_P:
            return [self._raise_reversed(time_s)]
        return [below_chance_alert(time_s, p_value)] if p_value <= SIGNIFICANCE else []

    def _push_spans(self, spans: Sequence[LearningSpan], time_s: float) -> list[Alert]:
        """For a trial with no result, compare each span's mean control with its initial goal."""
        for wanted, control in (span.steered for span in spans if span.steered):
            for test, asked, chosen in zip(self._by_axis, wanted, control, strict=True):
                sure = asked and test.push(asked > 0, chosen > 0)
                if sure and min(test.missed[True], test.missed[False]) >= _MISSES_EACH_WAY:
                    self.reversed = True
                    return [reversed_alert(time_s, *test.worst_stretch(), "movements")]
        return []

    def _raise_reversed(self, time_s: float) -> Alert:
        self.reversed = True
        return reversed_alert(time_s, *self._reversal.worst_stretch())
