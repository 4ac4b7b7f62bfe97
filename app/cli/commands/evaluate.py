"""`rolandic evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import progress_bar, show_result, warn

if TYPE_CHECKING:
    from rolandic.core.setting import Setting

_DECODER_HELP = (
    "A decoder to calibrate, such as auto, csp or MODULE:FUNCTION; prior, which needs no "
    'calibration; or a model\'s file. Its own settings may follow: "csp window_s=1 adapt=off". '
    "Repeatable. Default: auto."
)


def _settings() -> dict[str, "Setting"]:
    from rolandic.core.evaluation.settings import evaluation_settings
    from rolandic.core.session.settings import session_settings

    return evaluation_settings() | {name: session_settings()[name] for name in options.READING}


@options.takes(_settings)
def evaluate(
    values: options.Values,
    files: Annotated[list[Path], Argument(help="Recordings with cued trials, or folders of them.")],
    decoders: Annotated[
        list[str] | None, Option("--decoder", metavar="NAME", help=_DECODER_HELP)
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR|FILE.html",
            help="For the report and its CSV files. Default: in the data folder.",
        ),
    ] = None,
    no_adapt: options.NoAdapt = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
) -> None:
    """Score decoders side by side on many people's recordings, as they would have run live."""
    from rolandic.core.evaluation import evaluation
    from rolandic.core.evaluation.settings import parse_evaluation
    from rolandic.core.reports import evaluation as reports
    from rolandic.core.store.privacy import EVALUATIONS, make_private_folder
    from rolandic.core.store.store import data_folder
    from rolandic.core.workers import Workers

    reading = {name: values.pop(name) for name in options.READING if name in values}
    values = options.with_extras(values, None, no_adapt=no_adapt)
    settings, candidates = parse_evaluation(decoders or ["auto"], values)
    settings = settings.replace(overrides=options.stream_overrides(reading))
    subjects = evaluation.find_subjects(files, settings)
    place = out or data_folder(data_dir) / EVALUATIONS
    reports.page_path(place)  # Refused now, and not after the work.
    if out is None:
        make_private_folder(place)
    with progress_bar() as progress:
        workers = Workers(jobs, scheduler)
        done = evaluation.evaluate(subjects, candidates, settings, workers, progress)
        progress("Drawing the report", 1)
        report = reports.write_evaluation_report(done, place)
    warn(done.warnings)
    fields = {name: done.rows(name) for name in ("results", "means", "comparisons")}
    tables = reports.table_paths(report)
    more = {"report": report, "tables": tables, "simulated": done.simulated}
    text = f"{reports.describe(done)}\n\nReport: {report}\nTables: {report.with_suffix('')}-*.csv"
    show_result(fields | more | {"warnings": done.warnings}, text, as_json=as_json)
