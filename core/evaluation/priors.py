"""Keeping each subject out of the prior that they are scored with."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from rolandic.core.calibration.leaks import known_recording
from rolandic.core.calibration.population import pool, read_subject
from rolandic.core.decoding.classes import ordered
from rolandic.core.decoding.prior.prior import Prior, load_prior
from rolandic.core.errors import InputError
from rolandic.core.evaluation.recordings import Sources, open_cued
from rolandic.core.evaluation.settings import EvaluationSettings
from rolandic.core.workers import Workers

FEWEST_OTHERS = 4
"""A prior from fewer people says little about one that is learnt from a dozen."""


def replacement_priors(
    path: str | None,
    subjects: Mapping[str, Sources],
    settings: EvaluationSettings,
    workers: Workers,
) -> dict[str, Prior | None]:
    """For each subject whom this prior was trained on, learn one from the other subjects.

    It is None if they are too few, or if the prior is not for this subject's classes.
    """
    found = workers.map(partial(_in_prior, path, settings), list(subjects.values()))
    known = {name: classes for name, classes in zip(subjects, found, strict=True) if classes}
    wanted = {n: c for n, c in known.items() if {*c} <= {*load_prior(path, c).classes}}
    priors: dict[str, Prior | None] = dict.fromkeys(known)
    if wanted and len(subjects) > FEWEST_OTHERS:
        cohort = workers.map(partial(_contribution, settings), list(subjects.values()))
        for name, classes in wanted.items():
            others = [
                one[1]
                for other, one in zip(subjects, cohort, strict=True)
                if other != name and one and one[0] == classes
            ]
            priors[name] = pool(others) if len(others) >= FEWEST_OTHERS else None
    return priors


def _in_prior(path: str | None, settings: EvaluationSettings, sources: Sources) -> tuple[str, ...]:
    """Return the subject's classes if the prior was trained on them, and otherwise nothing."""
    try:
        recordings, cue_labels = open_cued(sources, settings, [])
        classes = ordered(cue_labels.values())
        return classes if known_recording(load_prior(path, classes).trained_on, recordings) else ()
    except InputError:  # It is reported when the subject is played.
        return ()


def _contribution(
    settings: EvaluationSettings, sources: Sources
) -> tuple[tuple[str, ...], Any] | None:
    """Return a subject's classes, and what `pool` takes of them."""
    paths = [one for one in sources if isinstance(one, Path)]
    try:
        recordings, cue_labels = open_cued(tuple(paths), settings, [])
        paths = [one.path for one in recordings]
        contribution = read_subject(
            paths, settings.classes, settings.interval_s, settings.overrides
        )
    except InputError:
        return None
    return ordered(cue_labels.values()), contribution
