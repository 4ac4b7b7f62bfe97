"""One subject's job in an evaluation: every decoder through the engine. It may run in a worker."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from rolandic.core.calibration.calibration import calibrate
from rolandic.core.calibration.leaks import known_recording
from rolandic.core.decoding.adaptation import AdaptMode
from rolandic.core.decoding.classes import class_positions, ordered
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.prior.prior import NO_PRIOR, Prior, save_prior
from rolandic.core.decoding.readout import nearest_class
from rolandic.core.engine.commands import Stop
from rolandic.core.engine.engine import EngineOutput
from rolandic.core.errors import InputError, RunError
from rolandic.core.evaluation.priors import FEWEST_OTHERS
from rolandic.core.evaluation.recordings import CuedRecording, Sources, open_cued
from rolandic.core.evaluation.settings import Candidate, EvaluationSettings
from rolandic.core.io.recording import Recording
from rolandic.core.plugins import load_plugins, plugin_failure
from rolandic.core.session.fitter import Fitter
from rolandic.core.session.replay.script import ReplayScript, build_script
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Outcome, Trial

_HOPS_BEFORE_CUE = HOPS_PER_S
_KEPT_HOPS = 120 * HOPS_PER_S


class ScoredTrial(NamedTuple):
    """One trial as one decoder played it."""

    trial: int
    """Its place among all of the subject's trials, from 1."""
    target: str
    result: str | None
    outcome: Outcome
    control: float | None
    """The mean on the first axis."""
    note: str
    """Why it is void, or was kept out of adaptation."""


class Played(NamedTuple):
    """One decoder's scored trials of one subject."""

    subject: str
    decoder: str
    classes: tuple[str, ...]
    trials: tuple[ScoredTrial, ...]
    by_hop: dict[int, tuple[int, int]]
    """By hops since the cue: how many controls were nearest their target, and of how many."""
    adapt: AdaptMode = AdaptMode.OFF
    """How it did adapt. A classifier or a network may be unable to, whatever was asked."""


@dataclass(frozen=True)
class SubjectJob:
    """The input of a worker."""

    subject: str
    sources: Sources
    candidates: tuple[Candidate, ...]
    settings: EvaluationSettings
    priors: Mapping[str | None, Prior | None]
    """The replacement, if there is one, of each `prior=` that was trained on this subject."""


@dataclass
class SubjectOutcome:
    """What a worker returns. A subject or a decoder that failed has a problem, and no result."""

    played: list[Played] = field(default_factory=list)
    files: tuple[str, ...] = ()
    simulated: bool = False
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def evaluate_subject(job: SubjectJob) -> SubjectOutcome:
    """Run a job. Errors are returned, so that one subject or decoder cannot stop the others."""
    outcome, settings = SubjectOutcome(), job.settings
    try:
        load_plugins(settings.plugins)
        recordings, cue_labels = open_cued(job.sources, settings, outcome.warnings)
        whole = CuedRecording.of(recordings, cue_labels, settings, outcome.warnings)
        n_unscored = _n_unscored(job, whole)
    except InputError as error:
        outcome.problems.append(f"Left out. {error}")
        return outcome
    outcome.files = tuple(one.path.name for one in recordings)
    outcome.simulated = whole.recording.info.simulated
    for candidate in job.candidates:
        try:
            with TemporaryDirectory() as folder:
                prior = _prior(job, candidate, recordings, Path(folder), outcome.warnings)
                candidate = replace(candidate, settings=candidate.settings.replace(prior=prior))
                _refuse_own_model(candidate, recordings)
                outcome.played.append(_play(job, candidate, whole, n_unscored, outcome.warnings))
        except (InputError, RunError) as error:
            outcome.problems.append(f"{candidate.name} was not scored. {error}")
        except Exception as error:  # A user's classifier may raise anything.
            cause = plugin_failure(error) or f"It failed with {error!r}."
            outcome.problems.append(f"{candidate.name} was not scored. {cause}")
    return outcome


def _n_unscored(job: SubjectJob, whole: CuedRecording) -> int:
    count, n_trials = job.settings.calibration_trials, len(whole.cues)
    if count is None:
        count = whole.first_half() if any(one.start is None for one in job.candidates) else 0
    if count >= n_trials:
        raise InputError(
            f"There are only {n_trials} trials, and none would be left to score after "
            "calibration. Give more recordings, or fewer `calibration_trials=`."
        )
    return count


def _prior(
    job: SubjectJob,
    candidate: Candidate,
    recordings: Sequence[Recording],
    folder: Path,
    warnings: list[str],
) -> str | None:
    """Return the `prior=` to use, which was not trained on this subject."""
    asked = candidate.settings.prior
    if not candidate.uses_prior or asked not in job.priors:
        return asked
    prior, seen = job.priors[asked], "The prior was trained on this subject"
    if prior and not known_recording(prior.trained_on, recordings):
        warnings.append(f"{seen}, so one was learnt from the other subjects in its place.")
        return str(save_prior(prior, folder / "prior.json"))
    if candidate.start:
        raise InputError(
            f"{seen}. Give files of {FEWEST_OTHERS} other subjects or more to learn one from, "
            "or another `prior=`."
        )
    warnings.append(f"{seen}, so {candidate.name} was calibrated without one.")
    return NO_PRIOR


