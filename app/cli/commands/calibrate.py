"""`rolandic calibrate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import show_result, warn
from rolandic.core.errors import InputError


def calibrate(
    files: Annotated[list[Path] | None, Argument(help="Recordings with cued trials.")] = None,
    source: options.Source = None,
    classes: options.Classes = None,
    decoder: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="auto (default), ar, fft, plv, csp, csp:high, coherence, piv, plf, swlda:A+B, or "
            "electrodes and frequencies such as manual:C3@12+C4@12.",
        ),
    ] = None,
    out: Annotated[Path | None, Option(help="A copy of the model, with its report.")] = None,
    trials: options.Trials = None,
    channels: Annotated[
        str | None, Option(metavar="C3,C4,...", help="Use only these channels.")
    ] = None,
    without: options.Without = None,
    interval: options.Interval = None,
    prior: options.Prior = None,
    best_pair: Annotated[
        bool, Option("--best-pair", help="Of three or more classes, keep the two that work best.")
    ] = False,
    yes: Annotated[
        bool, Option("--yes", help="Make it current even if the recordings are another subject's.")
    ] = False,
    protocol: options.Protocol = None,
    plugins: options.Plugins = None,
    headless: options.Headless = False,
    seed: options.Seed = None,
    speed: options.Speed = None,
    as_json: options.Json = False,
    profile: options.Profile = None,
    port: options.Port = None,
    cues: options.Cues = None,
    streams: options.Streams = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    montage: options.Montage = None,
    subject: options.Subject = None,
    data_dir: options.DataDir = None,
) -> None:
    """Fit a model to recordings, or to cued trials on a live source."""
    from rolandic.app.cli import calibrating
    from rolandic.app.cli.frontend import Terminal, open_frontend, wants_window
    from rolandic.core.plugins import load_plugins
    from rolandic.core.sessions.requests import calibration_settings, plan_run
    from rolandic.core.tasks.shipped import cue

    if bool(files) == bool(source or (protocol and not files)):
        raise InputError("Give either recordings to calibrate on, or a --source such as sim.")
    load_plugins(plugins or ())
    overrides = options.stream_overrides(rate, unit, montage)
    settings = calibration_settings(
        protocol,
        classes=classes,
        decoder=decoder,
        interval_s=options.parse_interval(interval),
        channels=options.parse_labels(channels) or None,
        without=options.parse_labels(without),
        prior=prior,
        best_pair=best_pair,
    )
    job = calibrating.CalibrationJob(settings, subject, data_dir, out, confirmed=yes)
    if files:
        if trials:
            warn(["--trials is for a --source. All the trials of a recording are used."])
        result = job.on_files(Terminal(), files, profile, overrides)
    else:
        plan = plan_run(
            cue.TASK.name,
            {"trials": trials},
            options.source_settings(source, profile, port, cues, overrides, streams),
            protocol,
            classes=classes,
            decoder=settings.decoder,
            channels=settings.channels or (),
            speed=options.parse_speed(speed, real_time=not headless),
            plugins=tuple(plugins or ()),
            subject=subject,
            data_dir=data_dir,
            seed=seed,
            watched=not headless,
        )
        with open_frontend(windowed=wants_window(headless=headless)) as frontend:
            result = job.on_source(frontend, plan)
    result = result.asked()
    warn(result.warnings)
    show_result(result.fields(), result.describe(), as_json=as_json)
