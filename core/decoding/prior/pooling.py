"""Learning a prior: each person's class differences, whitened by their own mean, then averaged."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.methods.auto import BUTTERWORTH_ORDER, RHYTHMS_HZ, Band, bands_for
from rolandic.core.decoding.methods.csp import covariance
from rolandic.core.decoding.prior.prior import Prior
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.electrodes import away_from_eyes_and_ears
from rolandic.core.decoding.training.tangent import (
    map_eigenvalues,
    normalised_mean,
    rereferenced,
    shrink_outliers,
)
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.channels import electrode_name
from rolandic.core.signal.stream import ChannelKind

_RIDGE = 1e-3
"""Of the mean power: just enough to give a re-referenced covariance a logarithm."""
_DECIMALS = 6


class SubjectContrasts(NamedTuple):
    """All that a prior needs of one subject, so that their signal need not stay in memory."""

    channels: tuple[str, ...]
    classes: tuple[str, ...]
    fingerprints: tuple[str, ...]
    warnings: tuple[str, ...]
    bands: dict[Band, FloatArray]
    """(1 + classes, channels, channels): the log of the mean covariance, then each class's mean
    tangent vector."""
    simulated: bool = False


def subject_contrasts(data: CuedData, fingerprints: Sequence[str]) -> SubjectContrasts:
    scalp = [c.label for c in data.info.channels if c.kind is ChannelKind.EEG]
    channels = away_from_eyes_and_ears([label for label in scalp if electrode_name(label)])
    if len(channels) < 2:
        raise InputError(
            "A prior needs scalp electrodes with 10-10 names, which mean the same on every head. "
            "Name them with --profile or --montage."
        )
    labels, bands = data.labels, {}
    for band in RHYTHMS_HZ.keys() & bands_for(data.info).keys():
        signals = data.band_passed(channels, band, BUTTERWORTH_ORDER)
        covariances = np.array([rereferenced(covariance(signal.samples)) for signal in signals])
        covariances /= np.trace(normalised_mean(covariances)) / len(channels)
        covariances += _RIDGE * np.eye(len(channels))
        mean = normalised_mean(covariances)
        whitener = map_eigenvalues(mean, lambda powers: powers**-0.5)
        tangents = shrink_outliers(map_eigenvalues(whitener @ covariances @ whitener, np.log))
        means = np.array([tangents[labels == k].mean(axis=0) for k in range(len(data.classes))])
        bands[band] = np.array([map_eigenvalues(mean, np.log), *(means - means.mean(axis=0))])
    return SubjectContrasts(
        channels, data.classes, tuple(fingerprints), data.warnings, bands, data.info.simulated
    )


def pool(cohort: Sequence[SubjectContrasts], credit: str = "") -> Prior:
    """Average people of the same classes, on the electrodes that more than half of them have.

    The prior keeps the one band in which they are most alike.
    """
    counts = Counter(label for contrasts in cohort for label in contrasts.channels)
    channels = [label for label, count in counts.items() if 2 * count > len(cohort)]
    if len(channels) < 2:
        raise InputError("The subjects share fewer than two electrodes. Use those with one cap.")
    classes = cohort[0].classes
    bands = {
        band: np.array([_placed(contrasts, band, channels, classes) for contrasts in cohort])
        for band in RHYTHMS_HZ
        if all(band in contrasts.bands for contrasts in cohort)
    }
    band = max(bands, key=lambda band: _summed_cosine(np.nan_to_num(bands[band][:, 1:])))
    log_mean, *tangents = np.nanmean(bands[band], axis=0)
    root = map_eigenvalues(log_mean / 2, np.exp)
    return Prior(
        credit=credit,
        n_subjects=len(cohort),
        simulated=any(contrasts.simulated for contrasts in cohort),
        trained_on=[fingerprint for contrasts in cohort for fingerprint in contrasts.fingerprints],
        classes=classes,
        band_hz=band,
        channels=channels,
        covariance=np.round(root @ root, _DECIMALS),
        departures=np.round(root @ np.array(tangents) @ root, _DECIMALS),
    )


def _placed(
    contrasts: SubjectContrasts, band: Band, channels: Sequence[str], classes: Sequence[str]
) -> FloatArray:
    """Return the person's matrices in a common order, with NaN for an electrode they lack."""
    layers = [0, *(1 + contrasts.classes.index(name) for name in classes)]
    padded = np.pad(contrasts.bands[band], ((0, 0), (0, 1), (0, 1)), constant_values=np.nan)
    rows = [contrasts.channels.index(c) if c in contrasts.channels else -1 for c in channels]
    return padded[np.ix_(layers, rows, rows)]


def _summed_cosine(tangents: FloatArray) -> float:
    """Return the summed cosine between all pairs of people."""
    rows = [one.ravel() / np.linalg.norm(one) for one in tangents]
    return float(sum(first @ second for first, second in combinations(rows, 2)))
