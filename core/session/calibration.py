"""Calibration: cued recordings in, a model and an honest figure for it out."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rolandic.core.decoders.cued_data import CuedData
from rolandic.core.decoders.model import Model
from rolandic.core.decoders.readout import nearest_class, validated
from rolandic.core.decoders.table import find_decoder
from rolandic.core.decoders.trainer import Trainer
from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.recordings.recording import Recording
from rolandic.core.session.cued import read_cued
from rolandic.core.signals.arrays import FloatArray, IntArray
from rolandic.core.signals.quality import Quality, bad_channels

FEWEST_TRIALS = 5
"""Of each class."""
_FOLDS = 5


class CalibrationSettings(Record):
    classes: str | None = None
    """Which markers are cues, such as `T1=left,T2=right`."""
    decoder: str = "auto"
    interval_s: tuple[float, float | None] = (0.5, None)
    channels: tuple[str, ...] | None = None
    prior: str | None = None
    """None for the one that is shipped, "none", or a path."""
    rate_hz: float | None = None
    """The rate that the model is to run at. None: that of the first recording."""
    seed: int = 0


@dataclass(frozen=True)
class Calibration:
    model: Model
    data: CuedData
    """The trials and channels that were kept."""
    n_trials: int
    n_set_aside: int
    accuracy: float
    interval: tuple[float, float]
    """The 95 % confidence interval of the accuracy."""
    chance: float
    p_value: float
    usable: bool
    verdict: str
    confusion: IntArray
    """(class asked for, class chosen), in the order of the model's classes."""
    compared: dict[str, float]
    """The accuracy of each decoder that was tried on the same folds."""
    bad_channels: dict[str, Quality]
    warnings: tuple[str, ...]


def calibrate(
    recordings: Sequence[Recording],
    settings: CalibrationSettings,
    progress: Callable[[str, float], None] | None = None,
) -> Calibration:
    from scipy.stats import binomtest

    tell = progress or (lambda doing, done: None)
    build_trainer = find_decoder(settings.decoder)
    tell("Reading the trials", 0.0)
    cued = read_cued(recordings, settings.classes, settings.interval_s, rate_hz=settings.rate_hz)
    data, bad = _fit_to_use(cued, settings.channels)
    tell("Measuring features", 0.3)
    trainer, labels = build_trainer(data), data.labels
    tell("Cross-validating", 0.5)
    controls = cross_validate(trainer, labels, data.positions, settings.seed)
    tell("Fitting", 0.9)
    fitted = trainer.fit(np.arange(len(labels)), labels)
    fitted = replace(fitted, readout=validated(fitted.readout, controls, labels, data.positions))
    confusion = np.zeros((len(data.classes),) * 2, dtype=np.int64)
    np.add.at(confusion, (labels, nearest_class(controls, data.positions)), 1)
    hits, chance = int(np.trace(confusion)), float(np.bincount(labels).max() / len(labels))
    accuracy = hits / len(labels)
    p_value = float(binomtest(hits, len(labels), chance, alternative="greater").pvalue)
    low, high = binomtest(hits, len(labels)).proportion_ci(method="wilson")
    usable = p_value < 0.05
    model = fitted.model(settings.decoder, data).with_origin(
        trained_on=[recording.fingerprint() for recording in recordings],
        accuracy=accuracy,
        usable=usable,
    )
    warnings = [warning for recording in recordings for warning in recording.warnings]
    warnings += [f"{label} is {quality}, and was left out." for label, quality in bad.items()]
    tell("Done", 1.0)
    return Calibration(
        model=model,
        data=data,
        n_trials=len(labels),
        n_set_aside=len(cued.trials) - len(labels),
        accuracy=accuracy,
        interval=(float(low), float(high)),
        chance=chance,
        p_value=p_value,
        usable=usable,
        verdict=f"{accuracy:.0%} of held-out trials were right, where chance is {chance:.0%}. "
        + ("The model is usable." if usable else "That may be luck: record more trials."),
        confusion=confusion,
        compared={settings.decoder: accuracy},
        bad_channels=bad,
        warnings=tuple(dict.fromkeys([*warnings, *data.warnings])),
    )


def cross_validate(
    trainer: Trainer, labels: IntArray, positions: FloatArray, seed: int
) -> FloatArray:
    """Return (trials, axes): each trial's mean control under a fit that never saw it."""
    shuffled = np.random.default_rng(seed).permutation(len(labels))
    dealt = shuffled[np.argsort(labels[shuffled], kind="stable")]
    controls = np.empty((len(labels), positions.shape[1]))
    for fold in range(_FOLDS):
        held_out = dealt[fold::_FOLDS]
        kept = np.setdiff1d(dealt, held_out)
        controls[held_out] = trainer.fit(kept, labels[kept]).controls(held_out, positions)
    return controls


def _fit_to_use(
    data: CuedData, channels: Sequence[str] | None
) -> tuple[CuedData, dict[str, Quality]]:
    """Leave out bad channels and spoiled trials, and check that enough remains."""
    clean = tuple(trial for trial in data.trials if not trial.spoiled)
    counts = Counter(trial.name for trial in clean)
    if len(data.classes) < 2 or min(counts[name] for name in data.classes) < FEWEST_TRIALS:
        found = ", ".join(f"{counts[name]} {name}" for name in data.classes)
        raise InputError(
            f"Too few trials: there are {found} without artefacts, and calibration needs "
            f"{FEWEST_TRIALS} of each of two or more classes. Record more, or add a recording."
        )
    if channels:
        data = data.pick(channels, chosen=True)
    bad = bad_channels([segment.samples_uv for segment in data.segments], data.info)
    good = [label for label in data.channels if label not in bad]
    if not good:
        raise InputError("No channel carries a usable signal. Check the cap, and record again.")
    return replace(data.pick(good, chosen=data.chosen), trials=clean), bad
