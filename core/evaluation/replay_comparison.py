"""Several models, decoders or ways of adapting on the trials of one recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rolandic.core.calibration.calibration import CalibrationSettings, calibrate
from rolandic.core.calibration.leaks import known_recording
from rolandic.core.calibration.screening import MIN_CLASS_TRIALS
from rolandic.core.decoding.methods.registry import find_decoder
from rolandic.core.decoding.prior.prior import NO_PRIOR, load_prior
from rolandic.core.errors import InputError
from rolandic.core.evaluation.recordings import CuedRecording, open_cued
from rolandic.core.evaluation.settings import EvaluationSettings, is_model_file, split_settings
from rolandic.core.hardware.profiles import resolve_overrides
from rolandic.core.io.readers import open_recording
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_reader import FORMAT, open_run
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.io.sample_clock import SampleClock
from rolandic.core.plugins import load_plugins
from rolandic.core.progress import Progress
from rolandic.core.record import refuse_unknown
from rolandic.core.scoring.paired import PairedDifference, paired_difference
from rolandic.core.session.initial_model import PRIOR, SELF_TRAINED
from rolandic.core.session.link import Link
from rolandic.core.session.replay.player import run_replay
from rolandic.core.session.replay.script import scored_interval_s
from rolandic.core.session.settings import ReplaySettings, replay_settings
from rolandic.core.session.updates import ModelLoaded, Tick, Update
from rolandic.core.setting import Scope, settings_in, with_values
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.store.store import refuse_blinded
from rolandic.core.tasks.frame import Outcome, Trial
from rolandic.core.tasks.registry import recorded_task

OWN = "own"
"""Stands for the model that a run was recorded with."""
MOST_COMPARED = 8
_OF_FITTING = ("window_s", "band_hz", "channels")
_SAME_FOR_ALL = ("classes", "outputs", "verify")
_SAME_ONSET_S = 0.11
"""Two hops: a cue counts from the hop that it falls in."""


class Contender(NamedTuple):
    """One way of decoding the recording, and what came of it."""

    name: str
    summary: Summary
    """Its trials' times are those of the whole recording."""
    classes: tuple[str, ...]
    times_s: FloatArray
    control: FloatArray
    """On the first axis, at each of `times_s`. NaN where there was none."""


@dataclass(frozen=True)
class ReplayComparison:
    """Contenders on the same trials, and each later one's hit rate less that of the first."""

    contenders: tuple[Contender, ...]

    @property
    def differences(self) -> list[PairedDifference]:
        return [paired(other, self.contenders[0]) for other in self.contenders[1:]]


def compare_replays(
    settings: ReplaySettings,
    compared: Sequence[str],
    calibration: Sequence[Path] = (),
    progress: Progress = lambda doing, share: None,
) -> ReplayComparison:
    """Replay as `settings` ask, and then with each of `compared`, as `play_contender` takes it."""
    if len(compared) > MOST_COMPARED:
        raise InputError(f"At most {MOST_COMPARED} can be compared at once. Give fewer.")
    load_plugins(settings.plugins)
    decoders = [_parse(settings, text)[1] for text in compared]
    if calibration and not any(decoders):
        raise InputError("`calibration=` is for a decoder to compare, such as csp. Leave it out.")
    contenders: list[Contender] = []
    texts = compared if len(compared) > 1 and _lacks_model(settings) else ("", *compared)
    for text in texts:

        def report(doing: str, share: float) -> None:
            progress(doing, (len(contenders) + share) / len(texts))

        contenders.append(play_contender(settings, text, calibration, report))
        paired(contenders[-1], contenders[0])
        settings = settings.replace(verify=False, outputs=())
    return ReplayComparison(tuple(contenders))


def play_contender(
    shared: ReplaySettings, text: str, calibration: Sequence[Path], progress: Progress
) -> Contender:
    """Play a model's file, `prior`, `own` or a decoder, with any settings such as `adapt=off`.

    What the text leaves out is as in `shared`. A decoder is fitted to the `calibration`
    recordings, or else to the first half of the trials, and then plays only the rest.
    """
    load_plugins(shared.plugins)
    settings, fit = _parse(shared.model_copy(update={"hold": False, "speed": None}), text)
    name = text.strip() or (Path(str(shared.model)).name if shared.model else OWN)
    overrides = resolve_overrides(settings.profile, settings.overrides)
    whole = played = open_recording(settings.path, overrides, marked=not settings.verify)
    refuse_blinded(whole)
    run = open_run(whole.path) if whole.format == FORMAT else None
    if run and recorded_task(run.header.setup.task.kind).scored:
        task = run.header.setup.task
        if run.header.setup.yoke:  # As it was recorded, its trials are the donor's.
            settings = settings.replace(task=settings.task or task.kind)
        if fit and not settings.task:
            unused = recorded_task(task.kind).options_of(task).unused()
            kept = {name: value for name, value in task.options.items() if name not in unused}
            settings = settings.replace(task=task.kind, options=kept | settings.options)
    if fit:
        progress(f"Fitting {name}", 0.0)
        settings = settings.replace(interval_s=scored_interval_s(settings, run))
        settings, played = _fitted(settings, fit, whole, calibration)
    skipped_s = (whole.n_samples - played.n_samples) / whole.info.rate_hz
    offset_s, hops, classes = SampleClock(whole).to_engine(skipped_s), [], []

    def watch(update: Update) -> None:
        if isinstance(update, ModelLoaded):
            classes.append(update.classes)
        elif isinstance(update, Tick):
            frame = update.frame
            hops.append((frame.time_s, np.nan if frame.control is None else frame.control[0]))
            progress(f"Playing {name}", frame.time_s / played.duration_s)

    summary = run_replay(settings, Link(watch), played)
    if summary.accuracy is None:
        raise InputError(
            f"{name} has no trial with a hit or a miss in {whole.path.name}, so there is nothing "
            "to compare. Name the cues with `classes=`, or use a recording with cued trials."
        )
    trials = [trial.replace(onset_s=trial.onset_s + offset_s) for trial in summary.trials]
    times_s, control = np.transpose(hops)
    summary = summary.replace(trials=trials)
    return Contender(name, summary, classes[-1], times_s + offset_s, control)


