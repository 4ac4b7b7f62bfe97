"""Giving a donor's trial the level and the size of the subject's own control."""

import random
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rolandic.core.session.donors import idle_stretches
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.yoke import FADE_HOPS, DonorTrial, Yoke

_SMOOTHING = np.hanning(2 * FADE_HOPS + 3)[1:-1] / (FADE_HOPS + 1)
"""What is left after this is the slow part of a control signal, below about 1 Hz."""
_ROUNDS = 4
"""The slow part is a little rough too, so the fast part's gain is found by iteration."""
_MOST_GAIN = 4.0
"""A donor's stretch that hardly varies, as a saturated classifier's, is not blown up."""


def resembling(yoke: Yoke, own: Sequence[tuple[str, DonorTrial]], seed: str) -> Yoke:
    """Fit each trial to one of the subject's `own` with the same result and, if any, target.

    What fills the longer pauses gets the mean and the spread of the subject's own pauses.
    """
    chance = random.Random(seed)

    def fitted(target: str, trial: DonorTrial) -> DonorTrial:
        alike = [(name, one) for name, one in own if one.result == trial.result]
        alike = [pair for pair in alike if pair[0] == target] or alike
        return _fitted(trial, chance.choice(alike)[1]) if alike else trial

    trials = {name: [fitted(name, one) for one in dealt] for name, dealt in yoke.trials.items()}
    rests = idle_stretches(one for _, one in own)
    if not rests:
        return yoke.replace(trials=trials)
    theirs, ours = np.concatenate(yoke.idle), np.concatenate(rests)
    gain = _gain(theirs, ours)
    idle = [(one - theirs.mean(axis=0)) * gain + ours.mean(axis=0) for one in yoke.idle]
    return yoke.replace(trials=trials, idle=idle)


def _fitted(trial: DonorTrial, own: DonorTrial) -> DonorTrial:
    """Match the slow part's mean and spread, in the feedback and outside it, then the roughness.

    One gain would not do. A poor performer's control wanders further, but is no rougher.
    """
    theirs, ours = np.array(trial.control), np.array(own.control)
    slow, own_slow = _slow(theirs), _slow(ours)
    during, own_during = slice(trial.start, trial.stop), slice(own.start, own.stop)
    corners = 0, trial.start, trial.stop - 1, trial.stop + FADE_HOPS
    ramp = np.interp(np.arange(len(theirs)), corners, (0, 1, 1, 0))[:, None]

    def matched(stretch: FloatArray, wanted: FloatArray) -> FloatArray:
        swings = (slow - stretch.mean(axis=0)) * _gain(stretch, wanted)
        return np.asarray(swings + wanted.mean(axis=0))

    inside = matched(slow[during], own_slow[own_during])
    outside = matched(np.delete(slow, during, axis=0), np.delete(own_slow, own_during, axis=0))
    course, fast = outside + ramp * (inside - outside), theirs - slow
    for _ in range(_ROUNDS):
        fast *= _gain(np.diff(course + fast, axis=0), np.diff(ours, axis=0))
    control = course + fast
    shift = ours[own_during].mean(axis=0) - control[during].mean(axis=0)
    return trial.replace(control=control + ramp * shift)


def _slow(control: FloatArray) -> FloatArray:
    padded = np.pad(control, ((FADE_HOPS, FADE_HOPS), (0, 0)), "reflect")
    return np.asarray(sliding_window_view(padded, len(_SMOOTHING), axis=0) @ _SMOOTHING)


def _gain(values: FloatArray, wanted: FloatArray) -> FloatArray:
    return np.asarray(np.minimum(wanted.std(axis=0) / (values.std(axis=0) + 1e-12), _MOST_GAIN))
