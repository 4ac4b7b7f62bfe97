"""The hand scored by events: which fists it closed for, and how often it closed for none."""

import math
from bisect import bisect
from statistics import median

import numpy as np

from rolandic.core.decoding.classes import RELEASE_S
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Trial
from rolandic.core.tasks.shipped.hand.modes import CLOSED_POSE
from rolandic.core.tasks.shipped.hand.options import HandOptions

_SLACK_S = 1e-6

METRIC_WORDS = {
    "detected": "Attempts detected: {:.0%}.",
    "detected_by_chance": "With the cues shifted in time, the same movements would detect {:.0%}.",
    "delay_s": "From the cue to the movement: {:.1f} s, at the median.",
    "false_per_minute": "False activations at rest: {:.1f} a minute.",
    "rest_minutes": "Rest, with the hand still and no movement cued: {:.1f} min.",
    "closed_share": "The hand was active for {:.0%} of the time.",
    "closed_at_rest": "It was active for {:.0%} of the time in which no movement was cued.",
}
METRIC_TITLES = {
    "detected": "Attempts detected",
    "detected_by_chance": "Attempts detected by chance",
    "delay_s": "Delay to the movement (s)",
    "false_per_minute": "False activations a minute",
    "rest_minutes": "Rest (min)",
    "closed_share": "Time active",
    "closed_at_rest": "Time active at rest",
}


class Closures:
    """Counts the moments at which the hand goes from open to closed."""

    def __init__(self) -> None:
        self.fists_s: list[float] = []
        """How long each was asked for."""
        self.delays_s: list[float] = []
        """Of those that were detected."""
        self.n_false = self.unasked_hops = self.unasked_closed_hops = 0
        self._hops = self._closed_hops = 0
        self._was_closed = False
        self._hops_since_fist = math.inf
        self._closings_s: list[float] = []
        self._closing_hops: list[int] = []
        """Counted in the time that was played, which leaves out pauses and faults."""

    @property
    def rest_minutes(self) -> float:
        """A closed hand cannot close again, so that time is no rest."""
        return (self.unasked_hops - self.unasked_closed_hops) / (60 * HOPS_PER_S)

    @property
    def detected_by_chance(self) -> float:
        """The share of fists that would be detected, on average over every circular cue shift.

        A window of L hops holds a closure at Σ min(gap, L) of its places, where the gaps are those
        between closures. This assumes nothing about how the closures are spaced.
        """
        if not (self._closing_hops and self.fists_s):
            return 0.0
        gaps = np.diff(self._closing_hops, append=self._closing_hops[0] + self._hops)
        places = [np.minimum(gaps, length_s * HOPS_PER_S).sum() for length_s in self.fists_s]
        return float(np.mean(places)) / self._hops

    def add(self, frame: Frame, samples_uv: FloatArray) -> None:
        scene = frame.scene
        if scene.targets[0].name != "rest":
            return  # Of two hands, neither moves uncued.
        if frame.control is not None:
            fist = scene.target is scene.targets[1]
            self.add_hop(frame.time_s, scene.phase, scene.hand or 0.0, fist_is_target=fist)
        if frame.trial:
            self.add_trial(frame.trial, scene.targets[1].name)

    def add_hop(self, time_s: float, phase: Phase, pose: float, *, fist_is_target: bool) -> None:
        closed = pose >= CLOSED_POSE
        closing = closed and not self._was_closed
        if closing:
            self._closings_s.append(time_s)
            self._closing_hops.append(self._hops)
        asked = fist_is_target and phase in (Phase.CUE, Phase.FEEDBACK)
        self._hops_since_fist = 0 if asked else self._hops_since_fist + 1
        if phase is not Phase.PAUSED:
            self._hops += 1
            self._closed_hops += closed
            if self._hops_since_fist > RELEASE_S * HOPS_PER_S:
                self.unasked_hops += 1
                self.unasked_closed_hops += closed and not closing
                self.n_false += closing
        self._was_closed = closed

    def add_trial(self, trial: Trial, fist: str) -> None:
        """Count a trial whose hops have been added, if it is a scored one of the class `fist`."""
        if trial.target != fist or trial.outcome in (None, Outcome.VOID):
            return
        self.fists_s.append(trial.duration_s)
        first = bisect(self._closings_s, trial.onset_s + _SLACK_S)
        after_s = (at_s - trial.onset_s for at_s in self._closings_s[first : first + 1])
        self.delays_s += [s for s in after_s if s < trial.duration_s + _SLACK_S]

    def metrics(self) -> dict[str, float]:
        found = {}
        if self.fists_s:
            found["detected"] = len(self.delays_s) / len(self.fists_s)
            found["detected_by_chance"] = self.detected_by_chance
        if self.delays_s:
            found["delay_s"] = median(self.delays_s)
        if self.rest_minutes:
            found["false_per_minute"] = self.n_false / self.rest_minutes
        if self._hops:
            found["rest_minutes"] = self.rest_minutes
            found["closed_share"] = self._closed_hops / self._hops
        if self.unasked_hops:
            found["closed_at_rest"] = self.unasked_closed_hops / self.unasked_hops
        return {name: found[name] for name in METRIC_WORDS if name in found}


def meter_for(options: HandOptions) -> Closures | None:
    return None if options.mode == "trial" else Closures()
