"""Where a run differs from its protocol, and one protocol from another."""

from collections.abc import Iterator
from typing import Any

from rolandic.core.decoders.classes import ordered, parse_classes
from rolandic.core.runs.plan import RunPlan
from rolandic.core.tasks.registry import find_task


def departures(asked: RunPlan, used: RunPlan, *, source: bool) -> tuple[str, ...]:
    """Compare two plans, and their sources too if the protocol names one."""
    before, after = _settings(asked), _settings(used)
    if not source:
        del before["source"], after["source"]
    if used.decoder is None:
        after["decoder"] = before["decoder"]
    if asked.task.kind != used.task.kind:
        before["task"] = after["task"] | {"kind": asked.task.kind}
    return differences(before, after)


def differences(asked: object, used: object) -> tuple[str, ...]:
    return tuple(_differences(asked, used, ""))


def _settings(plan: RunPlan) -> dict[str, Any]:
    spec = find_task(plan.task.kind)
    task = spec.spelt_out(plan.task).model_dump(mode="json")
    task |= task.pop("options")
    cued = parse_classes(plan.classes).values() if plan.classes else plan.task.classes
    task["classes"] = [] if spec.decodes else list(ordered(cued))
    keys = {"decoder", "channels", "adapt", "outputs", "without", "duration_s"}
    source = plan.source.model_dump(mode="json", exclude={"port"})
    return {"task": task} | plan.model_dump(mode="json", include=keys) | {"source": source}


def _differences(asked: object, used: object, name: str) -> Iterator[str]:
    if isinstance(asked, dict) and isinstance(used, dict):
        for key in asked | used:
            yield from _differences(asked.get(key), used.get(key), f"{name}.{key}".lstrip("."))
    elif isinstance(asked, list) and isinstance(used, list) and _are_tables(asked + used):
        if len(asked) != len(used):
            yield f"there are {len(used)} {name}, not {len(asked)}"
        else:
            yield from _differences(dict(enumerate(asked, 1)), dict(enumerate(used, 1)), name)
    elif asked != used:
        yield f"{name} is {_in_words(used)}, not {_in_words(asked)}"


def _are_tables(values: list[object]) -> bool:
    return any(isinstance(value, dict) for value in values)


def _in_words(value: object) -> str:
    if value is None or value == []:
        return "unset"
    if isinstance(value, dict):
        return "set"
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
