"""Check a study's protocol, follow its progress, unblind it and report on it."""

from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import progress_bar, show_result, warn

if TYPE_CHECKING:
    from rolandic.core.study.study import ProtocolStudy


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
    from rolandic.core.reports.protocol import write_protocol_report

    study = _study(file, data_dir, plugins)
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

    study = _study(file, data_dir, plugins)
    with progress_bar() as progress:
        done = export_study(study, out, shift_dates=shift_dates, progress=progress)
    warn(done.warnings)
    show_result(done.model_dump(), f"Wrote {len(done.files)} runs to {out}", as_json=as_json)


def check(
    file: File,
    plugins: options.Plugins = None,
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Find a protocol's mistakes before anyone comes, and tell how long its sessions take."""
    study = _study(file, data_dir, plugins)
    found = study.check()
    warn(found.warnings)
    found.refuse(file)
    lines = [f'"{study.protocol.name}" has no mistake.']
    for minutes, alike in groupby(found.lengths_s, lambda n: round(found.lengths_s[n] / 60, 1)):
        first, *others = alike
        which = f"Sessions {first} to {others[-1]}" if others else f"Session {first}"
        lines.append(f"{which}: {minutes:g} min of runs and timed breaks.")
    sessions = [{"session": n, "duration_s": length_s} for n, length_s in found.lengths_s.items()]
    fields = {"name": study.protocol.name, "sessions": sessions, "warnings": found.warnings}
    show_result(fields, "\n".join(lines), as_json=as_json)


def status(
    file: File,
    plugins: options.Plugins = None,
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Tell who is in a study, and how far each has come."""
    _show_status(_study(file, data_dir, plugins), as_json=as_json)


def unblind(
    file: File,
    subject: Annotated[
        str | None, Option(metavar="ID", help="Only this one, as in an emergency.")
    ] = None,
    reason: Annotated[str, Option(help="Why, for the study's log and report.")] = "",
    plugins: options.Plugins = None,
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Show everyone's group, or one subject's. This is logged, and cannot be undone."""
    study = _study(file, data_dir, plugins)
    study.unblind(subject, reason)
    _show_status(study, as_json=as_json)


def new(
    name: Annotated[str, Argument(help="Such as first-visit, ten-days or sham-controlled.")],
    out: Annotated[Path, Option(metavar="DIR", help="Where to put it.")] = Path(),
    as_json: options.Json = False,
) -> None:
    """Copy a shipped protocol, to change it for your own study."""
    from rolandic.core.session.protocol import copy_shipped

    path = copy_shipped(name, out)
    show_result({"protocol": path}, f"Wrote {path}. Give it a name of its own.", as_json=as_json)


protocol = (check, status, unblind, report, export, new)


def _study(file: Path, data_dir: Path | None, plugins: list[Path] | None) -> "ProtocolStudy":
    from rolandic.core.plugins import load_plugins
    from rolandic.core.study.study import ProtocolStudy

    load_plugins(plugins or ())
    return ProtocolStudy(file, data_dir)


def _show_status(study: "ProtocolStudy", *, as_json: bool) -> None:
    from rolandic.core.study.study import status_of

    found = status_of(study)
    blinded = ", blinded" if found.blinded else ""
    lines = [f'"{found.name}" in {study.store.root}: {len(found.subjects)} enrolled{blinded}.']
    for one in found.subjects:
        facts = [
            f"{one.sessions_done} of {found.sessions} sessions",
            one.unfinished and f"session {one.unfinished} is unfinished",
            one.withdrawn and "withdrawn",
            one.group and f"group {one.group}",
        ]
        lines.append(f"  {one.subject}: {', '.join(str(fact) for fact in facts if fact)}")
    show_result(found.model_dump(mode="json"), "\n".join(lines), as_json=as_json)
