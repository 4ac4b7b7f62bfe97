"""Calibration: fit a model to cued recordings, and estimate its accuracy by cross-validation."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rolandic.core.calibration.cued import CuesUsed, cues_used, read_cued
from rolandic.core.calibration.provenance import exclusion_reason, recorded_classes
from rolandic.core.calibration.screening import find_confounds, screen
from rolandic.core.calibration.validation import (
    ManualChoice,
    assign_folds,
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
from rolandic.core.decoding.methods.auto import AutoTrainer
from rolandic.core.decoding.methods.classifier import DecoderName
from rolandic.core.decoding.methods.manual import cells_of, is_manual
from rolandic.core.decoding.methods.registry import find_decoder
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.prior.prior import NO_PRIOR, Prior, load_prior
from rolandic.core.decoding.prior.somatotopy import somatotopic_weights
from rolandic.core.decoding.readout import Readout, with_held_out_gain
from rolandic.core.decoding.training.cued_data import CuedData, SignalReader
from rolandic.core.decoding.training.electrodes import decoder_channels
from rolandic.core.decoding.training.tangent_fitter import (
    EPOCH_S,
    LEAD_IN_S,
    RECENT_TRIALS,
    Epoch,
    TangentFitter,
    bands_below,
)
from rolandic.core.decoding.training.trainer import Trainer
from rolandic.core.errors import InputError
from rolandic.core.io.fingerprint import fingerprint, overlaps
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_reader import FORMAT
from rolandic.core.progress import Progress
from rolandic.core.scoring.accuracy import HeldOutScore, balanced_accuracy
from rolandic.core.setting import Interval, setting
from rolandic.core.signal.arrays import IntArray
from rolandic.core.signal.channels import normalise_label
from rolandic.core.signal.features.fft import Fft
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.quality import Quality
from rolandic.core.signal.stream import ChannelKind
from rolandic.core.store.store import refuse_blinded

_AUTO = "auto"
_MAX_HISTORY_CHANNELS = 40
"""A tangent vector grows with their square, so models with more channels adapt by LMS alone."""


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
    data: CuedData
    """The trials and channels that were kept."""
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
    def optimistic(self) -> bool:
        """The features were selected by hand, perhaps after seeing the held-out trials."""
        return is_manual(self.model.decoder)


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


def calibrate(
    recordings: Sequence[Recording],
    settings: CalibrationSettings,
    progress: Progress | None = None,
) -> Calibration:
    report = progress or (lambda doing, done: None)
    check_settings(settings)
    prior = None if (settings.prior or "").lower() == NO_PRIOR else load_prior(settings.prior)
    asked = {normalise_label(label) for label in settings.channels or ()}
    for recording in recordings:
        refuse_blinded(recording)
        if recording.format == FORMAT and (
            why := exclusion_reason(recording.path, withdrawn=False)
        ):
            raise InputError(f"{why} Leave it out of the calibration.")
        if both := sorted(asked & {*recording.marked_bad}):
            raise InputError(
                f"{recording.path.name} marks {both[0]} as bad. Leave it out of `channels=`."
            )
    report("Reading the trials", 0.0)
    classes = settings.classes or recorded_classes(recordings)
    marked = [_marked_bad(recording, settings.without) for recording in recordings]
    cued = read_cued(marked, classes, settings.interval_s, rate_hz=settings.rate_hz)
    report("Checking the signal", 0.25)
    data, bad, n_set_aside = screen(cued, _included_channels(settings.channels, settings.without))
    warnings = [*(warning for one in recordings for warning in one.warnings), *data.warnings]
    warnings += misspellings(data.classes)
    confounds = find_confounds(
        replace(cued, trials=data.trials) if data.channels_specified else data
    )
    disqualifiers = [*data.disqualifiers, *confounds.disqualifiers]
    warnings = [one for one in (*warnings, *confounds.warnings) if one not in disqualifiers]

    trained_on = [fingerprint(recording) for recording in recordings]
    if prior and (leak := _prior_leakage(prior, recordings, trained_on)):
        prior = None
        warnings += [f"The prior {settings.prior} was not used: {leak}."] if settings.prior else []

    report("Cross-validating", 0.4)
    screened, pair_score = data.classes, None
    if settings.best_pair:
        data, pair_score = best_pair(data, lambda two: _trainer(settings, two, prior))
        warnings.append(
            f"Of {', '.join(screened)}, the best pair is {' and '.join(data.classes)}. The score "
            "is from nested cross-validation, in which each fold selects its own pair."
        )
    if prior and settings.decoder == _AUTO:
        mismatch = prior.mismatch(data.info, decoder_channels(data), data.classes)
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
    if is_manual(settings.decoder):
        passes_threshold = ManualChoice.of(data).score(cells_of(settings.decoder)).passes_threshold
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
        data=data,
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
        raise InputError("`without=` leaves none of `channels=`. Change one of them.")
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
    cure = (
        "" if decoder == _AUTO else f'; `decoder="{_AUTO}"` gives a more robust one to train with'
    )
    advice = f"The saved model may be fitted to noise{cure}."
    if not score.significant and (fallback := _fallback_trainer(trainer, data)):
        trainer, fits = fallback, fit_folds(fallback, labels)
        advice = (
            "The saved model is averaged with the pattern that most people show, "
            "so training can start."
        )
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
    return with_history(model, data, prior) if decoder == _AUTO else model, score, advice


def _trainer(settings: CalibrationSettings, data: CuedData, prior: Prior | None) -> Trainer:
    if settings.decoder == _AUTO:
        return AutoTrainer.of(data, prior)
    return find_decoder(settings.decoder)(data, settings)


def _fallback_trainer(trainer: Trainer, data: CuedData) -> Trainer | None:
    """Return a trainer shrunk toward the prior: weights fitted to noise give useless feedback."""
    if not isinstance(trainer, AutoTrainer):
        return None
    prior_weights = trainer.prior_weights or somatotopic_weights(trainer.channels, data.classes)
    return prior_weights and trainer.shrunk_toward(prior_weights)


def _prior_leakage(
    prior: Prior, recordings: Sequence[Recording], fingerprints: Sequence[str]
) -> str:
    """Name the recordings that the prior was trained on, which would leak into the test folds."""
    pairs = zip(recordings, fingerprints, strict=True)
    known = [one.path.name for one, own in pairs if overlaps(own, prior.trained_on)]
    return f"it was trained on {', '.join(known)}" if known else ""


def with_history(model: Model, data: CuedData, prior: Prior | None) -> Model:
    """Add the state of the online ridge regression, run over these trials, to an `auto` model."""
    is_ecog = any(channel.kind is ChannelKind.ECOG for channel in data.info.channels)
    if is_ecog or not 2 <= len(model.channels) <= _MAX_HISTORY_CHANNELS:
        return model
    fitter, ridge = TangentFitter.like(model, bands_below(model.rate_hz)), None
    fits = prior and not prior.mismatch(data.info, model.channels, model.classes)
    weights = prior.prior_weights(model.channels, model.classes) if prior and fits else None
    recent: deque[Epoch] = deque(maxlen=RECENT_TRIALS)
    for epoch in _epochs(data, fitter):
        ridge = fitter.advanced(
            ridge or fitter.start(fitter.covariances(epoch), 1, weights), [epoch]
        )
        if epoch.labelled:
            recent.append(epoch)
    if ridge is None or len(recent) < 2:
        return model
    _, bias = fitter.model(ridge, recent, None)
    return model.model_copy(update={"history": fitter.stored(ridge, bias, in_use=False)})


def _epochs(data: CuedData, fitter: TangentFitter) -> Iterator[Epoch]:
    """Yield the epochs before each trial, and then the trial, in the order of a live run."""
    unfiltered = Fft(channels=fitter.channels, centres_hz=(fitter.bands_hz[-1][1],))
    between, within = SignalReader(data, unfiltered), SignalReader(data, unfiltered)
    length, lead_in = (to_samples(s, within.chain.rate_hz) for s in (EPOCH_S, LEAD_IN_S))
    segment, done = -1, 0
    for trial, label in zip(data.trials, data.labels, strict=True):
        start, stop = (within.chain.decimated(n) for n in (trial.start, trial.stop))
        segment, done = trial.segment, done if trial.segment == segment else 0
        while done + length <= start:
            yield Epoch(between.read(segment, done, done + length))
            done += length
        samples = within.read(segment, max(start - lead_in, 0), stop)
        if len(samples) >= to_samples(1.0, within.chain.rate_hz):
            yield Epoch(samples, fitter.positions[label], labelled=True)


def score_pipeline(calibration: Calibration, pipeline: Any, band_hz: tuple[float, float]) -> float:
    """Return a scikit-learn pipeline's balanced accuracy on the calibration's trials and folds.

    It is given (trials, channels, samples), as MNE and pyRiemann expect: the scored interval of
    each trial on the channels that `auto` uses, causally band-passed, and cut to the shortest.
    """
    from sklearn.model_selection import PredefinedSplit, cross_val_predict

    data, labels = calibration.data, calibration.data.labels
    trials = [signal.samples.T for signal in data.band_passed(decoder_channels(data), band_hz)]
    length = min(trial.shape[1] for trial in trials)
    epochs = np.array([trial[:, :length] for trial in trials])
    chosen = cross_val_predict(pipeline, epochs, labels, cv=PredefinedSplit(assign_folds(labels)))
    return balanced_accuracy(labels, chosen)
