"""Building a prior from many people's cued recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rolandic.core.calibration.cued import read_cued
from rolandic.core.calibration.screening import screen
from rolandic.core.decoders.prior.pooling import SubjectContrasts, pool, subject_contrasts
from rolandic.core.decoders.prior.prior import Prior
from rolandic.core.errors import InputError
from rolandic.core.progress import Progress
from rolandic.core.recordings.fingerprint import fingerprint
from rolandic.core.recordings.readers import open_recording
from rolandic.core.signals.stream import StreamOverrides
from rolandic.core.store.store import refuse_blinded


def read_subject(
    paths: Sequence[Path],
    classes: str | None = None,
    interval_s: tuple[float, float | None] = (0.5, None),
    overrides: StreamOverrides | None = None,
) -> SubjectContrasts:
    """Screen one subject's recordings as a calibration would, and keep what a prior needs."""
    recordings = [open_recording(path, overrides) for path in paths]
    for recording in recordings:
        refuse_blinded(recording)
    data = screen(read_cued(recordings, classes, interval_s)).data
    noted = [*(text for one in recordings for text in one.warnings), *data.warnings]
    if data.info.simulated:
        noted.append("This subject is simulated.")
    data = replace(data, warnings=tuple(dict.fromkeys(noted)))
    return subject_contrasts(data, [fingerprint(recording) for recording in recordings])


def build_prior(
    subjects: Mapping[str, Sequence[Path]],
    classes: str | None = None,
    *,
    interval_s: tuple[float, float | None] = (0.5, None),
    overrides: StreamOverrides | None = None,
    credit: str = "",
    progress: Progress | None = None,
) -> tuple[Prior, tuple[str, ...]]:
    """Return the prior of each subject's recordings, and warnings. One is in memory at a time."""
    cohort: list[SubjectContrasts] = []
    warnings: list[str] = []
    for subject, paths in subjects.items():
        if progress:
            progress(f"Reading {subject}", len(cohort) / len(subjects))
        try:
            contrasts = read_subject(paths, classes, interval_s, overrides)
        except InputError as error:
            raise InputError(f"{subject}: {error}") from error
        cohort.append(contrasts)
        if {*contrasts.classes} != {*cohort[0].classes}:
            raise InputError(
                f"{subject} has the classes {', '.join(contrasts.classes)}, but those before have "
                f"{', '.join(cohort[0].classes)}. Choose the same for all with --classes."
            )
        warnings += [f"{subject}: {text}" for text in contrasts.warnings]
    if len(cohort) == 1:
        warnings.append(
            "All the recordings were taken to be one person's. If they are not, give each "
            "person a folder, or use --subject-pattern."
        )
    return pool(cohort, credit), tuple(warnings)
