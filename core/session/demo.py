"""What the demo shows: for the cursor and the hand, a calibration and then a run."""

from typing import NamedTuple

from rolandic.core.session.settings import CALIBRATE, RunSettings
from rolandic.core.tasks.settings import TaskSettings

_CALIBRATION_TRIALS = 40
_HAND_TRIALS = 6


class DemoPart(NamedTuple):
    """A calibration, the run that plays its model, and the names of their results."""

    calibration_name: str
    cues: RunSettings
    name: str
    play: RunSettings


def demo_parts(base: RunSettings, cursor_trials: int) -> list[DemoPart]:
    hand = TaskSettings(kind="hand", trials=_HAND_TRIALS, options={"mode": "continuous"})
    parts = (
        ("calibration", ("left", "right"), TaskSettings(trials=cursor_trials)),
        ("hand_calibration", ("rest", "fist"), hand),
    )
    planned = []
    for index, (name, classes, task) in enumerate(parts):
        cues = TaskSettings(kind="cue", classes=classes, trials=_CALIBRATION_TRIALS)
        # Each run has its own seed, or it would repeat the signal that its model was fitted on.
        seeds = [None if base.seed is None else 4 * base.seed + 2 * index + n for n in (0, 1)]
        cued = base.for_task(CALIBRATE).replace(task=cues, seed=seeds[0])
        played = base.replace(task=task, seed=seeds[1])
        planned.append(DemoPart(name, cued, task.kind, played))
    return planned
