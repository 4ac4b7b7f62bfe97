"""Calibration: fit a model to cued recordings, and estimate its accuracy by cross-validation."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

import numpy as np

from rolandic.core.calibration.cued import CuesUsed, cues_used, read_cued
from rolandic.core.calibration.leaks import known_recording
from rolandic.core.calibration.provenance import exclusion_reason, recorded_classes, recorded_side
from rolandic.core.calibration.screening import find_confounds, screen
from rolandic.core.calibration.validation import (
    MappedTrials,
    best_pair,
    cross_validate,
    disqualified_verdict,
    fit_folds,
    held_out_controls,
    held_out_rest,
    optimistic_verdict,
    score_controls,
    verdict,
)
from rolandic.core.decoding.classes import misspellings
from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.methods.auto import AutoTrainer, auto_channels
from rolandic.core.decoding.methods.classifier import DecoderName
from rolandic.core.decoding.methods.manual import HIGH_GAMMA_HZ, cells_of, is_manual
from rolandic.core.decoding.methods.registry import find_decoder
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.prior.prior import NO_PRIOR, Prior, load_prior
from rolandic.core.decoding.readout import Readout, with_held_out_gain
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.trainer import Trainer
from rolandic.core.errors import InputError
from rolandic.core.io.fingerprint import fingerprint
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_reader import FORMAT
from rolandic.core.progress import Progress
from rolandic.core.scoring.accuracy import HeldOutScore
from rolandic.core.setting import Interval, setting
from rolandic.core.signal.arrays import IntArray
from rolandic.core.signal.channels import normalise_label
from rolandic.core.signal.quality import Quality
from rolandic.core.store.store import refuse_blinded

_AUTO = "auto"
_MU_HZ = 8.0, 13.0
_AUTO_ADVICE = "The saved model leans on the pattern that most people show, so training can start."
_OTHERS_ADVICE = (
    f'The saved model may be fitted to noise; `decoder="{_AUTO}"` gives a more robust one to train '
    "with."
)


class CalibrationSettings(DecoderSettings):
    """The settings of a calibration: the decoder, and the trials and channels to fit it on."""

    classes: str | None = setting(
        None, "Markers", "Which markers are cues, like T1=left,T2=right.", metavar="LABEL=CLASS,..."
    )
    decoder: DecoderName = setting(
        _AUTO,
        "Decoder",
        "auto, ar, fft, plv, csp, csp:high, coherence, piv, plf, swlda:A+B, electrodes and "
        "frequencies such as manual:C3@12+C4@12, or MODULE:FUNCTION for your own classifier.",
        metavar="NAME",
    )
    interval_s: Interval = setting(
        (0.5, None),
        "Interval",
        "The seconds after each cue to use. Default: 0.5 to its end.",
        option="--interval",
        metavar="FROM,TO",
        words={"none": "The cue's end"},
        rare=True,
    )
    channels: tuple[str, ...] | None = setting(
        None,
        "Channels",
        "Use only these channels.",
        metavar="C3,C4,...",
        rare=True,
        words={"none": "All"},
    )
    without: tuple[str, ...] = setting(
        (), "Excluded channels", "Dead electrodes to exclude.", metavar="C3,...", rare=True
    )
    prior: str | None = setting(
        None,
        "Prior",
        "The population prior that the decoder auto starts from. Default: the shipped one.",
        metavar="FILE|none",
        rare=True,
    )
    best_pair: bool = setting(
        False, "Best pair", "Of three or more classes, keep the two most separable."
    )
    rate_hz: float | None = None
    """The model's sample rate. By default, that of the first recording."""
    compare: tuple[str, ...] = (_AUTO, "csp", "ar", "plv")
    """Other decoders to score on the same folds. They are reported, and never selected."""


