"""`rolandic reproduce`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import progress_bar, say, show_result, warn
from rolandic.core.errors import InputError

_NAMES = (
    "amplitude-phase-coherence, zero-phase, phase-interval, high-gamma or phase-locking-factor."
)


def _pattern(finds: str) -> object:
    return Option(metavar="REGEX", help=finds)


@options.takes_session(*options.READING)
def reproduce(
    values: options.Values,
    name: Annotated[str, Argument(help=_NAMES)],
    files: Annotated[list[Path], Argument(help="Recordings with cued trials, or folders of them.")],
    classes: options.Classes = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="For the report, the CSV files and what a rerun resumes from."),
    ] = None,
    interval: options.Interval = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set", metavar="KEY=VALUE", help="Change one of the paper's settings. Repeatable."
        ),
    ] = None,
    subject_pattern: Annotated[str | None, _pattern("Finds the subject in a file's name.")] = None,
    session_pattern: Annotated[str | None, _pattern("Finds the session in a file's name.")] = None,
    executed: Annotated[
        str | None, _pattern("Is in the names of files of real, not imagined, movement.")
    ] = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    subject: Annotated[str | None, Option(metavar="ID", help="All files are of this one.")] = None,
    data_dir: options.DataDir = None,
) -> None:
    """Reproduce the analysis of one of five papers on your own recordings."""
    from rolandic.core.papers.cohort import CohortSettings, run_reproduction
    from rolandic.core.papers.registry import find_reproduction
    from rolandic.core.papers.results import statistics_rows, subject_row, write_tables
    from rolandic.core.reports.papers.report import describe, write_reproduction_report
    from rolandic.core.store.store import data_folder

    changes = _parse_settings(settings or ())
    if interval is not None:
        changes["interval_s"] = options.parse_interval(interval)
    chosen = find_reproduction(name).changed(changes)
    reading = CohortSettings(
        classes=classes,
        overrides=options.stream_overrides(values),
        subject=subject,
        subject_pattern=subject_pattern,
        session_pattern=session_pattern,
        executed=executed,
    )
    out = out or data_folder(data_dir) / "studies" / name
    with progress_bar() as progress:
        cohort = run_reproduction(
            chosen, files, out, reading, jobs=jobs, scheduler=scheduler, progress=progress
        )
        progress("Drawing the report", 1)
        report = write_reproduction_report(cohort, out / f"{name}.html")
        tables = write_tables(cohort, report)
    if cohort.n_resumed:
        say(f"{cohort.n_resumed} of {len(cohort.subjects)} subjects were finished earlier.")
    warn(cohort.warnings)
    fields = {
        "reproduction": name,
        "settings": chosen.model_dump(),
        "subjects": [subject_row(s) | {"results": s.findings.results} for s in cohort.subjects],
        "statistics": statistics_rows(cohort),
        "report": report,
        "tables": tables,
        "resumed": cohort.n_resumed,
        "warnings": cohort.warnings,
    }
    text = f"{describe(cohort)}\nReport: {report}\nTables: {report.with_suffix('')}-*.csv"
    show_result(fields, text, as_json=as_json)


def _parse_settings(texts: Sequence[str]) -> dict[str, object]:
    changes: dict[str, object] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f'--set "{text}" has no value. Write it like band_hz=8,13.')
        changes[key.strip().lower().replace("-", "_")] = value.strip()
    return changes
