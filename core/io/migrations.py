"""Migrations of a recording's header, log and metrics from earlier format versions to today's.

They are applied as a file is read, so that no other code knows a version.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rolandic.core.decoding.stored import migrate_decoder
from rolandic.core.io.run_file.run_log import PHASES, Column, RunHeader
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.frame import Trial
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.shipped.hand.closures import Closures

Json = dict[str, Any]


def migrate_header(header: Json) -> Json:
    """Return a header of version 1 or 2 with today's fields. `version` stays as it was recorded."""
    renamed = {"plan": "settings", "departures": "deviations"}
    header = {renamed.get(name, name): value for name, value in header.items()}
    setup = dict(header["setup"])
    setup.pop("version", None)
    setup["model"] = migrate_decoder(setup.get("model"))
    if header["version"] == 1:
        task = setup["task"] = TaskSettings.model_validate(_task_of_version_1(setup["task"]))
        header["targets"] = find_task(task.kind).paradigm_of(task).targets
    return header | {"setup": setup, "prior": migrate_decoder(header.get("prior"))}


def _task_of_version_1(task: Json) -> Json:
    """Version 1 kept the options of all tasks in one table."""
    task = dict(task)
    options = {"targets": task.pop("targets"), **task.pop("hand")}
    own = find_task(task["kind"]).options.model_fields
    return task | {"options": {name: value for name, value in options.items() if name in own}}


def migrate_entry(entry: Json) -> Json:
    """Return a line of a log of version 1 or 2 with today's fields."""
    event = dict(entry["event"])
    if "model" in event:
        event["model"] = migrate_decoder(event["model"])
    if (rate := event.pop("false_closures_per_minute", None)) is not None:
        event["metrics"] = {"false_per_minute": rate}
    return entry | {"event": event}


def has_outdated_metrics(header: RunHeader, metrics: dict[str, float]) -> bool:
    """Whether these are a hand's metrics from before `rest_minutes`.

    Their chance level assumed a Poisson process, and their rest included time with a closed hand.
    """
    return header.setup.task.kind == "hand" and bool(metrics) and "rest_minutes" not in metrics


def migrate_hand_metrics(
    header: RunHeader, metrics: dict[str, float], frames: FloatArray | None, trials: Sequence[Trial]
) -> dict[str, float]:
    """Return outdated metrics by today's definitions, from `frames` if those show this hand."""
    if frames is None:
        # With no record of the hand's movements, the cues cannot be shifted against them.
        metrics = {name: value for name, value in metrics.items() if name != "detected_by_chance"}
        continuous = header.setup.task.options.get("mode") == "continuous"
        if continuous and metrics.get("false_per_minute"):
            metrics["false_per_minute"] /= 1 - metrics["closed_at_rest"]
        return metrics
    closures = Closures()
    columns = [Column.END_SAMPLE, Column.PHASE, Column.HAND, Column.TARGET]
    decoded = frames[np.isfinite(frames[:, Column.CONTROL])]
    for end_sample, phase, pose, target in decoded[:, columns].tolist():
        time_s = end_sample / header.info.rate_hz
        closures.add_hop(time_s, PHASES[int(phase)], pose, fist_is_target=target == 1)
    for trial in trials:
        closures.add_trial(trial, header.targets[1].name)
    return closures.metrics()
