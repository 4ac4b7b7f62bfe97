"""Files and pages made from recordings. What only these need is imported when they are called."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rolandic.core.api.files import Paths, as_path, as_paths, load_model, opened, stream_overrides
from rolandic.core.calibration.calibration import Calibration
from rolandic.core.decoding.model import Model
from rolandic.core.errors import InputError
from rolandic.core.files import check_new
from rolandic.core.io.recording import Recording
from rolandic.core.plugins import load_plugins
from rolandic.core.record import settings_checked
from rolandic.core.study.study import ProtocolStudy


@settings_checked()
def features(
    recording: Recording | str | Path,
    feature: str,
    out: str | Path,
    *,
    channels: Sequence[str] | None = None,
    spatial: str = "none",
    raw: bool = False,
    classes: str | None = None,
    model: Model | str | Path | None = None,
) -> None:
    """Write a feature of every hop as a NumPy file."""
    from rolandic.core.analysis.feature_table import feature_table

    check_new(Path(out))
    model = load_model(model) if isinstance(model, str | Path) else model
    feature_table(
        opened(recording),
        feature,
        channels=channels,
        spatial=spatial,
        raw=raw,
        classes=classes,
        model=model,
    ).save(Path(out))


@settings_checked()
def export(
    paths: Paths,
    to: str,
    out: str | Path,
    *,
    subject: str | None = None,
    shift_dates: bool = True,
    free_text: bool = False,
    withdrawn: bool = False,
    **reading: Any,
) -> tuple[str, ...]:
    """Write recordings or folders as `bids`, `edf` or `fif`, and return the warnings."""
    from rolandic.core.analysis.export import export_recordings
    from rolandic.core.analysis.redaction import Redaction

    redaction = Redaction(shift_dates, free_text, withdrawn)
    overrides = stream_overrides(**reading)
    return export_recordings(
        as_paths(paths), to, Path(out), overrides=overrides, subject=subject, redaction=redaction
    ).warnings


@settings_checked()
def report(
    of: Calibration | str | Path,
    out: str | Path | None = None,
    *,
    classes: str | None = None,
    data_dir: str | Path | None = None,
    **reading: Any,
) -> Path:
    """Write the page of a calibration, or of a recording's or a model's file; return its path."""
    from rolandic.core.reports.any_file import report_on
    from rolandic.core.reports.calibration import write_calibration_report

    load_plugins()
    overrides = stream_overrides(**reading)
    if isinstance(of, Calibration):
        given = {"classes": classes, "data_dir": data_dir} | reading
        if unused := [name for name, value in given.items() if value is not None]:
            raise InputError(f"`{unused[0]}` is for a file, not a calibration. Leave it out.")
        if out is None:
            raise InputError("A calibration has no file for its report to stand by. Give `out`.")
        return write_calibration_report(of, Path(out))
    return report_on(
        Path(of),
        as_path(out),
        classes=classes,
        overrides=overrides,
        data_dir=as_path(data_dir),
        progress=lambda doing, done: None,
    ).path


@settings_checked()
def report_study(
    protocol: str | Path,
    out: str | Path | None = None,
    *,
    subject: str | None = None,
    data_dir: str | Path | None = None,
) -> Path:
    """Write the page of a protocol's study, or of one subject. The tables stand beside it."""
    from rolandic.core.reports.protocol import write_protocol_report

    load_plugins()
    followed = ProtocolStudy(Path(protocol), as_path(data_dir))
    return write_protocol_report(followed, as_path(out), subject=subject).report


@settings_checked()
def export_study(
    protocol: str | Path,
    out: str | Path,
    *,
    shift_dates: bool = True,
    free_text: bool = False,
    withdrawn: bool = False,
    data_dir: str | Path | None = None,
) -> tuple[str, ...]:
    """Write a protocol's study as one BIDS data set, and return the warnings."""
    from rolandic.core.analysis import study_export
    from rolandic.core.analysis.redaction import Redaction

    load_plugins()
    followed = ProtocolStudy(Path(protocol), as_path(data_dir))
    redaction = Redaction(shift_dates, free_text, withdrawn)
    return study_export.export_study(followed, Path(out), redaction=redaction).warnings


@settings_checked()
def reproduce(
    name: str,
    paths: Paths,
    out: str | Path,
    *,
    classes: str | None = None,
    settings: Mapping[str, object] | None = None,
    subject: str | None = None,
    subject_pattern: str | None = None,
    session_pattern: str | None = None,
    executed: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    **reading: Any,
) -> Path:
    """Reproduce a paper's analysis on recordings. Return its report; the tables are beside it."""
    from rolandic.core.papers.cohort import CohortSettings, run_reproduction
    from rolandic.core.papers.registry import find_reproduction
    from rolandic.core.papers.results import write_tables
    from rolandic.core.reports.papers.report import write_reproduction_report

    how = CohortSettings(
        classes=classes,
        overrides=stream_overrides(**reading),
        subject=subject,
        subject_pattern=subject_pattern,
        session_pattern=session_pattern,
        executed=executed,
    )
    chosen = find_reproduction(name).changed(dict(settings or {}))
    cohort = run_reproduction(
        chosen, as_paths(paths), Path(out), how, jobs=jobs, scheduler=scheduler
    )
    page = write_reproduction_report(cohort, Path(out, f"{name}.html"))
    write_tables(cohort, page)
    return page
