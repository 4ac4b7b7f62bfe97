"""Playing a task with no EEG."""

import numpy as np

from rolandic.core.tasks.frame import Phase
from rolandic.core.tasks.machine import TaskMachine
from rolandic.core.tasks.settings import TaskSettings

COMPASS = ("left", "right", "feet", "hands")


def play(task, control_for, fault_at=(), hops=20_000):
    """Step until the task is done. `control_for` sees the last scene, as a subject would."""
    trials, scenes = [], [task.scene()]
    for hop in range(1, hops):
        control = np.array(control_for(scenes[-1]), dtype=float)
        fault = "a fault" if hop in fault_at else ""
        if ended := task.step(hop, control, decodes=True, fault=fault, held=bool(fault)):
            trials.append(ended.trial)
        scenes.append(task.scene())
        if task.phase is Phase.DONE:
            break
    return trials, scenes[1:]


def obedient(scene):
    return scene.target.position if scene.target else [0] * len(scene.targets[0].position)


def task(seed=1, **settings):
    return TaskMachine(TaskSettings(**settings), 250.0, seed=seed)
