"""Check a study's protocol, follow its progress, enter scores, audit, unblind and report."""

import sys
from dataclasses import asdict
from getpass import getpass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import progress_bar, say, show_result, warn
from rolandic.core.errors import InputError

if TYPE_CHECKING:
    from rolandic.core.study.study import ProtocolStudy


File = Annotated[Path, Argument(help="A protocol's file, or a shipped one's name.")]
By = Annotated[str, Option(metavar="NAME", help="Who does it. Your account is logged too.")]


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
    """Write a study's report, with tables of its trials, runs, sessions, answers and scores."""
    from rolandic.core.reports.protocol import write_protocol_report

    study = _study(file, data_dir, plugins)
    with progress_bar() as progress:
        made = write_protocol_report(study, out, subject=subject, progress=progress)
    lines = [f"Report: {made.report}", *(f"Table: {table}" for table in made.tables)]
    lines += [f"Figures: {figure.parent}" for figure in made.figures[:1]]
    show_result(asdict(made), "\n".join(lines), as_json=as_json)


def handout(
    file: File,
    subject: Annotated[str, Option(metavar="ID", help="Whose page it is.")],
    out: Annotated[
        Path | None, Option(metavar="DIR|PAGE.html", help="Default: in the subject's folder.")
    ] = None,
    plugins: options.Plugins = None,
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Write one plain page that a subject can take home. It reveals no group."""
    from rolandic.core.reports.handout import write_handout

    page = write_handout(_study(file, data_dir, plugins), subject, out)
    show_result({"handout": page}, f"Take-home page: {page}", as_json=as_json)


def export(
    file: File,
    out: Annotated[Path, Option(metavar="DIR", help="A new folder.")],
    shift_dates: options.ShiftDates = True,
    free_text: options.FreeText = False,
    withdrawn: options.Withdrawn = False,
    plugins: options.Plugins = None,
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Write a study as one BIDS data set."""
    from rolandic.core.analysis.redaction import Redaction
    from rolandic.core.analysis.study_export import export_study

    study = _study(file, data_dir, plugins)
    with progress_bar() as progress:
        redaction = Redaction(shift_dates, free_text, withdrawn)
        done = export_study(study, out, redaction=redaction, progress=progress)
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
    from rolandic.core.study.findings import lengths_in_words

    study = _study(file, data_dir, plugins)
    found = study.check()
    warn(found.warnings)
    found.refuse(file)
    lines = [f'"{study.protocol.name}" has no mistake.']
    lines += [f"{one} of runs and timed breaks." for one in lengths_in_words(found.lengths_s)]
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


def assess(
    file: File,
    subject: Annotated[str | None, Option(metavar="ID", help="Default: list everyone's.")] = None,
    visit: Annotated[str, Option(metavar="NAME", help="Such as baseline.")] = "",
    scores: Annotated[
        list[str] | None,
        Option("--score", metavar="NAME=VALUE", help="No value takes it back. Repeatable."),
    ] = None,
    by: Annotated[str, Option(metavar="NAME", help="Who assessed, or who corrects.")] = "",
    day: options.Day = None,
    reason: Annotated[str, Option(help="Why a score that was entered is changed.")] = "",
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Enter an assessor's scores, or list them. Nothing that it shows reveals a group."""
    from rolandic.core.study import assessing

    study = _study(file, data_dir, None)
    if scores and subject and visit:
        typed = options.key_values("--score", scores, "fugl_meyer=32")
        sheets = [assessing.assess(study, subject, visit, typed, by=by, day=day, reason=reason)]
        warn(sheets[0].warnings)
    elif scores or visit or by or day or reason:
        raise InputError("To enter scores, give --subject ID, --visit NAME and --score NAME=VALUE.")
    else:
        sheets = assessing.score_sheets(study, [subject] if subject else [])
    plan, lines = study.protocol.assessments, []
    for sheet in sheets if plan.questions else ():
        lines.append(sheet.subject + ", not yet enrolled" * (not sheet.enrolled))
        for name in plan.visits:
            found = sheet.at(name)
            each = (
                f"{q.name} {found[q.name].text if q.name in found else 'missing'}"
                for q in plan.questions
            )
            made = dict.fromkeys(f"{one.day}, {one.assessor}" for one in found.values())
            words = f"{', '.join(each)} ({'; '.join(made)})" if found else "no score"
            lines.append(f"  {name}: {words}")
    fields = {"name": study.protocol.name, "sheets": [s.model_dump(mode="json") for s in sheets]}
    show_result(fields, "\n".join(lines) or "Nobody is due for an assessment.", as_json=as_json)


def audit(
    file: File,
    accept: Annotated[
        list[str] | None, Option(metavar="ID", help="Accept this problem as it is. Repeatable.")
    ] = None,
    reason: Annotated[str, Option(help="Why it is accepted, for the study's report.")] = "",
    by: By = "",
    plugins: options.Plugins = None,
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Check a study's folder against its journals. The exit status is 1 if there is a problem."""
    from rolandic.core.wording import counted

    study = _study(file, data_dir, plugins)
    if accept:
        study.accept(accept, reason, by)
    elif reason:
        raise InputError("--reason goes with --accept ID. Name the problem that you accept.")
    found = study.audit()
    checked = f"{counted(found.n_subjects, 'subject')} and {counted(found.n_runs, 'run')}"
    verdict = counted(len(found.problems), "problem") if found.problems else "no problem"
    lines = [f'"{found.name}" in {study.store.root}, with {checked}: {verdict}.']
    lines += [f"  {problem.in_words()}" for problem in found.problems]
    if any(problem.acceptable for problem in found.problems):
        lines.append("To accept one that cannot be mended, add --accept ID --reason TEXT.")
    lines += [f"Accepted: [{one.id}] {one.kind}, {one.file}" for one in found.accepted]
    lines += [f"Note: {note}" for note in found.notes]
    show_result(found.model_dump(mode="json"), "\n".join(lines), as_json=as_json)
    if found.problems:
        raise Exit(1)


def unblind(
    file: File,
    everyone: Annotated[bool, Option("--all", help="Everyone, as at the study's end.")] = False,
    subject: Annotated[
        str | None, Option(metavar="ID", help="Only this one, as in an emergency.")
    ] = None,
    reason: Annotated[str, Option(help="Why, for the study's log and report.")] = "",
    by: By = "",
    yes: Annotated[bool, Option("--yes", help="Unblind without asking.")] = False,
    plugins: options.Plugins = None,
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Show everyone's group, or one subject's. This is logged, and cannot be undone."""
    if everyone == (subject is not None):
        raise InputError("Say who is to be unblinded: give either --subject ID or --all.")
    study = _study(file, data_dir, plugins)
    say(study.unblinding_in_words(subject))
    if not yes:
        if headless or not _at_a_terminal():
            raise InputError("Nobody was unblinded. It cannot be undone, so confirm it with --yes.")
        say("To go on, type yes:")
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise InputError("Nobody was unblinded, since you did not type yes.")
    secret = _secret("The study's passphrase") if study.has_passphrase else ""
    study.unblind(subject, reason, by=by, passphrase=secret)
    _show_status(study, as_json=as_json)


def passphrase(
    file: File,
    by: By = "",
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Set or change the passphrase that unblinding needs. It is asked for, or read from a pipe."""
    study = _study(file, data_dir, None)
    old = _secret("The present passphrase") if study.has_passphrase else ""
    secret = _secret("The new passphrase")
    if _at_a_terminal() and _secret("The same again") != secret:
        raise InputError("The two differ, so nothing was changed. Try again.")
    study.set_passphrase(secret, old, by)
    text = "Unblinding now needs this passphrase. Keep a sealed copy at hand for an emergency."
    show_result({"name": study.protocol.name}, text, as_json=as_json)


def new(
    name: Annotated[str, Argument(help="Such as first-visit, ten-days or sham-controlled.")],
    out: Annotated[Path, Option(metavar="DIR", help="Where to put it.")] = Path(),
    as_json: options.Json = False,
) -> None:
    """Copy a shipped protocol, to change it for your own study."""
    from rolandic.core.session.protocol import copy_shipped

    path = copy_shipped(name, out)
    show_result({"protocol": path}, f"Wrote {path}. Give it a name of its own.", as_json=as_json)


protocol = (check, status, assess, audit, passphrase, unblind, report, handout, export, new)


def _at_a_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def _secret(prompt: str) -> str:
    """It is no option, since the shell's history would keep that."""
    try:
        return getpass(f"{prompt}: ") if _at_a_terminal() else sys.stdin.readline().strip()
    except (AttributeError, EOFError, OSError):  # There is no standard input.
        return ""


def _study(file: Path, data_dir: Path | None, plugins: list[Path] | None) -> "ProtocolStudy":
    from rolandic.core.plugins import load_plugins
    from rolandic.core.study.study import ProtocolStudy

    load_plugins(plugins or ())
    return ProtocolStudy(file, data_dir)


def _show_status(study: "ProtocolStudy", *, as_json: bool) -> None:
    from rolandic.core.study.status import status_of

    found = status_of(study)
    warn(problem.in_words() for problem in found.problems)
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
