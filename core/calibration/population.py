"""Building a prior from many people's cued recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rolandic.core.calibration.cued import read_cued
from rolandic.core.calibration.own_runs import why_left_out
from rolandic.core.calibration.screening import screen
from rolandic.core.decoding.prior.pooling import SubjectContrasts, pool, subject_contrasts
from rolandic.core.decoding.prior.prior import Prior
from rolandic.core.errors import InputError
from rolandic.core.io.fingerprint import fingerprint
from rolandic.core.io.readers import open_recording
from rolandic.core.progress import Progress
from rolandic.core.signal.stream import StreamOverrides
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
    if len({recording.info.simulated for recording in recordings}) > 1:
        raise InputError("Some recordings are simulated and some are real. Give only one kind.")
    data = screen(read_cued(recordings, classes, interval_s)).data
    noted = [*(text for one in recordings for text in one.warnings), *data.warnings]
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
) -> tuple[Prior, list[str], tuple[str, ...]]:
    """Return the prior, the subjects that it has learnt from, and warnings.

    One subject is in memory at a time.
    """
    cohort: list[SubjectContrasts] = []
    left_out = {p: why for paths in subjects.values() for p in paths if (why := why_left_out(p))}
    warnings = [f"Left out: {why}" for why in left_out.values()]
    counted = {name: [p for p in paths if p not in left_out] for name, paths in subjects.items()}
    if not (subjects := {name: paths for name, paths in counted.items() if paths}):
        raise InputError(" ".join(["There is no recording to learn from.", *warnings[:1]]))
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
        if contrasts.simulated != cohort[0].simulated:
            raise InputError(
                f"Of {subject} and {next(iter(subjects))}, one is simulated and one is real. "
                "Give only real subjects, or only simulated ones."
            )
        warnings += [f"{subject}: {text}" for text in contrasts.warnings]
    if len(cohort) == 1:
        warnings.append(
            "All the recordings were taken to be one person's. If they are not, give each "
            "person a folder, or use --subject-pattern."
        )
    return pool(cohort, credit), list(subjects), tuple(warnings)
