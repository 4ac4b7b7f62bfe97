"""Trying another decoder on the calibration that a subject has already sat through."""

from rolandic.app.gui.background import Progress
from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.calibration.subject_calibration import SavedCalibration, calibrate_subject
from rolandic.core.errors import InputError
from rolandic.core.recordings.run_file.run_reader import open_run
from rolandic.core.store.store import StoredModel, Subject
from rolandic.core.tasks.frame import TaskKind


def refit(
    subject: Subject, like: StoredModel, decoder: str, progress: Progress
) -> SavedCalibration:
    """Fit `decoder` to the newest cued recording with the classes of `like`."""
    progress("Finding the last calibration", 0.0)
    for run in reversed(subject.runs()):
        cued = run.task is TaskKind.CUE and run.simulated == like.simulated
        if cued and open_run(run.path).header.setup.task.classes == like.classes:
            return calibrate_subject(
                [run.path],
                CalibrationSettings(decoder=decoder),
                subject=subject.id,
                data_dir=subject.folder.parent,
                progress=progress,
            )
    raise InputError(
        f'"{subject.id}" has no calibration recording of {", ".join(like.classes)}. '
        "Calibrate first, or keep the model's own decoder."
    )
