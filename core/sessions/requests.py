"""From what was asked for to a run's plan. A setting wins over the protocol's and the usual one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.runs.plan import RunPlan
from rolandic.core.sessions.protocol import StudyProtocol, load_protocol, under_protocol
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings, Timing

_SHARED = ("trials", "gain")


def plan_run(
    task: str,
    settings: Mapping[str, Any],
    source: SourceSettings,
    protocol: Path | None = None,
    **given: Any,
) -> RunPlan:
    """Return the plan of one run of a task.

    `settings` are `trials`, `gain`, times such as `cue_s`, and the task's own options. `given` are
    fields of the plan. Of these and of `source`, what is None or unset is left to the protocol.
    """
    study = load_protocol(protocol) if protocol else StudyProtocol(name="")
    online, spec = study.online, find_task(task)
    usual = {}
    if spec.calibrates:
        base = study.calibration.task.given(kind=task)
    else:
        named = online.task.settings().kind
        base = online.task.settings(named if named == spec.instead else task)
        usual = {"adapt": online.adapt, "outputs": online.outputs}
    plan = RunPlan(source=_over(study.source, source), task=with_settings(base, settings), **usual)
    return under_protocol(plan.given(**given), study if protocol else None)


def calibration_settings(protocol: Path | None, **given: Any) -> CalibrationSettings:
    study = load_protocol(protocol) if protocol else StudyProtocol(name="")
    return CalibrationSettings(decoder=study.calibration.decoder).given(**given)


def with_settings(task: TaskSettings, settings: Mapping[str, Any]) -> TaskSettings:
    """Return `task` with those of the settings that are not None."""
    options = {name: value for name, value in settings.items() if value is not None}
    shared = {name: options.pop(name, None) for name in _SHARED}
    spec = find_task(task.kind)
    if times := {name: options.pop(name) for name in Timing.model_fields if name in options}:
        shared["timing"] = spec.timing_of(task).given(**times)
    own = spec.options_of(task.model_copy(update={"options": task.options | options}))
    return task.given(**shared, options=own.model_dump(mode="json"))


def _over(base: SourceSettings | None, given: SourceSettings) -> SourceSettings:
    base = base or SourceSettings()
    overrides = base.overrides.given(**given.overrides.model_dump(exclude_defaults=True))
    return base.given(**given.model_dump(exclude_unset=True) | {"overrides": overrides})
