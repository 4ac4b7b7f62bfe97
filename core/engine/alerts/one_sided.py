"""`one-sided`: the decoder gives the same result whatever is asked for."""

from collections import deque

from rolandic.core.scoring.accuracy import p_above_chance
from rolandic.core.tasks.alert import Alert, AlertKind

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
