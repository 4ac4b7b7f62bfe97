"""Files and pages made from recordings. What only these need is imported when they are called."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from rolandic.core.api.files import (
    Classes,
    Recordings,
    as_path,
    as_text,
    channel_names,
    load_model,
    opened,
    stream_overrides,
)
from rolandic.core.api.fitting import calibrate
from rolandic.core.api.overwriting import suggesting_overwrite, written
from rolandic.core.api.temporary_files import as_files, origins
from rolandic.core.calibration.calibration import Calibration
from rolandic.core.decoding.model import Model
from rolandic.core.errors import InputError
from rolandic.core.files import check_new
from rolandic.core.io.from_mne import Raw
from rolandic.core.io.readers import find_recordings
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.plugins import load_plugins
from rolandic.core.record import settings_checked
from rolandic.core.store.store import visible_run_of
from rolandic.core.study.study import ProtocolStudy


@settings_checked()
@suggesting_overwrite()
def features(
    recording: Recording | Raw | str | Path,
    feature: str,
    out: str | Path | None = None,
    *,
    channels: Sequence[str] | None = None,
    spatial: str = "none",
    raw: bool = False,
    classes: Classes | None = None,
    model: Model | str | Path | None = None,
    overwrite: bool = False,
) -> dict[str, NDArray[Any]] | None:
    """Return a feature of every hop as named arrays, or write it in the format that `out` names."""
    from rolandic.core.analysis.feature_files import feature_arrays, feature_writer
    from rolandic.core.analysis.feature_table import feature_table

    if not isinstance(out, str | PathLike | None):
        raise InputError(f"`out` is {out!r:.40}, which is no path. Give channels as `channels=`.")
    write = None if out is None else feature_writer(Path(out))
    if out is not None and not overwrite:
        check_new(Path(out))
    table = feature_table(
        opened(recording),
        feature,
        channels=None if channels is None else channel_names(channels),
        spatial=spatial,
        raw=raw,
        classes=as_text(classes),
        model=load_model(model) if isinstance(model, str | Path) else model,
    )
    if out is None or write is None:
        return feature_arrays(table)
    written(partial(write, table), out, overwrite, [table.recording.path])
    return None


@settings_checked()
@suggesting_overwrite()
def export(
    paths: Recordings,
    to: str,
    out: str | Path,
    *,
    subject: str | None = None,
    shift_dates: bool = True,
    free_text: bool = False,
    withdrawn: bool = False,
    overwrite: bool = False,
    **reading: Any,
) -> tuple[str, ...]:
    """Write recordings or folders as `bids`, `edf` or `fif`, and return the warnings."""
    from rolandic.core.analysis.export import export_recordings
    from rolandic.core.analysis.redaction import Redaction

    if overwrite and Path(out).is_dir() and any(Path(out).iterdir()):
        raise InputError(
            f"{out} is a folder, and `overwrite=True` replaces only a file: two exports in one "
            "folder would be mixed. Delete it, or choose another name."
        )
    with as_files(paths) as sources:
        write = partial(
            export_recordings,
            sources,
            to,
            overrides=stream_overrides(**reading),
            subject=subject,
            redaction=Redaction(shift_dates, free_text, withdrawn),
        )
        kept = [*find_recordings(sources), *origins(paths)] if overwrite else []
        return written(write, out, overwrite, kept).warnings


@settings_checked()
@suggesting_overwrite()
def report(
    of: Calibration | Summary | Recording | Raw | str | Path,
    out: str | Path | None = None,
    *,
    classes: Classes | None = None,
    data_dir: str | Path | None = None,
    overwrite: bool = False,
    **reading: Any,
) -> Path:
    """Write the page of a calibration, a recording or a model's file, and return its path."""
    from rolandic.core.reports.any_file import report_on
    from rolandic.core.reports.calibration import write_calibration_report

    load_plugins()
    _check_page_name(out)
    overrides = stream_overrides(**reading)
    if isinstance(of, Summary):
        if not of.recording:
            raise InputError("This summary has no `recording`. Give the path of one to report on.")
        of = of.recording
    if isinstance(of, Recording) and visible_run_of(of):
        overrides, of = of.overrides, of.path
    if isinstance(of, str | Path):
        file = Path(of)

        def write(page: Path | None) -> Path:
            return report_on(
                file,
                page,
                classes=as_text(classes),
                overrides=overrides,
                data_dir=as_path(data_dir),
                progress=lambda doing, done: None,
            ).path

        return write(None) if out is None else written(write, out, overwrite, [file])
    given = {"classes": classes if isinstance(of, Calibration) else None, "data_dir": data_dir}
    if unused := [name for name, value in (given | reading).items() if value is not None]:
        raise InputError(f"`{unused[0]}` is for a file, not for what is in memory. Leave it out.")
    if out is None:
        raise InputError("What is in memory has no file for its report to stand by. Give `out`.")
    fitted = of if isinstance(of, Calibration) else calibrate(of, classes=classes)
    return written(partial(write_calibration_report, fitted), out, overwrite, fitted.recordings)


@settings_checked()
@suggesting_overwrite()
def report_study(
    protocol: str | Path,
    out: str | Path | None = None,
    *,
    subject: str | None = None,
    data_dir: str | Path | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the page of a protocol's study, or of one subject. The tables stand beside it."""
    from rolandic.core.reports.protocol import write_protocol_report

    load_plugins()
    _check_page_name(out)
    followed = ProtocolStudy(Path(protocol), as_path(data_dir))

    def write(page: Path | None) -> Path:
        return write_protocol_report(followed, page, subject=subject).report

    return write(None) if out is None else written(write, out, overwrite, [Path(protocol)])


@settings_checked()
@suggesting_overwrite()
def handout(
    protocol: str | Path,
    subject: str,
    out: str | Path | None = None,
    *,
    data_dir: str | Path | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the page that a study's subject can take home. It is safe to print while blinded."""
    from rolandic.core.reports.handout import write_handout

    load_plugins()
    _check_page_name(out)
    write = partial(write_handout, ProtocolStudy(Path(protocol), as_path(data_dir)), subject)
    return write(None) if out is None else written(write, out, overwrite, [Path(protocol)])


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
    paths: Recordings,
    out: str | Path,
    *,
    classes: Classes | None = None,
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
        classes=as_text(classes),
        overrides=stream_overrides(**reading),
        subject=subject,
        subject_pattern=subject_pattern,
        session_pattern=session_pattern,
        executed=executed,
    )
    chosen = find_reproduction(name).changed(dict(settings or {}))
    with as_files(paths) as files:
        cohort = run_reproduction(chosen, files, Path(out), how, jobs=jobs, scheduler=scheduler)
    page = write_reproduction_report(cohort, Path(out, f"{name}.html"))
    write_tables(cohort, page)
    return page


def _check_page_name(out: str | Path | None) -> None:
    if out is not None and Path(out).suffix.lower() not in ("", ".html", ".htm"):
        raise InputError(
            f"A report is a web page, so it cannot be named {Path(out).name}. End the name with "
            ".html. A browser can print it as a PDF."
        )