def paired(one: Contender, reference: Contender) -> PairedDifference:
    """Compare the trials that both played. One that is void for only one of them is its miss."""
    others = reference.summary.trials
    onsets_s = np.array([trial.onset_s for trial in others])
    pairs: list[tuple[Trial, Trial]] = []
    for trial in one.summary.trials:
        other = others[int(np.abs(onsets_s - trial.onset_s).argmin())]
        is_void = trial.outcome is other.outcome is Outcome.VOID
        if abs(other.onset_s - trial.onset_s) < _SAME_ONSET_S and not is_void:
            pairs.append((trial, other))
    if not pairs or any(trial.target != other.target for trial, other in pairs):
        raise InputError(
            f"{one.name} and {reference.name} do not score the same cues. Compare models of the "
            "same classes, as the same task."
        )
    hits = np.array([[trial.outcome is Outcome.HIT for trial in pair] for pair in pairs])
    difference = paired_difference(hits[:, 0], hits[:, 1])
    leaked = one.summary.leaked or reference.summary.leaked
    untested = dict.fromkeys(("interval", "p_value")) if leaked else {}
    return difference.model_copy(update=untested)


def _lacks_model(settings: ReplaySettings) -> bool:
    """Another program's recording cannot be replayed unless a model is named."""
    if settings.model or settings.subject:
        return False
    overrides = resolve_overrides(settings.profile, settings.overrides)
    return open_recording(settings.path, overrides, marked=False).format != FORMAT


def _parse(shared: ReplaySettings, text: str) -> tuple[ReplaySettings, CalibrationSettings | None]:
    """Return a contender's replay, and what to fit for it if it is a decoder."""
    start, values = split_settings(text)
    is_decoder = start not in ("", OWN, PRIOR, SELF_TRAINED) and not is_model_file(start)
    known = [
        name
        for name, one in replay_settings().items()
        if one.scope is Scope.STEP and name not in (*_SAME_FOR_ALL, "model")
    ]
    refuse_unknown(values, [*known, *(_OF_FITTING if is_decoder else ())], f'"{text}"')
    if start:
        model = None if is_decoder or start == OWN else start
        prior = shared.prior if start == PRIOR else None
        # With a subject, their current model would stand in for a recording's own.
        shared = shared.model_copy(update={"model": model, "prior": prior, "subject": None})
    if not is_decoder:
        return shared.with_values(values), None
    find_decoder(start)
    fitting = {name: values.pop(name, None) for name in (*_OF_FITTING, "prior")}
    settings = shared.with_values(values)
    fit = CalibrationSettings(decoder=start, without=settings.without, compare=())
    return settings, with_values(fit, settings_in(CalibrationSettings), fitting)


def _fitted(
    settings: ReplaySettings, fit: CalibrationSettings, whole: Recording, paths: Sequence[Path]
) -> tuple[ReplaySettings, Recording]:
    """Return the replay of a newly fitted model, and the part of the recording that it plays."""
    interval_s = settings.interval_s
    if paths:
        overrides = resolve_overrides(settings.profile, settings.overrides)
        recordings = [open_recording(path, overrides) for path in paths]
        model = calibrate(recordings, fit.replace(classes=settings.classes)).model
        return settings.replace(model=model), whole
    cues = EvaluationSettings(classes=settings.classes, interval_s=interval_s)
    cued = CuedRecording.of(*open_cued((whole,), cues, []), cues, [])
    if len(cued.cues) - (n_first := cued.first_half()) < 2:
        raise InputError(
            f"{fit.decoder} must be fitted to {MIN_CLASS_TRIALS} trials of each class, and the "
            f"{len(cued.cues)} of {whole.path.name} leave too few to compare. Fit it to other "
            "recordings with `calibration=`."
        )
    first, rest = cued.split(n_first, interval_s)
    fit = fit.replace(classes=first.classes_text, interval_s=interval_s)
    # A part of a recording is not recognised as one that the prior was trained on.
    if fit.prior != NO_PRIOR and known_recording(load_prior(fit.prior).trained_on, [whole]):
        fit = fit.replace(prior=NO_PRIOR)
    model = calibrate([first.recording], fit).model
    return settings.replace(model=model, classes=rest.classes_text), rest.recording
