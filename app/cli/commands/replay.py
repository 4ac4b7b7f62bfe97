"""`rolandic replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import say, show_result, warn
from rolandic.core.errors import InputError

if TYPE_CHECKING:
    from rolandic.core.session.settings import ReplaySettings
    from rolandic.core.setting import Setting

_OF_SERVING = {"speed", "profile", "rate_hz", "unit", "montage", "plugins"}


def _settings() -> "dict[str, Setting]":
    from rolandic.core.session.settings import replay_settings

    return replay_settings()


@options.takes(_settings)
def replay(
    values: options.Values,
    file: Annotated[Path, Argument(help="A recording in any format that `info` reads.")],
    to_lsl: Annotated[
        bool, Option("--to-lsl", help="Decode nothing: serve the recording as live streams.")
    ] = False,
    extras: options.Settings = None,
    no_adapt: options.NoAdapt = False,
    headless: options.Headless = False,
    as_json: options.Json = False,
) -> None:
    """Play a recording through the engine, with its own model or another."""
    from rolandic.app.cli.frontend import open_frontend, window_if_possible
    from rolandic.app.cli.scores import conclude
    from rolandic.core.plugins import load_plugins
    from rolandic.core.session.settings import ReplaySettings

    load_plugins(map(Path, values.get("plugins", ())))
    values = options.with_extras(values, extras, no_adapt=no_adapt)
    windowed = not to_lsl and window_if_possible(headless=headless)
    settings = ReplaySettings(path=file, speed=1 if windowed or to_lsl else None).with_values(
        values
    )
    if to_lsl:
        if unused := values.keys() - _OF_SERVING:
            raise InputError(
                f"--to-lsl decodes nothing, so it has no use for `{min(unused)}=`. "
                "Leave out one or the other."
            )
        _serve(settings, as_json=as_json)
        return
    with open_frontend(windowed=windowed) as frontend:
        summary = frontend.run(settings)
    conclude(summary, as_json=as_json)


def _serve(settings: "ReplaySettings", *, as_json: bool) -> None:
    from contextlib import suppress
    from threading import Event

    from rolandic.core.devices.outputs.lsl_player import serve_recording
    from rolandic.core.hardware.profiles import resolve_overrides
    from rolandic.core.io.readers import open_recording

    file = settings.path
    recording = open_recording(file, resolve_overrides(settings.profile, settings.overrides))
    warn(recording.warnings)
    with suppress(KeyboardInterrupt):
        serve_recording(recording, settings.speed, Event(), say)
    fields = {"recording": file, "warnings": recording.warnings}
    show_result(fields, f"Served {file}.", as_json=as_json)
