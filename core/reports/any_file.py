"""Choose the kind of report for a recording, a model or a subject's folder, and its path."""

import os
from dataclasses import dataclass, replace
from itertools import chain, count
from pathlib import Path
from typing import Literal

from rolandic.core.calibration.calibration import CalibrationSettings, calibrate
from rolandic.core.decoding.model import load_model
from rolandic.core.errors import InputError
from rolandic.core.files import check_new, write_new
from rolandic.core.io.arrays.class_folders import has_class_folders
from rolandic.core.io.readers import open_recording
from rolandic.core.progress import Progress
from rolandic.core.reports.calibration import write_calibration_report
from rolandic.core.reports.run import write_run_report
from rolandic.core.reports.subject import write_subject_report
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.store.store import Subject, data_folder, visible_run_of
from rolandic.core.tasks.registry import recorded_task
from rolandic.core.text import reading
from rolandic.core.win32 import can_write_in

_FITTING_SHARE = 0.7


@dataclass(frozen=True)
class ReportFile:
    """A report that was written, and which kind it is."""

    path: Path
    kind: Literal["run", "calibration", "subject"]
    warnings: tuple[str, ...] = ()


def report_on(
    file: Path,
    out: Path | None,
    *,
    classes: str | None,
    overrides: StreamOverrides,
    data_dir: Path | None,
    progress: Progress,
) -> ReportFile:
    """Report on a run with feedback as it was played, and on any other cues by calibrating.

    `classes` asks for the second kind whatever the run. No model is saved. A subject's folder
    gets that subject's report.
    """
    if out:
        check_new(out)
    if file.is_dir() and not (classes or has_class_folders(file)):
        subject = Subject(file.resolve())
        return ReportFile(write_subject_report(subject, out, progress=progress), "subject")
    if not file.is_dir() and _is_json(file):
        return _of_model(file, out)
    recording = open_recording(file, overrides)
    run = visible_run_of(recording)
    beside = run and can_write_in(file.parent)
    out = out or free_report_name((file.parent if beside else data_folder(data_dir)) / file.name)
    warnings = recording.warnings
    task = recorded_task(run.summary.task) if run else None
    if classes or not task or task.calibrates:
        settings = CalibrationSettings(classes=classes)
        try:
            calibration = calibrate(
                [recording], settings, lambda doing, done: progress(doing, _FITTING_SHARE * done)
            )
        except InputError as error:
            if classes or not task:
                raise
            warnings += (f"This is the report of the run, as it cannot be calibrated on. {error}",)
        else:
            model = calibration.model.with_origin(subject=run and run.subject)
            progress("Drawing the report", _FITTING_SHARE)
            path = write_calibration_report(replace(calibration, model=model), out)
            return ReportFile(path, "calibration", calibration.warnings)
    progress("Drawing the report", 0.0)
    return ReportFile(write_run_report(file, out), "run", warnings)


def _is_json(file: Path) -> bool:
    with reading(file, "recording or model"), file.open("rb") as opened:
        return opened.read(64).lstrip().startswith(b"{")


def _of_model(file: Path, out: Path | None) -> ReportFile:
    """A model holds no trials, so its only report is the one that its calibration wrote."""
    load_model(file)
    page = file.with_suffix(".html")
    if page == file or not page.is_file():
        raise InputError(
            f"There is no report beside the model {file}, and a model holds no trials to make one "
            "from. Give the recording that it was calibrated or adapted on."
        )
    if out:
        with reading(page, "report"):
            page = write_new(out, page.read_bytes())
    return ReportFile(page, "calibration")


def free_report_name(file: Path) -> Path:
    names = chain([f"{file.stem}.html"], (f"{file.stem}-report-{n}.html" for n in count(2)))
    return next(path for path in map(file.with_name, names) if not os.path.lexists(path))
