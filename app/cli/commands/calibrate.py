"""`rolandic calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import show_result, warn
from rolandic.core.errors import InputError

if TYPE_CHECKING:
    from rolandic.core.setting import Setting


def _settings() -> "dict[str, Setting]":
    from rolandic.core.session.settings import CALIBRATE, session_settings, task_settings

    own = task_settings(CALIBRATE)
    return session_settings() | {name: own[name] for name in own if name != "arm"}


@options.takes(_settings)
def calibrate(
    values: options.Values,
    files: Annotated[list[Path] | None, Argument(help="Recordings with cued trials.")] = None,
    out: Annotated[Path | None, Option(help="A copy of the model, with its report.")] = None,
    yes: Annotated[
        bool, Option("--yes", help="Make it current even if the recordings are another subject's.")
    ] = False,
    protocol: options.Protocol = None,
    headless: options.Headless = False,
    as_json: options.Json = False,
) -> None:
    """Fit a model to recordings, or to cued trials on a live source."""
    from rolandic.app.cli import calibrating
    from rolandic.app.cli.frontend import Terminal, open_frontend, wants_window
    from rolandic.core.calibration.calibration import CalibrationSettings
    from rolandic.core.session.protocol_steps import lone_step
    from rolandic.core.session.settings import CALIBRATE
    from rolandic.core.setting import settings_in

    if bool(files) == bool("source" in values or (protocol and not files)):
        raise InputError("Give either recordings to calibrate on, or a --source such as sim.")
    shared = options.session_of(values, windowed=not (headless or files))
    if files and (unused := values.keys() - settings_in(CalibrationSettings)):
        raise InputError(
            f"`{min(unused)}=` is for cues on a `source=`, and these are recordings. Leave it out."
        )
    settings = lone_step(CALIBRATE, shared, values, protocol)
    job = calibrating.CalibrationJob(settings, out, confirmed=yes)
    if files:
        result = job.on_files(Terminal(), files, values.get("classes"), shared.source)
    else:
        with open_frontend(windowed=wants_window(headless=headless)) as frontend:
            result = job.on_source(frontend)
    result = result.asked()
    warn(result.warnings)
    show_result(result.fields(), result.describe(), as_json=as_json)
