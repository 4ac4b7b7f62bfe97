"""The alerts that are judged from the trials' outcomes: `reversed`, `below-chance`, `one-sided`."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from rolandic.core.engine.alerts.one_sided import OneSidedDetector, one_sided_alert
from rolandic.core.engine.alerts.reversal import ReversalTest, below_chance_alert, reversed_alert
from rolandic.core.scoring.accuracy import SIGNIFICANCE
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.frame import Outcome, Target, Trial
from rolandic.core.tasks.running_trial import LearningSpan

_LAST_LOOK_P = 0.01
"""With the looks during a run, at most one in fifty is called reversed by chance."""
_SPAN_WEIGHT = 0.5
_MISSES_EACH_WAY = 3
"""Both, since a control that leans one way drives the cursor off, and is wrong span after span."""


class ResultAlerts:
    """Raises each at most once in a run. A time-out is no choice, and counts for neither."""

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
        """Take the end of the run."""
        if self.reversed or self._concluded:
            return []
        self._concluded, p_value = True, self._reversal.p_value()
        if p_value <= _LAST_LOOK_P:
            return [self._raise_reversed(time_s)]
        return [below_chance_alert(time_s, p_value)] if p_value <= SIGNIFICANCE else []

    def _push_spans(self, spans: Sequence[LearningSpan], time_s: float) -> list[Alert]:
        """With no result, compare each span's control with what was wanted before it could act."""
        for wanted, control in (span.steered for span in spans if span.steered):
            for test, asked, chosen in zip(self._by_axis, wanted, control, strict=True):
                sure = asked and test.push(asked > 0, chosen > 0)
                if sure and min(test.missed[True], test.missed[False]) >= _MISSES_EACH_WAY:
                    self.reversed = True
                    return [reversed_alert(time_s, *test.telling_trials(), "movements")]
        return []

    def _raise_reversed(self, time_s: float) -> Alert:
        self.reversed = True
        return reversed_alert(time_s, *self._reversal.telling_trials())
