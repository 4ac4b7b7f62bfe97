"""Frames of the real cursors, for outputs to send."""

import numpy as np

from rolandic.core.devices.outputs.output import OutputContext
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Scene, Trial
from rolandic.core.tasks.paradigm import TrialTime
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings


def context(task="cursor", n_axes=1, subject="S1"):
    return OutputContext(find_task(task), n_axes, subject, simulated=True)


def frame(scene, control=(0.5,), trial=None):
    return Frame(30, 375, 1.5, scene, None if control is None else np.array(control), trial=trial)


def hand_frame(pose, phase=Phase.FEEDBACK):
    return frame(Scene(phase, hand=pose))


def missed_trial():
    """Return the cue, feedback, result and blank of a trial that asks for the top and goes down."""
    cursor = find_task("cursor").paradigm_of(TaskSettings())
    top = cursor.targets[0]
    cue = frame(cursor.scene(Phase.CUE, top, None), [0.25])
    cursor.play(np.array([-1.0]), TrialTime(2.0, 3.0, 0.5))
    trial = Trial(
        onset_s=0, target="right", result="left", outcome=Outcome.MISS, score=-1, duration_s=3
    )
    return [
        cue,
        frame(cursor.scene(Phase.FEEDBACK, top, None), [-1.0]),
        frame(cursor.scene(Phase.RESULT, top, Outcome.MISS), [-0.5], trial),
        frame(cursor.scene(Phase.BLANK, None, None), [0.125]),
    ]