@dataclass(frozen=True)
class Calibration:
    """A fitted model, with its cross-validated accuracy and what was excluded."""

    model: Model
    recordings: tuple[Path, ...]
    settings: CalibrationSettings
    mapped: MappedTrials
    """The trials and channels that were kept, with their r² map."""
    cues: CuesUsed
    n_trials: int
    n_set_aside: int
    accuracy: float
    """The cross-validated balanced accuracy."""
    interval: tuple[float, float]
    """The 95 % confidence interval of the accuracy."""
    chance: float
    p_value: float
    usable: bool
    verdict: str
    confusion: IntArray
    """The confusion matrix, (true class, predicted class), in the model's order of classes."""
    compared: dict[str, float]
    """The accuracy of each decoder that was tried on the same folds."""
    bad_channels: dict[str, Quality]
    warnings: tuple[str, ...]

    @property
    def data(self) -> CuedData:
        return self.mapped.data

    @property
    def optimistic(self) -> bool:
        """The features were selected by hand, perhaps after seeing the held-out trials."""
        return is_manual(self.model.decoder)

    def __repr__(self) -> str:
        return f"<Calibration of {self.model.decoder} on {self.n_trials} trials. {self.verdict}>"

    def _repr_html_(self) -> str:
        # Only a notebook calls this, so the reports are no dependency of this layer.
        return str(import_module("rolandic.core.reports.notebook").calibration_html(self))


def check_settings(settings: CalibrationSettings) -> None:
    """Validate what can be checked without trials, so that a recording is not wasted."""
    for name in (settings.decoder, *settings.compare):
        find_decoder(name)
    if settings.prior and settings.prior.lower() != NO_PRIOR:
        load_prior(settings.prior)
        if settings.decoder != _AUTO:
            raise InputError(
                f"The decoder {settings.decoder} takes no prior, so {settings.prior} cannot be "
                f'used. Leave out `prior=`, or use `decoder="{_AUTO}"`.'
            )


def band_advice(settings: CalibrationSettings) -> str:
    """Return what to try first at chance if the bands miss the mu rhythm, or else ""."""
    bands_hz = settings.bands_hz
    if not bands_hz or any(low < _MU_HZ[1] and high > _MU_HZ[0] for low, high in bands_hz):
        return ""
    read = ", ".join(f"{low:g} to {high:g}" for low, high in bands_hz)
    return (
        f"But first calibrate on these trials again without `band_hz=`: {read} Hz leaves out the "
        f"mu rhythm ({_MU_HZ[0]:g} to {_MU_HZ[1]:g} Hz), which imagery changes most."
    )


