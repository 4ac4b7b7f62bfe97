"""`rolandic protocol report` and `rolandic protocol export`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import progress_bar, show_result, warn

File = Annotated[Path, Argument(help="A protocol's file, or a shipped one's name.")]


def report(
    file: File,
    subject: Annotated[str | None, Option(metavar="ID", help="Report on this one alone.")] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR|PAGE.html", help="Default: a new folder in the data folder."),
    ] = None,
    plugins: options.Plugins = None,
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Write a study's report, with tables of its trials, runs, sessions and answers."""
    from rolandic.core.plugins import load_plugins
    from rolandic.core.reports.protocol import write_protocol_report
    from rolandic.core.study.study import ProtocolStudy

    load_plugins(plugins or ())
    study = ProtocolStudy(file, data_dir)
    with progress_bar() as progress:
        made = write_protocol_report(study, out, subject=subject, progress=progress)
    lines = [f"Report: {made.report}", *(f"Table: {table}" for table in made.tables)]
    show_result(asdict(made), "\n".join(lines), as_json=as_json)


def export(
    file: File,
    out: Annotated[Path, Option(metavar="DIR", help="A new folder.")],
    shift_dates: Annotated[
        bool, Option("--shift-dates", help="Move each subject's first day to 1 January 1920.")
    ] = False,
    plugins: options.Plugins = None,
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Write a study as one BIDS data set."""
    from rolandic.core.analysis.study_export import export_study
    from rolandic.core.plugins import load_plugins
    from rolandic.core.study.study import ProtocolStudy

    load_plugins(plugins or ())
    study = ProtocolStudy(file, data_dir)
    with progress_bar() as progress:
        done = export_study(study, out, shift_dates=shift_dates, progress=progress)
    warn(done.warnings)
    show_result(done.model_dump(), f"Wrote {len(done.files)} runs to {out}", as_json=as_json)
