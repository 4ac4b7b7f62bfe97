"""The hand scored by events: which fists it closed for, and how often it closed for none."""

import math
from collections import deque
from statistics import fmean, median

from rolandic.core.decoders.classes import RELEASE_S
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Trial
from rolandic.core.tasks.shipped.hand.modes import CLOSED_POSE
from rolandic.core.tasks.shipped.hand.options import HandOptions

_SLACK_S = 1e-6

METRIC_WORDS = {
    "detected": "Fists detected: {:.0%}.",
    "detected_by_chance": "Closing at random, as often as it did at rest, would detect {:.0%}.",
    "delay_s": "From the cue to the closure: {:.1f} s, at the median.",
    "false_per_minute": "False closures at rest: {:.1f} a minute.",
    "closed_share": "The hand was closed for {:.0%} of the time.",
    "closed_at_rest": "It was closed for {:.0%} of the time in which no fist was asked for.",
}
METRIC_TITLES = {
    "detected": "Fists detected",
    "detected_by_chance": "Fists detected by chance",
    "delay_s": "Delay to the closure (s)",
    "false_per_minute": "False closures a minute",
    "closed_share": "Time closed",
    "closed_at_rest": "Time closed at rest",
}


class Closures:
    """Counts the moments at which the hand goes from open to closed."""

    def __init__(self, *, closed_is_rest: bool = False) -> None:
        """Unless `closed_is_rest`, a hand gains nothing by staying closed through the rest."""
        self.fists_s: list[float] = []
        """How long each was asked for."""
        self.delays_s: list[float] = []
        """Of those that were detected."""
        self.n_false = self.unasked_hops = self.unasked_closed_hops = 0
        self._closed_is_rest = closed_is_rest
        self._hops = self._closed_hops = 0
        self._was_closed = False
        self._hops_since_fist = math.inf
        self._closings_s: deque[float] = deque(maxlen=1000)

    @property
    def rest_minutes(self) -> float:
        closed_hops = 0 if self._closed_is_rest else self.unasked_closed_hops
        return (self.unasked_hops - closed_hops) / (60 * HOPS_PER_S)

    def add(self, frame: Frame, samples_uv: FloatArray) -> None:
        if frame.control is not None:
            self._add_hop(frame)
        trial = frame.trial
        scored = trial and trial.outcome not in (None, Outcome.VOID)
        if trial and scored and trial.target == frame.scene.targets[1].name:
            self._add_fist(trial)

    def metrics(self) -> dict[str, float]:
        found = {}
        if self.fists_s:
            found["detected"] = len(self.delays_s) / len(self.fists_s)
        if self.delays_s:
            found["delay_s"] = median(self.delays_s)
        if self.rest_minutes:
            rest_hops = round(self.rest_minutes * 60 * HOPS_PER_S)
            rate = found["false_per_minute"] = self.n_false * 60 * HOPS_PER_S / rest_hops
            if self.fists_s:
                found["detected_by_chance"] = detected_by_chance(rate, self.fists_s)
        if self._hops:
            found["closed_share"] = self._closed_hops / self._hops
        if self.unasked_hops:
            found["closed_at_rest"] = self.unasked_closed_hops / self.unasked_hops
        return {name: found[name] for name in METRIC_WORDS if name in found}

    def _add_hop(self, frame: Frame) -> None:
        scene = frame.scene
        closed = (scene.hand or 0.0) >= CLOSED_POSE
        closing = closed and not self._was_closed
        if closing:
            self._closings_s.append(frame.time_s)
        asked = scene.target is scene.targets[1] and scene.phase in (Phase.CUE, Phase.FEEDBACK)
        self._hops_since_fist = 0 if asked else self._hops_since_fist + 1
        if scene.phase is not Phase.PAUSED:
            self._hops += 1
            self._closed_hops += closed
            if self._hops_since_fist > RELEASE_S * HOPS_PER_S:
                self.unasked_hops += 1
                self.unasked_closed_hops += closed and not closing
                self.n_false += closing
        self._was_closed = closed

    def _add_fist(self, trial: Trial) -> None:
        self.fists_s.append(trial.duration_s)
        after_s = (at_s - trial.onset_s for at_s in self._closings_s)
        self.delays_s += [s for s in after_s if _SLACK_S < s < trial.duration_s + _SLACK_S][:1]


def detected_by_chance(per_minute: float, fists_s: list[float]) -> float:
    """Return the share of these fists in which a Poisson process of this rate has an event."""
    return fmean(1 - math.exp(-per_minute * length_s / 60) for length_s in fists_s)


def meter_for(options: HandOptions) -> Closures | None:
    """The continuous hand's rate was released with all unasked time as rest, and keeps to that."""
    if options.mode == "trial":
        return None
    return Closures(closed_is_rest=options.mode == "continuous")
