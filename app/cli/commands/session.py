"""`rolandic session`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import show_result, warn

if TYPE_CHECKING:
    from rolandic.core.session.settings import StudySettings
    from rolandic.core.study.status import SessionSummary


@options.takes_session()
def session(
    values: options.Values,
    protocol: Annotated[Path, Argument(help="A protocol's file, or a shipped one's name.")],
    subject: Annotated[str, Option(metavar="ID", help="Whose session. A new ID is enrolled.")],
    headless: options.Headless = False,
    as_json: options.Json = False,
) -> None:
    """Do a subject's next session of a protocol, or the rest of an unfinished one."""
    from rolandic.core.plugins import load_plugins
    from rolandic.core.session.settings import StudySettings
    from rolandic.core.study.status import summarise_session
    from rolandic.core.study.study import ProtocolStudy

    shared = options.session_of(values | {"subject": subject}, windowed=not headless)
    load_plugins(shared.plugins)
    settings, study = (
        StudySettings(protocol=protocol, shared=shared),
        ProtocolStudy(protocol, shared.data_dir),
    )
    number = study.admit(subject)
    verdicts: dict[str, str] = {}
    if headless:
        verdicts = _in_the_terminal(settings)
    else:
        from rolandic.app.gui.launch import open_console

        open_console(shared.data_dir, protocol, shared.plugins, settings)
    summary = summarise_session(study, subject, number)
    warn(summary.warnings)
    show_result(summary.model_dump(mode="json"), _in_words(summary, verdicts), as_json=as_json)


def _in_the_terminal(settings: "StudySettings") -> dict[str, str]:
    """Return each calibration's verdict, by the name of its last recording."""
    from rolandic.app.cli.calibrating import with_report
    from rolandic.app.cli.frontend import Terminal
    from rolandic.app.cli.terminal import say
    from rolandic.core.session.updates import Calibrated, Update
    from rolandic.core.study.following import follow_protocol

    verdicts = {}

    def report(update: Update) -> None:
        if isinstance(update, Calibrated):
            reported = with_report(update.saved)
            warn(reported.warnings)
            say(reported.describe())
            calibration = update.saved.calibration
            verdicts[calibration.recordings[-1].name] = calibration.verdict

    with Terminal().linked(report, live=True) as link:
        follow_protocol(settings, link)
    return verdicts


def _in_words(summary: "SessionSummary", verdicts: dict[str, str]) -> str:
    from rolandic.app.cli.scores import describe

    state = "is complete" if summary.complete else "is unfinished; this command goes on with it"
    lines = [f"Session {summary.session} of {summary.subject} {state}."]
    for step in summary.steps:
        lines.append(f"\n{step.title}: {step.status}. {step.reason}".rstrip())
        lines += ["  " + describe(run).replace("\n", "\n  ") for run in step.runs]
        names = (run.recording.name for run in step.runs if run.recording)
        lines += [f"  {verdicts[name]}" for name in names if name in verdicts]
    return "\n".join(lines)
