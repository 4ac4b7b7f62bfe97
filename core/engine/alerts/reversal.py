"""`reversed`: the results are surely below chance. `below-chance`: a run ended a little so.

The test is a bet against the decoder on every trial. By chance the stakes cannot be expected to
grow, so they ever reach `_SURE` times their start in at most one run in `_SURE`, however many looks
it has (Ville 1939). A share of them joins at each trial, in case the fault begins there.
"""

from collections import Counter
from collections.abc import Hashable
from itertools import accumulate

from rolandic.core.scoring.accuracy import p_above_chance, p_in_words
from rolandic.core.tasks.alert import Alert, AlertKind

_SURE = 100.0
_REVERSED_HITS = (0.1, 0.45)
"""The hit rates that are bet on, as shares of chance: a good subject reversed, and a fair one."""
_FROM_THE_START = 0.7
_HALF_JOINED_TRIALS = 20
"""The rest of the stakes join later, half of them within this many trials."""
_USUAL_CUES = 4
"""Each target counts as asked for this often before the run."""
_CAUSES = (
    "swapped leads or channel labels (left for right), cues that --classes gives to the wrong "
    "classes, and instructions that the subject has taken the wrong way round"
)


class ReversalTest:
    """`carried` is the `evidence` with which the session's previous run ended.

    Results that hang together are each given a `weight` under 1.
    """

    def __init__(self, n_targets: int, carried: float = 1.0, weight: float = 1.0) -> None:
        self._weight = weight
        self._n_targets = n_targets
        self._reserve = self._start = (1 + carried) / 2
        self._stakes = [0.0] * len(_REVERSED_HITS)
        self._asked: Counter[Hashable] = Counter()
        self._chosen: Counter[Hashable] = Counter()
        self.missed: Counter[Hashable] = Counter()
        """How often each target was asked for in vain."""
        self._hits: list[bool] = []

    @property
    def n_trials(self) -> int:
        return len(self._hits)

    @property
    def evidence(self) -> float:
        """What the stakes have grown to. By chance it is 1 on average, or less."""
        return self._reserve + sum(self._stakes)

    def push(self, asked: Hashable, chosen: Hashable) -> bool:
        """Take a trial, and return whether the results are now surely below chance."""
        # A decoder that is stuck on the target that is seldom asked for is not reversed.
        share = (self._asked[chosen] + _USUAL_CUES) / (
            self.n_trials + _USUAL_CUES * self._n_targets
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
        """Return the plain binomial test's, which needs fewer misses but allows only one look."""
        if not self.n_trials:
            return 1.0
        by_habit = sum(self._asked[c] * count for c, count in self._chosen.items())
        chance = min(1 / self._n_targets, by_habit / self.n_trials**2)
        return p_above_chance(self._hits.count(False), self.n_trials, 1 - chance)

    def telling_trials(self) -> tuple[int, int]:
        """Return the hits among the last trials, and their number, where these look worst."""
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
        f"The run ended below chance ({p_in_words(p_value)}). That may be bad luck, but look for "
        f"{_CAUSES}."
    )
    return Alert(kind=AlertKind.BELOW_CHANCE, time_s=time_s, message=message)
