"""`rolandic replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import say, show_result, warn
from rolandic.core.errors import InputError

if TYPE_CHECKING:
    from rolandic.core.signals.stream import StreamOverrides


def replay(
    file: Annotated[Path, Argument(help="A recording in any format that `info` reads.")],
    model: options.Model = None,
    classes: options.Classes = None,
    adapt: options.Adapt = None,
    no_adapt: options.NoAdapt = False,
    verify: Annotated[
        bool, Option("--verify", help="Recompute every value and decision, and compare.")
    ] = False,
    to_lsl: Annotated[
        bool, Option("--to-lsl", help="Decode nothing: serve the recording as live streams.")
    ] = False,
    interval: options.Interval = None,
    mode: options.HandMode = None,
    threshold: options.Threshold = None,
    false_per_minute: options.FalsePerMinute = None,
    task: Annotated[str | None, Option(metavar="NAME", help="Play the cues as this task.")] = None,
    settings: options.Settings = None,
    without: options.Without = None,
    prior: options.Prior = None,
    outputs: options.Outputs = None,
    arm: options.Arm = False,
    plugins: options.Plugins = None,
    headless: options.Headless = False,
    seed: Annotated[
        int | None, Option(hidden=True, help="A replay draws no random number.")
    ] = None,
    speed: options.Speed = None,
    as_json: options.Json = False,
    profile: options.Profile = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    montage: options.Montage = None,
    subject: options.Subject = None,
    data_dir: options.DataDir = None,
) -> None:
    """Play a recording through the engine, with its own model or another."""
    overrides = options.stream_overrides(rate, unit, montage, profile)
    if to_lsl:
        if verify or outputs:
            raise InputError(
                "--to-lsl decodes nothing, so it cannot --verify or feed an --output. "
                "Leave out one or the other."
            )
        _serve(file, overrides, options.parse_speed(speed, real_time=True), as_json=as_json)
        return
    from rolandic.app.cli.frontend import open_frontend, window_if_possible
    from rolandic.app.cli.scores import conclude
    from rolandic.core.runs.plan import ReplayPlan

    windowed = window_if_possible(headless=headless)
    asked = {"mode": mode, "threshold": threshold, "false_per_minute": false_per_minute}
    asked |= options.parse_settings(settings)
    plan = ReplayPlan(
        path=file,
        model=model,
        prior=prior,
        classes=classes,
        adapt=options.parse_adapt(adapt, no_adapt),
        verify=verify,
        interval_s=options.parse_interval(interval),
        task=task,
        options={name: value for name, value in asked.items() if value is not None},
        without=options.parse_labels(without),
        outputs=tuple(outputs or ()),
        armed=arm,
        plugins=tuple(plugins or ()),
        speed=options.parse_speed(speed, real_time=windowed),
        overrides=overrides,
        subject=subject,
        data_dir=data_dir,
    )
    with open_frontend(windowed=windowed) as frontend:
        summary = frontend.run(plan)
    conclude(summary, as_json=as_json)


def _serve(file: Path, overrides: "StreamOverrides", speed: float | None, *, as_json: bool) -> None:
    from contextlib import suppress
    from threading import Event

    from rolandic.core.outputs.lsl_player import serve_recording
    from rolandic.core.recordings.readers import open_recording

    recording = open_recording(file, overrides)
    warn(recording.warnings)
    with suppress(KeyboardInterrupt):
        serve_recording(recording, speed, Event(), say)
    fields = {"recording": file, "warnings": recording.warnings}
    show_result(fields, f"Served {file}.", as_json=as_json)
