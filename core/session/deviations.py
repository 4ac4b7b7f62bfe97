"""Where a run deviates from its protocol, and one protocol from another."""

from collections.abc import Iterator
from typing import Any

from pydantic_core import to_jsonable_python

from rolandic.core.decoding.classes import ordered, parse_classes
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.session.settings import RunSettings, task_settings
from rolandic.core.setting import Scope

_UNCOMPARED = "model", "prior", "runs", "break_s"
"""A later run goes on from the last one's model, and the others say nothing of one run."""


def deviations(
    asked: RunSettings, used: RunSettings, source: SourceSettings | None
) -> tuple[str, ...]:
    """Compare a run's settings with its step's, and its source with any that the protocol names."""
    before, after = _values(asked), _values(used)
    if source:
        before["source"], after["source"] = (
            one.model_dump(mode="json", exclude={"port"}) for one in (source, used.source)
        )
    both = [name for name in before if name in after]
    return differences(*({name: values[name] for name in both} for values in (before, after)))


def differences(asked: object, used: object) -> tuple[str, ...]:
    return tuple(_differences(asked, used, ""))


def _values(settings: RunSettings) -> dict[str, Any]:
    known, task = task_settings(settings.task_name), settings.task
    values = {
        name: value
        for name, value in settings.values().items()
        if known[name].scope is Scope.STEP and name not in _UNCOMPARED
    }
    cued = parse_classes(settings.classes).values() if settings.classes else task.classes
    values |= {"task": task.kind, "classes": () if settings.decodes else ordered(cued)}
    jsonable: dict[str, Any] = to_jsonable_python(values)
    return jsonable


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
