"""The options that several commands share, and those that are made from settings."""

import inspect
from collections.abc import Callable, Mapping
from enum import Enum
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

from typer import Option

from rolandic.core.errors import InputError

if TYPE_CHECKING:
    from rolandic.core.session.settings import RunSettings
    from rolandic.core.setting import Setting
    from rolandic.core.signal.stream import StreamOverrides

Command = Callable[..., None]
Values = dict[str, Any]
"""The settings that were given, by their names."""

READING = "profile", "rate_hz", "unit", "montage", "events"
"""The settings that supply what a recording lacks."""

ShiftDates = Annotated[
    bool,
    Option("--shift-dates/--true-dates", help="Move each subject's first day to 1920."),
]
FreeText = Annotated[
    bool, Option("--free-text", help="Keep typed notes, reasons, answers and fields.")
]
Withdrawn = Annotated[bool, Option("--withdrawn", help="Keep subjects who withdrew.")]
Day = Annotated[str | None, Option(metavar="YYYY-MM-DD", help="When it was. Default: today.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object; all else goes to stderr.")]
Headless = Annotated[bool, Option("--headless", help="Open no window.")]
Unneeded = Annotated[bool, Option("--headless", hidden=True)]
"""For a command that opens no window anyway."""
Classes = Annotated[
    str | None, Option(metavar="LABEL=CLASS,...", help="Which markers are cues: T1=left,T2=right.")
]
Interval = Annotated[
    str | None,
    Option(metavar="FROM,TO", help="The seconds after each cue to use. Default: 0.5 to its end."),
]
Plugins = Annotated[
    list[Path] | None,
    Option(
        "--plugin",
        metavar="FILE",
        help="A Python file with your own task, feature, decoder or source.",
    ),
]
NoAdapt = Annotated[bool, Option("--no-adapt", help="The same as --adapt off.")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="A setting by its name, such as a plug-in's. Repeatable."
    ),
]
Protocol = Annotated[Path | None, Option(metavar="FILE", help="A study protocol (TOML) to follow.")]
Jobs = Annotated[int, Option(help="Subjects at a time; -1 is one a core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask cluster to work on.")]
DataDir = Annotated[
    Path | None, Option(metavar="DIR", help="Default: ROLANDIC_DATA, or ~/rolandic.")
]


def takes(settings: Callable[[], Mapping[str, "Setting"]]) -> Callable[[Command], Command]:
    """Give a command an option for each of these settings. Its first parameter gets their values.

    Finding the settings imports the core, so `with_setting_options` waits until it is invoked.
    """

    def mark(command: Command) -> Command:
        command.__dict__["settings"] = settings
        return command

    return mark


def takes_session(*names: str) -> Callable[[Command], Command]:
    """Give a command the options of these settings of a session, or with no name, of all."""

    def settings() -> dict[str, "Setting"]:
        from rolandic.core.session.settings import session_settings

        return {name: one for name, one in session_settings().items() if name in names or not names}

    return takes(settings)


def with_setting_options(command: Command, *, invoked: bool) -> Command:
    if "settings" not in command.__dict__:
        return command
    _, *own = inspect.signature(command).parameters.values()
    found = command.__dict__["settings"]() if invoked else {}
    settings = {name: one for name, one in found.items() if name not in {p.name for p in own}}

    @wraps(command)
    def gather(**given: Any) -> None:
        values = {name: given.pop(name) for name in settings}
        command({name: value for name, value in values.items() if value not in (None, [])}, **given)

    made = [_parameter(one) for one in sorted(settings.values(), key=lambda one: one.rare)]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*made, *own)]
    gather.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gather


def _parameter(one: "Setting") -> inspect.Parameter:
    """The option takes text, which the setting's own record checks."""
    field, option = one.field, one.option
    words = field.description or f"{one.title}."
    if field.annotation is bool:
        kind: Any = bool | None
        option += f"/--no-{option[2:]}" if one.scope == "step" else ""
    else:
        kind = list[str] | None if one.repeated else str | None
        # Each task has default times of its own.
        if isinstance(field.default, str | int | float) and "timing" not in one.path:
            words += f" Default: {field.default}."
    words += " Repeatable." if one.repeated else ""
    metavar = one.hints.get("metavar") or "|".join(_choices(field.annotation))
    made = Option(option, help=words, metavar=metavar or _unit(one.name), show_default=False)
    return inspect.Parameter(
        one.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, made]
    )


def _choices(annotation: Any) -> list[str]:
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return [str(choice.value) for choice in annotation]
    parts = get_args(annotation)
    return [word for one in parts for word in ([one] if isinstance(one, str) else _choices(one))]


def _unit(name: str) -> str:
    return "SECONDS" if name.endswith("_s") else "VALUE"


def session_of(values: Values, *, windowed: bool = False) -> "RunSettings":
    """Take the session's settings out of `values`. In a window, the default pace is real time."""
    from rolandic.core.session.settings import RunSettings, session_settings

    shared = {name: values.pop(name) for name in session_settings() if name in values}
    return RunSettings(watched=windowed).with_session({"speed": 1 if windowed else None} | shared)


def with_extras(values: Values, texts: list[str] | None, *, no_adapt: bool) -> Values:
    """Add what `--set` and `--no-adapt` say."""
    more = [("adapt", "off")] if no_adapt else []
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f'--set "{text}" has no value. Write it like feedback_s=3.')
        more.append((key.lower().replace("-", "_"), value))
    merged = dict(values)
    for name, value in more:
        if (earlier := merged.setdefault(name, value)) != value:
            raise InputError(f"`{name}=` is given as both {earlier} and {value}. Give one of them.")
    return merged


def stream_overrides(values: Values) -> "StreamOverrides":
    """Return what the `READING` options say, on top of the profile if one is given."""
    from rolandic.core.hardware.profiles import resolve_overrides

    source = session_of(dict(values)).source
    return resolve_overrides(source.profile, source.overrides)


def key_values(option: str, texts: list[str], example: str) -> dict[str, str]:
    """Read a repeatable option's KEY=VALUE pairs."""
    pairs: dict[str, str] = {}
    for key, equals, value in (text.partition("=") for text in texts):
        if not equals:
            raise InputError(f'{option} "{key}" has no value. Write it like {example}.')
        if pairs.setdefault(key, value) != value:
            raise InputError(f'{option} gives "{key}" two values. Give one.')
    return pairs


def parse_labels(text: str | None) -> tuple[str, ...]:
    return tuple(label.strip() for label in (text or "").split(",") if label.strip())


def parse_interval(text: str | None) -> tuple[float, float | None]:
    from rolandic.core.calibration.calibration import CalibrationSettings
    from rolandic.core.setting import settings_in, with_values

    known = settings_in(CalibrationSettings)
    return with_values(CalibrationSettings(), known, {"interval_s": text}).interval_s
