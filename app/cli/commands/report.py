"""`rolandic report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import progress_bar, show_result, warn


def report(
    file: Annotated[Path, Argument(help="A run, a cued recording, a model or a subject's folder.")],
    out: Annotated[
        Path | None,
        Option(
            metavar="PAGE.html",
            help="Default: beside one of Rolandic's recordings, and else in the data folder.",
        ),
    ] = None,
    classes: options.Classes = None,
    plugins: options.Plugins = None,
    as_json: options.Json = False,
    profile: options.Profile = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    montage: options.Montage = None,
    data_dir: options.DataDir = None,
) -> None:
    """Write an HTML page about a run, a subject, or how well a recording's classes differ."""
    from rolandic.core.plugins import load_plugins
    from rolandic.core.reports.any_file import report_on

    load_plugins(plugins or ())
    overrides = options.stream_overrides(rate, unit, montage, profile)
    with progress_bar() as progress:
        made = report_on(
            file, out, classes=classes, overrides=overrides, data_dir=data_dir, progress=progress
        )
    warn(made.warnings)
    fields = {"report": made.path, "kind": made.kind, "warnings": made.warnings}
    show_result(fields, f"Report: {made.path}", as_json=as_json)
