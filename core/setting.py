"""Declaring a setting once, as a field of a record, for every view to show in its own way.

Options, form rows, protocol keys and API keywords are all made from `settings_in`. A message names
a setting as a keyword, like `rate_hz=` or `model="prior"`, and each view `reword`s that.
"""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args, get_origin

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError
from pydantic.fields import FieldInfo

from rolandic.core.errors import InputError
from rolandic.core.record import Record, reason_of

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

R = TypeVar("R", bound=Record)

_KEYWORD = re.compile(r'`([a-z][a-z_]*)=(?:"([^`"]*)"|([^`\s]*))`')
_NUMBER_PROBLEMS = {
    "float_parsing": "a number",
    "finite_number": "a number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "greater_than": "above",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}
_UNITS = {"s": "s", "ms": "ms", "hz": "Hz", "uv": "µV"}


class Scope(StrEnum):
    """Where a setting can be given."""

    SESSION = "session"
    """Once, for all of a session's runs."""
    STEP = "step"
    """For a run, or in a protocol's step."""
    RUN = "run"
    """For a run, but never by a protocol."""


def setting(
    default: Any,
    title: str,
    description: str = "",
    *,
    name: str = "",
    option: str = "",
    metavar: str = "",
    scope: Scope | None = None,
    needs: str = "",
    rare: bool = False,
    repeated: bool = False,
    unsplit: bool = False,
    words: Mapping[str, str] | None = None,
    **limits: Any,
) -> Any:
    """Return the field of a setting; `Setting` explains the keywords. `default` may be a factory.

    If the field holds a record, that record's settings form a group, which inherits its `scope`,
    `needs` and `rare`.
    """
    hints = {"name": name, "option": option, "metavar": metavar, "scope": scope, "needs": needs}
    extra: dict[str, Any] = {**hints, "rare": rare, "words": words}
    extra |= {"repeated": repeated, "unsplit": unsplit}
    limits["default_factory" if callable(default) else "default"] = default
    extra = {key: value for key, value in extra.items() if value}
    return Field(title=title, description=description, json_schema_extra=extra, **limits)


@dataclass(frozen=True)
class Setting:
    """One setting, wherever it lies among nested records."""

    name: str
    """Its keyword in the API, and its key in a protocol. By default, the field's name."""
    path: tuple[str, ...]
    """The fields that lead to it."""
    record: type[Record]
    """The one that declares it."""
    group: str
    """The title of that record, if it is nested."""
    hints: Mapping[str, Any]
    """`metavar` stands for its value in help; `words` are a form's words for each choice."""

    @property
    def field(self) -> FieldInfo:
        return self.record.model_fields[self.path[-1]]

    @property
    def title(self) -> str:
        return self.field.title or self.name

    @property
    def option(self) -> str:
        return str(self.hints.get("option") or f"--{self.name.replace('_', '-')}")

    @property
    def scope(self) -> Scope:
        return Scope(self.hints.get("scope", Scope.STEP))

    @property
    def needs(self) -> str:
        """The property that a task's spec must have for this to apply, such as `decodes`."""
        return str(self.hints.get("needs", ""))

    @property
    def rare(self) -> bool:
        """A form folds it away."""
        return bool(self.hints.get("rare"))

    @property
    def repeated(self) -> bool:
        """Its items may hold commas, so its option is given once for each."""
        return bool(self.hints.get("repeated"))

    def parse(self, value: Any) -> Any:
        """Take a path for text, and text with commas for a list."""
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        if not (isinstance(value, str) and _holds(self.field.annotation, (tuple, list))):
            return value
        if self.hints.get("unsplit"):  # Its record reads the text.
            return value
        parts = [value] if self.repeated else value.split(",")
        return [part.strip() for part in parts if part.strip()]


def settings_in(
    record: type[Record],
    keep: Callable[[Setting], bool] = lambda one: True,
    *,
    untitled: bool = False,
) -> dict[str, Setting]:
    """Return a record's fields that have a title, and those of its groups.

    Of two that are kept and have one name, the first counts.
    """
    found: dict[str, Setting] = {}
    for one in filter(keep, _walk(record, (), "", {}, untitled=untitled)):
        found.setdefault(one.name, one)
    return found


def value_of(record: Record, one: Setting) -> Any:
    value: Any = record
    for key in one.path:
        if value is None:
            return None
        value = value.get(key) if isinstance(value, dict) else getattr(value, key)
    return value


def with_values(record: R, settings: Mapping[str, Setting], values: Mapping[str, Any]) -> R:
    """Return a record with those of the values, by their settings' names, that are not None."""
    changes = [(settings[name], value) for name, value in values.items() if value is not None]
    return _changed(type(record), record, changes, 0)


def reword(message: str, word: Callable[[str, str], str]) -> str:
    """Replace each keyword in a message by `word(name, value)`. The value may be empty."""
    return _KEYWORD.sub(lambda found: word(found[1], found[2] or found[3] or ""), message)


def _rising(interval_s: tuple[float, float | None]) -> tuple[float, float | None]:
    start_s, stop_s = interval_s
    if start_s < 0 or (stop_s is not None and stop_s <= start_s):
        raise ValueError("it must be two rising numbers of seconds after the cue, like 0.5,3.5")
    return interval_s


_End = Annotated[float | None, BeforeValidator(lambda end: None if end == "" else end)]
Interval = Annotated[tuple[float, _End], AfterValidator(_rising)]
"""Seconds after a cue. None, which TOML writes as "", is the cue's end."""


def _walk(
    record: type[Record],
    path: tuple[str, ...],
    group: str,
    inherited: Mapping[str, Any],
    *,
    untitled: bool = False,
) -> Iterator[Setting]:
    for key, field in record.model_fields.items():
        own = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
        hints: dict[str, Any] = {**inherited, **own}
        if untitled or (field.title and not _record_in(field)):
            yield Setting(hints.get("name", key), (*path, key), record, group, hints)
        elif field.title and (nested := _record_in(field)):
            shared = {k: v for k, v in hints.items() if k in ("scope", "needs", "rare")}
            yield from _walk(nested, (*path, key), field.title, shared)


def _record_in(field: FieldInfo) -> type[Record] | None:
    """Return the record that a field holds, if that and None are all it can hold."""
    kinds = [kind for kind in get_args(field.annotation) if kind is not type(None)]
    kind = kinds[0] if len(kinds) == 1 else field.annotation
    return kind if isinstance(kind, type) and issubclass(kind, Record) else None


def _holds(annotation: Any, kinds: tuple[type, ...]) -> bool:
    return get_origin(annotation) in kinds or any(_holds(a, kinds) for a in get_args(annotation))


def _changed(kind: type[R], record: R | None, changes: list[tuple[Setting, Any]], depth: int) -> R:
    """What was never set stays unset, so that a protocol's or a task's own default can fill it."""
    fields = {key: getattr(record, key) for key in record.model_fields_set} if record else {}
    for key in dict.fromkeys(one.path[depth] for one, _ in changes):
        under = [(one, value) for one, value in changes if one.path[depth] == key]
        if len(under[0][0].path) == depth + 1:
            fields[key] = under[0][0].parse(under[0][1])
        else:
            nested = _record_in(kind.model_fields[key])
            assert nested
            fields[key] = _changed(nested, getattr(record, key, None), under, depth + 1)
    try:
        return kind.model_validate(fields)
    except ValidationError as error:
        problem = error.errors()[0]
        wrong = [change for change in changes if change[0].path[depth:] == problem["loc"][:1]]
        if not wrong:
            raise InputError(f"A setting is wrong: {reason_of(problem)}. Correct it.") from error
        one, value = wrong[0]
        message = f"`{one.name}=` cannot be {value!r}: {_expected(one, problem)}"
        raise InputError(message, setting=one.name) from error


def _expected(one: Setting, problem: "ErrorDetails") -> str:
    """Say what a value must be. For a number, its unit and the setting's description follow."""
    if (wanted := _NUMBER_PROBLEMS.get(problem["type"])) is None:
        return f"{reason_of(problem)}. Correct it."
    limits = [f"{limit:g}" for limit in problem.get("ctx", {}).values()]
    unit = _UNITS.get(one.name.rpartition("_")[2], "") if limits else ""
    is_item = len(problem["loc"]) > 1 and _holds(one.field.annotation, (tuple, list))
    subject = "each value, between commas," if is_item else "it"
    must = " ".join(filter(None, (subject, "must be", wanted, *limits, unit)))
    return f"{must}. {one.field.description or 'Correct it.'}"
