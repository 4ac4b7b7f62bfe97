"""From what was asked for to a run's plan. A setting wins over the protocol's and the usual one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.errors import InputError
from rolandic.core.runs.plan import RunPlan
from rolandic.core.sessions.departures import departures
from rolandic.core.sessions.protocol import StudyProtocol, load_protocol, protocol_path
from rolandic.core.sessions.protocol_steps import plan_step, task_of
from rolandic.core.sessions.protocol_v1 import ProtocolV1
from rolandic.core.sessions.steps import Step
from rolandic.core.tasks.registry import find_task, with_settings
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.shipped import cue


def plan_run(
    task: str,
    settings: Mapping[str, Any],
    source: SourceSettings,
    protocol: Path | None = None,
    **given: Any,
) -> RunPlan:
    """Return the plan of one run of a task, outside a study's sessions.

    `settings` are `trials`, `gain`, times such as `cue_s`, and the task's own options. `given` are
    fields of the plan. Of these and of `source`, what is None or unset is left to the protocol.
    """
    study, step = _step_for(task, protocol)
    task_settings = with_settings(step.plan.task, settings)
    given["named_settings"] = [name for name, value in settings.items() if value is not None]
    plan = step.plan.given(source=step.plan.source.under(source), task=task_settings, **given)
    if isinstance(study, StudyProtocol):
        return stamped(plan, step.plan, study)
    return under_protocol(plan, study)


def calibration_settings(protocol: Path | None, **given: Any) -> CalibrationSettings:
    return (_step_for(cue.TASK.name, protocol)[1].fit or CalibrationSettings()).given(**given)


def under_protocol(plan: RunPlan, protocol: ProtocolV1 | None) -> RunPlan:
    """Return the plan with what its recording is to say of a protocol of version 1."""
    if protocol is None:
        return plan
    asked = protocol.step_for(plan.task.kind).plan
    if find_task(plan.task.kind).decodes:
        asked = asked.given(task=protocol.online.task.settings())
    return stamped(plan, asked, protocol)


def stamped(plan: RunPlan, asked: RunPlan, protocol: ProtocolV1 | StudyProtocol) -> RunPlan:
    """Return the plan with its protocol, and with where it departs from what that asks."""
    how = departures(asked, plan, source=protocol.source is not None)
    return plan.given(protocol=protocol.model_dump(mode="json"), departures=how)


def _step_for(task: str, path: Path | None) -> tuple[ProtocolV1 | StudyProtocol | None, Step]:
    spec = find_task(task)
    if path is None:
        return None, Step(plan=RunPlan(task=TaskSettings(kind=task)))
    protocol = load_protocol(path)
    if isinstance(protocol, ProtocolV1):
        return protocol, protocol.step_for(task)
    step = next((step for step in protocol.steps if task_of(step) is spec), None)
    if step is None or protocol.groups:
        why = "has groups, so a lone run" if step else f"has no step of the {task} task, so that"
        raise InputError(f"{path} {why} cannot follow it. Use `rolandic session {path}`.")
    base = RunPlan.of_given(source=protocol.source, screen=protocol.screen)
    planned = plan_step(step, None, base, protocol_path(path).absolute().parent)
    assert planned
    return protocol, planned
