"""Learn a population prior from many subjects' cued recordings.

Each subject's trials are re-centred on their own mean covariance, as a run's are. The class means
of those are averaged over subjects.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rolandic.core.calibration.cued import read_cued
from rolandic.core.calibration.provenance import exclusion_reason
from rolandic.core.calibration.screening import screen
from rolandic.core.decoding.contract import Band
from rolandic.core.decoding.methods.auto import BANDS_HZ, bands_for
from rolandic.core.decoding.methods.csp import covariance
from rolandic.core.decoding.prior.prior import Prior, PriorBand
from rolandic.core.decoding.recentring import Reference, map_eigenvalues, regularised
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.electrodes import away_from_eyes_and_ears
from rolandic.core.errors import InputError
from rolandic.core.io.event_files import refuse_shared_events
from rolandic.core.io.fingerprint import fingerprint
from rolandic.core.io.readers import open_recording
from rolandic.core.progress import Progress
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.channels import electrode_name
from rolandic.core.signal.features.covariance import ORDER, to_matrices, to_vectors
from rolandic.core.signal.stream import ChannelKind, StreamOverrides
from rolandic.core.store.store import refuse_blinded

_DECIMALS = 5


class SubjectContrasts(NamedTuple):
    """One subject's contribution to a prior, so that their signal need not stay in memory."""

    channels: tuple[str, ...]
    classes: tuple[str, ...]
    fingerprints: tuple[str, ...]
    warnings: tuple[str, ...]
    bands: dict[Band, FloatArray]
    """(1 + classes, channels, channels): the log of the mean covariance, then each class's mean
    re-centred one, in units of the trials' spread."""
    simulated: bool = False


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
    warnings = [*(text for one in recordings for text in one.warnings), *data.warnings]
    data = replace(data, warnings=tuple(dict.fromkeys(warnings)))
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
    refuse_shared_events(overrides, *subjects.values())
    cohort: list[SubjectContrasts] = []
    left_out = {
        p: why for paths in subjects.values() for p in paths if (why := exclusion_reason(p))
    }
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
                f"{', '.join(cohort[0].classes)}. Choose the same for all with `classes=`."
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
            "person a folder, or use `subject_pattern=`."
        )
    return pool(cohort, credit), list(subjects), tuple(warnings)


def subject_contrasts(data: CuedData, fingerprints: Sequence[str]) -> SubjectContrasts:
    scalp = [c.label for c in data.info.channels if c.kind is ChannelKind.EEG]
    channels = away_from_eyes_and_ears([label for label in scalp if electrode_name(label)])
    if len(channels) < 2:
        raise InputError(
            "A prior needs scalp electrodes with 10-10 names, which mean the same on every head. "
            "Name them with `profile=` or `montage=`."
        )
    bands = {
        band: _contrasts(data, channels, band) for band in bands_for(data.info) if band in BANDS_HZ
    }
    return SubjectContrasts(
        channels, data.classes, tuple(fingerprints), data.warnings, bands, data.info.simulated
    )


def _contrasts(data: CuedData, channels: Sequence[str], band_hz: Band) -> FloatArray:
    covariances = np.array(
        [covariance(s.samples) for s in data.band_passed(channels, band_hz, ORDER)]
    )
    powers = np.trace(regularised(covariances), axis1=1, axis2=2)[:, None, None] / len(channels)
    mean = regularised(np.mean(covariances / powers, axis=0))
    reference = Reference(mean[None] * np.median(powers), np.ones((1, len(channels)), dtype=bool))
    x = np.array([reference.mean_x(one[None, None])[0] for one in to_vectors(covariances)])
    means = np.array([x[data.labels == k].mean(axis=0) for k in range(len(data.classes))])
    departures = (means - means.mean(axis=0)) / np.sqrt(np.sum(x.var(axis=0)))
    return np.array([map_eigenvalues(mean, np.log), *to_matrices(departures)])


def pool(cohort: Sequence[SubjectContrasts], credit: str = "") -> Prior:
    """Average subjects' contrasts into a prior, on the electrodes that most of them have."""
    counts = Counter(label for contrasts in cohort for label in contrasts.channels)
    channels = [label for label, count in counts.items() if 2 * count > len(cohort)]
    if len(channels) < 2:
        raise InputError("The subjects share fewer than two electrodes. Use those with one cap.")
    classes = cohort[0].classes
    bands = []
    for band in (b for b in BANDS_HZ if all(b in contrasts.bands for contrasts in cohort)):
        log_mean, *means = np.nanmean(
            [_aligned(c, band, channels, classes) for c in cohort], axis=0
        )
        root = map_eigenvalues(log_mean / 2, np.exp)
        average, *departures = np.round([root @ root, *(root @ means @ root)], _DECIMALS)
        bands.append(PriorBand(band_hz=band, covariance=average, departures=departures))
    return Prior(
        credit=credit,
        n_subjects=len(cohort),
        simulated=any(contrasts.simulated for contrasts in cohort),
        trained_on=[fingerprint for contrasts in cohort for fingerprint in contrasts.fingerprints],
        classes=classes,
        channels=channels,
        bands=bands,
    )


def _aligned(
    contrasts: SubjectContrasts, band: Band, channels: Sequence[str], classes: Sequence[str]
) -> FloatArray:
    """Return a subject's matrices in a common order, with NaN for missing electrodes."""
    layers = [0, *(1 + contrasts.classes.index(name) for name in classes)]
    padded = np.pad(contrasts.bands[band], ((0, 0), (0, 1), (0, 1)), constant_values=np.nan)
    rows = [contrasts.channels.index(c) if c in contrasts.channels else -1 for c in channels]
    return padded[np.ix_(layers, rows, rows)]