def calibrate(
    recordings: Sequence[Recording],
    settings: CalibrationSettings,
    progress: Progress | None = None,
) -> Calibration:
    report = progress or (lambda doing, done: None)
    check_settings(settings)
    for recording in recordings:
        refuse_blinded(recording)
        if recording.format == FORMAT and (
            why := exclusion_reason(recording.path, withdrawn=False)
        ):
            raise InputError(f"{why} Leave it out of the calibration.")
    report("Reading the trials", 0.0)
    classes = settings.classes or recorded_classes(recordings)
    marked = [_marked_bad(recording, settings.without) for recording in recordings]
    cued = read_cued(marked, classes, settings.interval_s, rate_hz=settings.rate_hz)
    report("Checking the signal", 0.25)
    without = [*settings.without, *(label for one in recordings for label in one.marked_bad)]
    data, bad, n_set_aside = screen(cued, _included_channels(settings.channels, without))
    warnings = [*(warning for one in recordings for warning in one.warnings), *data.warnings]
    warnings += misspellings(data.classes)
    confounds = find_confounds(
        replace(cued, trials=data.trials) if data.channels_specified else data
    )
    disqualifiers = [*data.disqualifiers, *confounds.disqualifiers]
    warnings = [one for one in (*warnings, *confounds.warnings) if one not in disqualifiers]

    trained_on = [fingerprint(recording) for recording in recordings]
    no_prior = (settings.prior or "").lower() == NO_PRIOR
    side = recorded_side(recordings) if "fist" in data.classes else None
    prior = None if no_prior else load_prior(settings.prior, data.classes, side)
    if prior and (leak := known_recording(prior.trained_on, recordings)):
        prior = None
        if settings.prior:
            warnings.append(f"The prior {settings.prior} was not used: it was trained on {leak}.")

    report("Cross-validating", 0.4)
    screened, pair_score = data.classes, None
    if settings.best_pair:
        data, pair_score = best_pair(data, lambda two: _trainer(settings, two, prior))
        warnings.append(
            f"Of {', '.join(screened)}, the best pair is {' and '.join(data.classes)}. The score "
            "is from nested cross-validation, in which each fold selects its own pair."
        )
    if prior and settings.decoder == _AUTO:
        mismatch = prior.mismatch(data.info, auto_channels(data), data.classes)
        if mismatch and settings.prior:
            raise InputError(
                f"The prior {settings.prior} does not fit: {mismatch}. "
                "Give another `prior=`, or leave it out."
            )
        trained_on += () if mismatch else prior.trained_on
    labels, positions = data.labels, data.positions
    model, score, advice = _fit(
        settings,
        data,
        prior,
        pair_score,
        lambda done: report("Cross-validating", 0.45 + 0.25 * done),
    )

    usable, text = score.significant, verdict(score, advice)
    gamma = any(feature.top_hz > HIGH_GAMMA_HZ[0] for feature in model.features)
    mapped = MappedTrials(data, settings.window_s, gamma)
    if is_manual(settings.decoder):
        passes_threshold = mapped.score(cells_of(settings.decoder)).passes_threshold
        usable, text = (
            usable and passes_threshold,
            optimistic_verdict(score, advice, passes_threshold),
        )
    if disqualifiers:
        usable, text = False, disqualified_verdict(score, disqualifiers)

    model = model.with_origin(
        trained_on=list(dict.fromkeys(trained_on)),
        accuracy=score.accuracy,
        usable=usable,
        side=side,
        calibration_trials=len(labels),
    )

    compared = {settings.decoder: score.accuracy}
    others = [name for name in settings.compare if name != settings.decoder and not pair_score]
    for number, name in enumerate(others):
        report(f"Comparing with {name}", 0.75 + 0.25 * number / len(others))
        with suppress(InputError):  # It needs electrodes or a rate that these recordings lack.
            controls = cross_validate(
                _trainer(CalibrationSettings(decoder=name), data, prior), labels, positions
            )
            compared[name] = score_controls(controls, labels, positions).accuracy
    report("Done", 1.0)
    return Calibration(
        model=model,
        recordings=tuple(recording.path for recording in recordings),
        settings=settings,
        mapped=mapped,
        cues=cues_used(recordings, data),
        n_trials=len(labels),
        n_set_aside=n_set_aside,
        accuracy=score.accuracy,
        interval=score.interval,
        chance=score.chance,
        p_value=score.p_value,
        usable=usable,
        verdict=text,
        confusion=score.confusion,
        compared=compared,
        bad_channels=bad,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _marked_bad(recording: Recording, labels: Sequence[str]) -> Recording:
    info = recording.info
    named = [info.signal_labels[column] for column in info.pick(labels, needed_by="`without=`")]
    return replace(recording, marked_bad=(*recording.marked_bad, *named))


def _included_channels(channels: Sequence[str] | None, without: Sequence[str]) -> list[str]:
    bad = set(map(normalise_label, without))
    kept = [label for label in channels or () if normalise_label(label) not in bad]
    if channels and not kept:
        raise InputError("All of `channels=` are marked as bad or in `without=`. Name others.")
    return kept


def _fit(
    settings: CalibrationSettings,
    data: CuedData,
    prior: Prior | None,
    score: HeldOutScore | None,
    progress: Callable[[float], None],
) -> tuple[Model, HeldOutScore, str]:
    """Return the model, its score, and the advice to give if that is not significant."""
    labels, positions, decoder = data.labels, data.positions, settings.decoder
    trainer = _trainer(settings, data, prior)
    fits = fit_folds(trainer, labels, progress)
    score = score or score_controls(held_out_controls(fits, labels, positions), labels, positions)
    advice = _OTHERS_ADVICE
    if isinstance(trainer, AutoTrainer):
        advice = _AUTO_ADVICE if trainer.has_prior else "The saved model may be fitted to noise."
    advice = band_advice(settings) or advice
    fitted = trainer.fit(np.arange(len(labels)), labels)
    readout, rescaled = fitted.readout, np.ones(1)
    if isinstance(own := readout, Readout):
        readout = with_held_out_gain(
            own, held_out_controls(fits, labels, positions), labels, positions
        )
        rescaled = readout.start(positions).gain / own.start(positions).gain
    model = replace(fitted, readout=readout).model(decoder, data).with_step(settings.lms_step)
    if len(data.classes) == 2 and data.classes[0] == "rest":
        rest = held_out_rest(fits, data) * rescaled
        model = model.replace(held_out_rest=rest.round(3))
    return model, score, advice


def _trainer(settings: CalibrationSettings, data: CuedData, prior: Prior | None) -> Trainer:
    if settings.decoder == _AUTO:
        return AutoTrainer(data, settings, prior)
    return find_decoder(settings.decoder)(data, settings)
