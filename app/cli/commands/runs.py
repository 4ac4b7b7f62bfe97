"""The commands that record or replay runs. `cursor`, `hand` and `free` come from the registry."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.options import Values, takes
from rolandic.app.cli.terminal import say, show_result, warn
from rolandic.core.errors import InputError, RunError

if TYPE_CHECKING:
    from rolandic.core.session.settings import ReplaySettings
    from rolandic.core.setting import Setting


def _settings_of(*tasks: str) -> "dict[str, Setting]":
    """Return those of these tasks, or of all, and those of the session."""
    from rolandic.core.session.settings import session_settings, task_settings
    from rolandic.core.tasks.registry import TASKS

    found = session_settings()
    for name in tasks or TASKS:
        found |= {key: one for key, one in task_settings(name).items() if key not in found}
    return found


@takes(_settings_of)
def run(
    values: Values,
    task: Annotated[str, Argument(help="cursor, bar, targets, pursuit, hand, rest...")],
    extras: options.Settings = None,
    no_adapt: options.NoAdapt = False,
    protocol: options.Protocol = None,
    headless: options.Headless = False,
    as_json: options.Json = False,
) -> None:
    """Run any task by its name, and save the recording and the adapted model."""
    from rolandic.app.cli.frontend import gather_into, open_frontend, wants_window
    from rolandic.app.cli.scores import conclude, conclude_several
    from rolandic.core.io.run_file.summary import Summary
    from rolandic.core.plugins import load_plugins
    from rolandic.core.session.protocol_steps import lone_step
    from rolandic.core.tasks.registry import find_task

    shared = options.session_of(values, windowed=not headless)
    values = options.with_extras(values, extras, no_adapt=no_adapt)
    load_plugins(shared.plugins)
    settings = lone_step(find_task(task).name, shared, values, protocol)
    summaries: list[Summary] = []
    with open_frontend(windowed=wants_window(headless=headless)) as frontend:
        try:
            last = frontend.run(settings, watch=gather_into(summaries))
        except (InputError, RunError):
            if summaries:  # A later run was refused, and the earlier ones still count.
                conclude_several(summaries, as_json=as_json)
            raise
    if "runs" in values:
        conclude_several([*summaries[:-1], last], as_json=as_json)
    else:
        conclude(last, as_json=as_json)


def _command(task: str, summary: str) -> options.Command:
    @takes(lambda: _settings_of(task))
    def command(
        values: Values,
        centre_out: Annotated[
            bool,
            Option(
                "--centre-out",
                help="Two dimensions, with a target for each class.",
                hidden=task != "cursor",
            ),
        ] = False,
        extras: options.Settings = None,
        no_adapt: options.NoAdapt = False,
        protocol: options.Protocol = None,
        headless: options.Headless = False,
        as_json: options.Json = False,
    ) -> None:
        if centre_out and task != "cursor":
            raise InputError("--centre-out is for `rolandic cursor`. Leave it out.")
        name = "centre-out" if centre_out else task
        run(values, name, extras, no_adapt, protocol, headless, as_json)

    command.__name__, command.__doc__ = task, summary
    return command


cursor = _command("cursor", "Run the cursor task, and save the recording and the adapted model.")
hand = _command(
    "hand",
    "Run the hand, which closes, opens or lifts. With no model it trains on its first 20 trials.",
)
free = _command("free", "Decode with no trials, to drive your own application through --output.")


def _calibration_settings() -> "dict[str, Setting]":
    from rolandic.core.session.settings import CALIBRATE, session_settings, task_settings

    own = task_settings(CALIBRATE)
    return session_settings() | {name: own[name] for name in own if name != "arm"}


@options.takes(_calibration_settings)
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
    result = result.confirm_promotion()
    warn(result.warnings)
    show_result(result.fields(), result.describe(), as_json=as_json)


_TO_LSL_SETTINGS = {"speed", "profile", "rate_hz", "unit", "montage", "events", "plugins"}


def _replay_settings() -> "dict[str, Setting]":
    from rolandic.core.session.settings import replay_settings

    return replay_settings()


@options.takes(_replay_settings)
def replay(
    values: options.Values,
    file: Annotated[Path, Argument(help="A recording in any format that `info` reads.")],
    compare: Annotated[
        list[str] | None,
        Option(
            metavar="WHAT",
            help="Also play a model's file, prior, own or a decoder, with any settings, like "
            '"csp adapt=off". Repeatable. It opens no window.',
        ),
    ] = None,
    calibration: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Fit the compared decoders to this recording. Repeatable. "
            "Default: to the first half of the trials.",
        ),
    ] = None,
    to_lsl: Annotated[
        bool, Option("--to-lsl", help="Decode nothing: serve the recording as live streams.")
    ] = False,
    extras: options.Settings = None,
    no_adapt: options.NoAdapt = False,
    headless: options.Headless = False,
    as_json: options.Json = False,
) -> None:
    """Play a recording through the engine, with its own model or another."""
    from rolandic.app.cli.frontend import Terminal, open_frontend, window_if_possible
    from rolandic.app.cli.scores import conclude, conclude_comparison
    from rolandic.core.plugins import load_plugins
    from rolandic.core.session.settings import ReplaySettings

    load_plugins(map(Path, values.get("plugins", ())))
    values = options.with_extras(values, extras, no_adapt=no_adapt)
    compares = bool(compare or calibration)
    windowed = not (to_lsl or compares) and window_if_possible(headless=headless)
    settings = ReplaySettings(path=file, speed=1 if windowed or to_lsl else None).with_values(
        values
    )
    if to_lsl:
        if unused := {*values, *["compare"] * compares} - _TO_LSL_SETTINGS:
            raise InputError(
                f"--to-lsl decodes nothing, so it has no use for `{min(unused)}=`. "
                "Leave out one or the other."
            )
        _serve(settings, as_json=as_json)
        return
    if compares:
        from rolandic.core.evaluation.replay_comparison import compare_replays

        work = partial(compare_replays, settings, compare or (), calibration or ())
        conclude_comparison(Terminal().wait("Comparing", work), as_json=as_json)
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
