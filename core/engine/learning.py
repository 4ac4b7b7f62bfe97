"""Online adaptation from a run's trials, and the rejection of trials that are not clean."""

from collections import Counter, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.adaptation import AdaptMode
from rolandic.core.decoding.classes import idle_position
from rolandic.core.decoding.online.learner import Fit, Learner
from rolandic.core.engine.decoding import ChannelImputer, Decoding
from rolandic.core.engine.faults import SignalCondition
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S, Hop
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.alert import Alert, AlertKind
from rolandic.core.tasks.frame import Outcome, Trial
from rolandic.core.tasks.running_trial import EndedTrial
from rolandic.core.tasks.schedule import LATEST_CUE_HOPS

_LEAST_GAPLESS = 0.25
"""The share of a trial's windows that must be free of lost samples for it to be learnt from."""
_MOST_FAULTY_HOPS = HOPS_PER_S // 2
_STRETCH_HOPS = 4 * HOPS_PER_S
"""In a task with no trials, so much clean signal stands in for one."""
_MOST_HOPS = 120 * HOPS_PER_S
"""Of a longer trial, as one that a program has left open, only the end is learnt from."""
_SUSPECT = "the results may be reversed"


class HopFeatures(NamedTuple):
    """One hop's features and signal condition, kept for adaptation."""

    end_sample: int
    features: FloatArray | None
    condition: SignalCondition
    faulty: str
    """What is wrong with a channel that is still in use."""
    borderline: tuple[str, ...]
    """The channels that are near the noise limit."""