def _refuse_own_model(candidate: Candidate, recordings: Sequence[Recording]) -> None:
    model = candidate.start
    if isinstance(model, Model) and (name := known_recording(model.origin.trained_on, recordings)):
        raise InputError(
            f"The model was trained on {name}, or its prior on this subject. Use other "
            "recordings, or another model."
        )


def _play(
    job: SubjectJob,
    candidate: Candidate,
    whole: CuedRecording,
    n_unscored: int,
    warnings: list[str],
) -> Played:
    """Calibrate on the first trials and play the rest, or else play all and score the rest."""
    fit, interval_s = candidate.settings, job.settings.interval_s
    replay = ReplaySettings(
        path=whole.recording.path, adapt=candidate.adapt, interval_s=interval_s
    ).replace(lms_step=fit.lms_step)
    if candidate.start is None:
        first, played = whole.split(n_unscored, interval_s)
        fit = fit.replace(classes=first.classes_text, interval_s=interval_s)
        calibration = calibrate([first.recording], fit)
        warnings += calibration.warnings
        replay = replay.replace(model=calibration.model)
    else:
        played = _on_channels(whole, fit.channels)
        replay = replay.replace(model=candidate.start, prior=fit.prior, without=fit.without)
    script = build_script(replay.replace(classes=played.classes_text), played.recording)
    targets = whole.targets
    rows = [cue.row for cue in played.cues[n_unscored - len(targets) :]]
    ended, by_hop = _follow(script, {*rows})
    trials = tuple(
        ScoredTrial(number, target, one.result, one.outcome, one.score, one.note)
        if (one := ended.get(row)) and one.outcome
        else ScoredTrial(number, target, None, Outcome.VOID, None, "the decoder gave no control")
        for number, (row, target) in enumerate(
            zip(rows, targets[n_unscored:], strict=True), n_unscored + 1
        )
    )
    if void := [trial.note for trial in trials if trial.outcome is Outcome.VOID]:
        warnings.append(
            f"With {candidate.name}, {len(void)} of {len(trials)} trials are void, and count as "
            f"misses: {void[0].rstrip('.')}."
        )
    model, adapt = replay.model, candidate.adapt
    if isinstance(model, Model) and not model.with_step(fit.lms_step).readout.adapts(adapt):
        adapt = AdaptMode.OFF
    return Played(job.subject, candidate.name, ordered(targets), trials, by_hop, adapt)


def _on_channels(cued: CuedRecording, channels: Sequence[str] | None) -> CuedRecording:
    if not channels:
        return cued
    info = cued.recording.info
    kept = {info.signal_labels[column] for column in info.pick(channels, needed_by="`channels=`")}
    info = info.excluding({*info.signal_labels} - kept)
    return replace(cued, recording=replace(cued.recording, info=info))


def _follow(
    script: ReplayScript, rows: set[int]
) -> tuple[dict[int, Trial], dict[int, tuple[int, int]]]:
    """Return the trials that are cued at these rows, and their hits at each hop since the cue."""
    classes, rate_hz = script.setup.task.classes, script.recording.info.rate_hz
    positions = class_positions(classes)
    recent: deque[tuple[int, FloatArray]] = deque(maxlen=_KEPT_HOPS)
    ended: dict[int, Trial] = {}
    by_hop: dict[int, tuple[int, int]] = {}
    for step in _steps(script):
        frame = step.frame
        if frame.control is not None:
            recent.append((frame.hop, frame.control))
        if not (trial := frame.trial) or step.cue_row not in rows:
            continue
        ended[step.cue_row] = trial
        cue_hop = int((trial.onset_s + 0.5 / rate_hz) * HOPS_PER_S)
        while recent and recent[0][0] <= cue_hop - _HOPS_BEFORE_CUE:
            recent.popleft()
        if recent and trial.outcome is not Outcome.VOID:
            hops, controls = zip(*recent, strict=True)
            nearest = nearest_class(np.array(controls), positions)
            for hop, chosen in zip(hops, nearest.tolist(), strict=True):
                hits, count = by_hop.get(hop - cue_hop, (0, 0))
                by_hop[hop - cue_hop] = hits + (classes[chosen] == trial.target), count + 1
    return ended, by_hop


def _steps(script: ReplayScript) -> Iterator[EngineOutput]:
    """Yield what the engine makes of the script, as in a replay that has no watcher or output."""
    engine = script.new_engine()
    with closing(Fitter(engine, lockstep=True)) as fitter:
        for event in chain(script.events(), [Stop()]):
            yield from (steps := engine.push(event))  # type: ignore[arg-type]
            if steps and (fitted := fitter.poll()):
                engine.push(fitted)
