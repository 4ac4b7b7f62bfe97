"""A recorded run's own figures, by today's definitions.

Hand runs that store no `rest_minutes` took chance from a Poisson process, and in continuous mode
counted time with the hand closed as rest.
"""

import numpy as np

from rolandic.core.io.run_file.run_log import Column
from rolandic.core.io.run_file.run_reader import RunFile
from rolandic.core.tasks.frame import Phase
from rolandic.core.tasks.shipped import hand
from rolandic.core.tasks.shipped.hand.closures import Closures


def shown_metrics(run: RunFile) -> dict[str, float]:
    """Return those of what was shown or, in a transfer run, would have been."""
    stored = run.ending.metrics if run.ending else {}
    return _updated(run, stored, in_frames=run.header.setup.task.feedback)


def own_metrics(run: RunFile) -> dict[str, float]:
    """Return those of the subject's own signal, which a sham run does not show."""
    setup = run.header.setup
    return _updated(run, run.decoded_metrics, in_frames=setup.task.feedback and not setup.yoke)


def _updated(run: RunFile, stored: dict[str, float], *, in_frames: bool) -> dict[str, float]:
    task = run.header.setup.task
    if task.kind != hand.TASK.name or not stored or "rest_minutes" in stored:
        return stored
    if in_frames:
        return _closures(run).metrics()
    # The hand's movements were not recorded, so the cues cannot be shifted against them.
    metrics = {name: value for name, value in stored.items() if name != "detected_by_chance"}
    if task.options.get("mode") == "continuous" and metrics.get("false_per_minute"):
        metrics["false_per_minute"] /= 1 - metrics["closed_at_rest"]
    return metrics


def _closures(run: RunFile) -> Closures:
    closures, frames, phases = Closures(), run.frames(), list(Phase)
    columns = [Column.END_SAMPLE, Column.PHASE, Column.HAND, Column.TARGET]
    decoded = frames[np.isfinite(frames[:, Column.CONTROL])]
    for end_sample, phase, pose, target in decoded[:, columns].tolist():
        time_s = end_sample / run.header.info.rate_hz
        closures.add_hop(time_s, phases[int(phase)], pose, fist_is_target=target == 1)
    for trial in run.trials:
        closures.add_trial(trial, run.header.targets[1].name)
    return closures
