"""The analysis of any recording by class. It needs no subject, and stores nothing."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import accumulate
from typing import NamedTuple, Self

import numpy as np

from rolandic.core.analysis.diagnostics import Diagnostics, diagnose
from rolandic.core.calibration.calibration import Calibration, CalibrationSettings, calibrate
from rolandic.core.calibration.cued import CuesUsed, cues_used, read_cued
from rolandic.core.calibration.provenance import recorded_classes, recorded_subject
from rolandic.core.calibration.screening import MIN_CLASS_TRIALS, find_confounds, screen
from rolandic.core.calibration.validation import MappedTrials
from rolandic.core.decoding.classes import class_of, find_cues, format_classes, known_class
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.errors import InputError
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_log import NOTE_PREFIX
from rolandic.core.io.trial_cues import is_pause
from rolandic.core.progress import Progress
from rolandic.core.store.store import refuse_blinded
from rolandic.core.wording import counted

FEWEST_TRIALS = 2
"""Of each class. With one, r² would be 1 whatever the signal."""
MOST_OFFERED = 40
MOST_DETAILED = 6
_MOST_GUESSED = 4


class PlotName(StrEnum):
    """The plots of an analysis, which `core/reports/analysis_plots.py` draws."""

    R2_MAP = "r² map"
    R2_SCALP = "r² on the scalp"
    SPECTRA = "Spectra"
    ERD_BANDS = "ERD by band"
    ERD_FREQUENCIES = "ERD by frequency"
    ERD_SCALP = "ERD on the scalp"


class MarkerChoice(NamedTuple):
    """A label among a recording's markers, and the class that it would stand for."""

    label: str
    n_markers: int
    name: str
    chosen: bool


def marker_choices(recording: Recording, classes: str | None = None) -> list[MarkerChoice]:
    """List the commonest labels, first those that `classes` names or that look like cues."""
    refuse_blinded(recording)
    found = recording.marker_labels(with_idle=True)
    cues: dict[str, str] = {}
    if named := classes or recorded_classes([recording]) or likely_classes(recording):
        cues = find_cues(found, named, recording.path.name)
    choices = [
        MarkerChoice(label, count, name or known_class(label) or label, name is not None)
        for label, count in Counter(found).items()
        if (name := class_of(label, cues)) or _could_cue(label)
    ]
    choices.sort(key=lambda one: (not one.chosen, -one.n_markers))
    kept = choices[: max(MOST_OFFERED, sum(one.chosen for one in choices))]
    return sorted(kept, key=lambda one: (not one.chosen, len(one.label), one.label))


def classes_setting(recording: Recording, cues: dict[str, str]) -> str | None:
    """Return the `classes=` of these cues. A run's own need none, and so it replays as it was."""
    named, own = format_classes(cues), recorded_classes([recording]) or ""
    return None if {*named.split(",")} == {*own.split(",")} else named


def likely_classes(recording: Recording, *, only_pair: bool = False) -> str | None:
    """Return a `classes=` of the cues that are known by name, or else of the commonest markers.

    Pauses, and markers that come in every trial, are passed over. With `only_pair`, the guess is
    made only if exactly two labels are then left.
    """
    found = recording.marker_labels(with_idle=False)
    with suppress(InputError):
        return format_classes(find_cues(found, None, recording.path.name))
    counts = Counter(filter(_could_cue, found)).most_common()
    if len(others := [pair for pair in counts if not is_pause(pair[0])]) > 1:
        counts = others
    while counts and _is_in_every_trial(counts[0][1], [count for _, count in counts]):
        del counts[0]
    if len(counts) < 2 or (only_pair and len(counts) > 2):
        return None
    labels = sorted(label for label, count in counts[:_MOST_GUESSED] if 2 * count > counts[1][1])
    return format_classes({label: label for label in labels})


def _is_in_every_trial(count: int, counts: Sequence[int]) -> bool:
    """Whether a marker is about as common as two or more of the next rarer ones together."""
    sums = [*accumulate(other for other in counts if other <= 0.75 * count)][1:]
    return any(abs(total - count) <= 0.15 * count for total in sums)


def _could_cue(label: str) -> bool:
    return bool(label.strip()) and not label.lower().startswith(("bad", NOTE_PREFIX))


@dataclass(frozen=True)
class ClassAnalysis:
    """A recording's trials, screened as for a calibration, and their diagnostics."""

    recording: Recording
    settings: CalibrationSettings
    mapped: MappedTrials
    cues: CuesUsed
    found: Diagnostics
    warnings: tuple[str, ...]

    @classmethod
    def of(
        cls,
        recording: Recording,
        classes: str,
        interval_s: tuple[float, float | None] | None = None,
        progress: Progress = lambda doing, done: None,
    ) -> Self:
        refuse_blinded(recording)
        settings = CalibrationSettings.from_values(
            classes=classes, interval_s=interval_s, compare=()
        )
        progress("Reading the trials", 0.0)
        cued = read_cued([recording], classes, settings.interval_s)
        progress("Checking the signal", 0.3)
        counts = Counter(trial.name for trial in cued.trials)
        if few := [name for name in cued.classes if counts[name] < FEWEST_TRIALS]:
            raise InputError(
                f'The class "{few[0]}" has {counted(counts[few[0]], "trial")}, and needs '
                f"{FEWEST_TRIALS}. Leave it out, or pool it with another. {' '.join(cued.warnings)}"
            )
        data = screen(cued, fewest=FEWEST_TRIALS).data
        confounds, mapped = find_confounds(data), MappedTrials(data)
        found = diagnose(mapped, lambda doing, done: progress(doing, 0.6 + 0.4 * done))
        warnings = [*recording.warnings, *data.warnings, *confounds.disqualifiers]
        warnings += confounds.warnings
        if np.isnan(found.erd_db.mean).all():
            warnings.append("No trial has 0.8 s of signal before its cue, so there is no ERD.")
        cues = cues_used([recording], data)
        if not _can_fit(cues):
            warnings.append(
                f"A class has fewer than {MIN_CLASS_TRIALS} trials: its plots are mostly noise, "
                "and no model can be fitted."
            )
        return cls(recording, settings, mapped, cues, found, tuple(dict.fromkeys(warnings)))

    @property
    def data(self) -> CuedData:
        return self.mapped.data

    @property
    def can_fit(self) -> bool:
        return _can_fit(self.cues)

    def detailing(self, electrodes: Sequence[str]) -> Diagnostics:
        """Return the diagnostics with these electrodes in detail, or if none the default ones."""
        columns = dict.fromkeys(self.data.info.pick(electrodes, needed_by="The plot").tolist())
        if len(columns) > MOST_DETAILED:
            raise InputError(f"A plot has room for {MOST_DETAILED} electrodes. Name fewer.")
        return replace(self.found, detailed=tuple(columns) or self.found.detailed)

    def fit(self, settings: CalibrationSettings, progress: Progress | None = None) -> Calibration:
        """Calibrate on these trials. No subject's models change."""
        fitted = calibrate([self.recording], settings, progress)
        subject, simulated = recorded_subject([self.recording]), self.recording.info.simulated
        return replace(fitted, model=fitted.model.with_origin(subject=subject, simulated=simulated))


def _can_fit(cues: CuesUsed) -> bool:
    return min(cues.trials.values()) >= MIN_CLASS_TRIALS
