"""Check a study's protocol, follow its progress, unblind it and report on it."""

from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.commands.protocol_reports import File, export, report
from rolandic.app.cli.terminal import show_result, warn

if TYPE_CHECKING:
    from rolandic.core.study.study import ProtocolStudy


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
    from rolandic.core.study.summary import status_of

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