class Learning:
    """Passes scored trials to LMS and to the learner. Only then does a target reach either."""

    def __init__(
        self,
        info: StreamInfo,
        decoding: Decoding,
        learner: Learner | None,
        mode: AdaptMode,
        *,
        has_trials: bool,
    ) -> None:
        self.mode = mode
        self.has_trials = has_trials
        self._stretch: list[HopFeatures] = []
        self.learner = learner
        self.fit: Fit | None = None
        """A model that is waiting to be fitted. The caller takes it, and logs a `NewModel`."""
        self._decoding = decoding
        self._imputer = ChannelImputer(info, decoding)
        self._hops: deque[HopFeatures] = deque(maxlen=_MOST_HOPS)
        self._reversed = self._has_learnt = self._used_labels = False
        self._copies: tuple[str, ...] = ()
        self._noisy: tuple[str, ...] = ()
        self._wrong_signal = self._waiting = ""
        self._borderline: set[str] = set()
        """In the last trial that was learnt from."""

    @property
    def disqualification(self) -> str:
        """Why the run's model should not become the current one, if there is a reason."""
        if self._reversed:
            return "the run's results were reversed"
        return self.signal_fault or self._waiting

    @property
    def label_free(self) -> bool:
        """Whether adaptation has been unsupervised throughout."""
        return self.mode is AdaptMode.UNSUPERVISED and not self._used_labels

    @property
    def signal_fault(self) -> str:
        if self._wrong_signal:
            return self._wrong_signal
        if self._noisy:
            return f"it learnt from {', '.join(self._noisy)} while that was becoming noisy"
        if self._copies and self._has_learnt:
            return f"it may have learnt from {' and '.join(self._copies)} while they were copies"
        return ""

    def add_alert(self, alert: Alert) -> None:
        if alert.kind is AlertKind.REVERSED:
            self._reversed = True
        elif alert.kind is AlertKind.BRIDGED:
            self._copies = alert.channels
        elif alert.kind is AlertKind.SWAPPED:
            self._wrong_signal = f"{' and '.join(alert.channels)} seemed to be swapped"
        elif alert.kind is AlertKind.SCALE:
            self._wrong_signal = "the signal was at the wrong scale"
        elif alert.kind is AlertKind.NOISY:
            self._noisy += tuple(label for label in alert.channels if label in self._borderline)

    def add_hop(self, hop: Hop, offered: HopFeatures, *, in_trial: bool) -> None:
        self._hops.append(offered)
        while len(self._hops) > LATEST_CUE_HOPS + 1 and not in_trial:
            self._hops.popleft()
        condition, model = offered.condition, self._decoding.full_model
        clean = condition.gapless and not (condition.fault or condition.artefact or offered.faulty)
        if self.learner:
            self._request(self.learner.add_hop(self._imputer.push(hop)))
        if model and not self.has_trials and self.mode is AdaptMode.UNSUPERVISED:
            self._stretch = [*self._stretch, offered] if clean and not hop.restarts else []
            if len(self._stretch) == _STRETCH_HOPS:
                hops, self._stretch = self._stretch, []
                self._follow(hops, idle_position(model.classes))

    def forget_features(self) -> None:
        """Discard the buffered features, which a new decoder cannot use."""
        self._hops = deque((hop._replace(features=None) for hop in self._hops), _MOST_HOPS)
        self._stretch = [hop._replace(features=None) for hop in self._stretch]

    def learn(self, ended: EndedTrial, faulty: str, *, suspect: bool) -> Trial:
        """Return the trial, with whether it was learnt from or why not. `faulty` is as of now.

        While the results are `suspect`, a proved model waits. It would otherwise learn a mirrored
        cap faster than the alert can name it.
        """
        trial, cue, decoder = ended.trial, ended.cue, self._decoding.decoder
        if trial.outcome is Outcome.VOID:
            return trial
        since_cue = [hop for hop in self._hops if cue.onset < hop.end_sample <= ended.stop]
        scored = [hop for hop in since_cue if hop.end_sample > ended.start]
        spans = [[h for h in scored if s.start < h.end_sample <= s.stop] for s in ended.spans]
        reasons = [_rejection_reason(hops) for hops in spans]
        if reason := faulty or _lasting_fault(since_cue) or min(reasons, default=""):
            return trial.model_copy(update={"note": reason})
        model = self._decoding.full_model
        if decoder and not decoder.adapts(self.mode):
            return trial
        middle = np.zeros(len(cue.target.position))
        if decoder and self.mode is AdaptMode.UNSUPERVISED:
            return trial.model_copy(update={"adapted": self._follow(scored, middle)})
        if self._reversed or (decoder and not self.mode):
            return trial
        self._waiting = _SUSPECT if suspect and model and model.origin.proved else ""
        if self._waiting:  # Drift gives misses too, and would then never be mended.
            self._follow(scored, middle)
            return trial.model_copy(update={"note": self._waiting})
        for span, hops, reason in zip(ended.spans, spans, reasons, strict=True):
            rows = [h.features for h in hops if h.condition.gapless and h.features is not None]
            if decoder and rows and not reason:
                decoder.learn(np.array(rows), span.position, same_trial=trial.adapted)
                trial = trial.model_copy(update={"adapted": True})
        if self.learner and cue.target.name in self.learner.classes:
            self._request(self.learner.learn(cue.target.name, cue.onset, ended.stop))
        self._used_labels = True
        self._note_learnt(scored)
        return trial

    def _follow(self, hops: Sequence[HopFeatures], position: FloatArray) -> bool:
        """Adapt to these hops without their label, and return whether any could be used."""
        rows = [hop.features for hop in hops if hop.condition.gapless and hop.features is not None]
        if not (rows and self._decoding.decoder):
            return False
        self._decoding.decoder.follow(np.array(rows), position, trial=self.has_trials)
        self._note_learnt(hops)
        return True

    def _note_learnt(self, scored: Sequence[HopFeatures]) -> None:
        self._has_learnt = True
        counts = Counter(label for hop in scored for label in hop.borderline)
        self._borderline = {label for label, count in counts.items() if 2 * count > len(scored)}

    def _request(self, fit: Fit | None) -> None:
        if fit and (self.mode or not self._decoding.decoder):
            self.fit = fit


def _lasting_fault(hops: Sequence[HopFeatures]) -> str:
    """Return a fault that lasted over half a second. A shorter one does little harm."""
    faults = [hop.faulty for hop in hops if hop.faulty]
    return faults[-1] if len(faults) > _MOST_FAULTY_HOPS else ""


def _rejection_reason(hops: Sequence[HopFeatures]) -> str:
    if sum(hop.condition.gapless for hop in hops) < _LEAST_GAPLESS * len(hops):
        return "samples were lost or stuck"
    return next(
        (f"{hop.condition.artefact} artefact" for hop in hops if hop.condition.artefact), ""
    )
