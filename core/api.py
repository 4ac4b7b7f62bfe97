"""Rolandic for scripts. What is named here, and described in docs/api.md, stays as it is.

Bad input raises `InputError`, and a run that fails raises `RunError`.
"""

import os
import signal
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from rolandic.core.acquisition.device import Device
from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.calibration import calibration as calibrations
from rolandic.core.calibration.calibration import Calibration
from rolandic.core.calibration.comparison import score_pipeline
from rolandic.core.decoders import model as model_files
from rolandic.core.decoders.methods.custom import TrainingTrials
from rolandic.core.decoders.model import Model
from rolandic.core.errors import InputError, RunError
from rolandic.core.features.feature import Feature
from rolandic.core.hardware.profiles import resolve_overrides
from rolandic.core.plugins import (
    load_plugins,
    register_decoder,
    register_feature,
    register_source,
)
from rolandic.core.record import settings_checked
from rolandic.core.recordings.from_mne import Raw, recording_from_raw, to_raw
from rolandic.core.recordings.readers import open_recording
from rolandic.core.recordings.recording import Recording
from rolandic.core.recordings.run_file.summary import Summary
from rolandic.core.runs.link import Link, stopping_on_signals
from rolandic.core.runs.plan import ReplayPlan, RunPlan
from rolandic.core.runs.push_engine import PushEngine as Engine
from rolandic.core.runs.replay.player import run_replay
from rolandic.core.runs.updates import Tick, Update
from rolandic.core.sessions.running import execute_linked
from rolandic.core.signals.montage import read_montage
from rolandic.core.signals.stream import StreamOverrides
from rolandic.core.tasks.frame import Frame, Trial
from rolandic.core.tasks.settings import TaskSettings

__all__ = [
    "Calibration",
    "Device",
    "Engine",
    "Feature",
    "Frame",
    "InputError",
    "Model",
    "Recording",
    "RunError",
    "Summary",
    "TrainingTrials",
    "Trial",
    "calibrate",
    "compare",
    "from_mne",
    "load_model",
    "read",
    "register_decoder",
    "register_feature",
    "register_source",
    "replay",
    "run",
    "save_model",
    "to_mne",
]


@settings_checked()
def read(
    path: str | Path,
    *,
    profile: str | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    montage: Sequence[str] | str | Path | None = None,
) -> Recording:
    """Open a recording of any format. The options supply what the file lacks."""
    load_plugins()
    if isinstance(montage, str | Path):
        montage = read_montage(str(montage))
    overrides = StreamOverrides(rate_hz=rate_hz, unit=unit, montage=montage)
    return open_recording(Path(path), resolve_overrides(profile, overrides))


def from_mne(raw: Raw) -> Recording:
    """Return MNE's `Raw` as a recording. Annotations and trigger channels become markers."""
    return recording_from_raw(raw)


def to_mne(recording: Recording | str | Path) -> Raw:
    """Return a recording as a `Raw` in memory, with its markers as annotations."""
    return to_raw(_opened(recording))


def load_model(path: str | Path) -> Model:
    load_plugins()
    return model_files.load_model(Path(path))


def save_model(model: Model, path: str | Path) -> None:
    """Write a new file. One that exists is never overwritten."""
    model_files.save_model(model, Path(path))


@settings_checked()
def calibrate(
    recordings: Sequence[Recording | str | Path],
    *,
    classes: str | None = None,
    decoder: str = "auto",
    channels: Sequence[str] | None = None,
    interval_s: tuple[float, float | None] = (0.5, None),
    prior: str | Path | None = None,
) -> Calibration:
    """Fit and cross-validate a model, as `rolandic calibrate` does, but save nothing."""
    load_plugins()
    if isinstance(recordings, str | Path | Recording):
        raise InputError("`calibrate` takes a list of recordings. Put this one in brackets.")
    settings = calibrations.CalibrationSettings(
        classes=classes,
        decoder=decoder,
        channels=channels,
        interval_s=interval_s,
        prior=None if prior is None else str(prior),
        compare=(),
    )
    return calibrations.calibrate([_opened(one) for one in recordings], settings)


def compare(
    calibration: Calibration, pipeline: Any, *, band_hz: tuple[float, float] = (8.0, 30.0)
) -> float:
    """Return a scikit-learn or pyRiemann pipeline's accuracy on a calibration's own folds."""
    return score_pipeline(calibration, pipeline, band_hz)


@settings_checked()
def run(
    source: str | Path = "sim",
    *,
    task: Literal["cue", "cursor", "centre-out", "hand", "free"] = "cursor",
    model: Model | str | Path | None = None,
    classes: str | None = None,
    trials: int | None = None,
    duration_s: float | None = None,
    adapt: bool = True,
    profile: str | None = None,
    port: str | None = None,
    cues: str | None = None,
    outputs: Sequence[str] = (),
    seed: int | None = None,
    speed: float | None = None,
    subject: str | None = None,
    data_dir: str | Path | None = None,
    out: str | Path | None = None,
    on_frame: Callable[[Frame], None] | None = None,
) -> Summary:
    """Run and record a session with no window, until it ends or Ctrl-C stops it.

    `on_frame` is called within each hop, so it must be quick.
    """
    plan = RunPlan(
        source=SourceSettings(spec=str(source), profile=profile, port=port, cues=cues),
        task=TaskSettings(kind=task, trials=trials),
        model=_named(model),
        classes=classes,
        duration_s=duration_s,
        adapt=adapt,
        outputs=outputs,
        seed=seed,
        speed=speed,
        subject=subject,
        data_dir=data_dir,
        out=out,
    )
    link = _link(on_frame)
    try:
        with stopping_on_signals(link):
            summary = execute_linked(plan, link)
    finally:
        if link.signalled and link.signalled != signal.SIGINT:
            signal.raise_signal(link.signalled)  # The run is saved, so the program can now end.
    if summary.failure:
        raise RunError(summary.failure)
    return summary


@settings_checked()
def replay(
    recording: Recording | str | Path,
    *,
    model: Model | str | Path | None = None,
    classes: str | None = None,
    adapt: bool = True,
    verify: bool = False,
    on_frame: Callable[[Frame], None] | None = None,
) -> Summary:
    """Play a recording through the engine as fast as possible. See `Summary.verified`."""
    opened = _opened(recording)
    plan = ReplayPlan(
        path=opened.path, model=_named(model), classes=classes, adapt=adapt, verify=verify
    )
    load_plugins()
    return run_replay(plan, _link(on_frame), opened)


def _opened(recording: Recording | str | Path) -> Recording:
    if isinstance(recording, Recording):
        return recording
    if not isinstance(recording, str | os.PathLike):
        raise InputError("Give a recording or its path. `from_mne` converts MNE's `Raw`.")
    return read(recording)


def _named(model: Model | str | Path | None) -> Model | str | None:
    return str(model) if isinstance(model, Path) else model


def _link(on_frame: Callable[[Frame], None] | None) -> Link:
    def watch(update: Update) -> None:
        if on_frame and isinstance(update, Tick):
            frame = update.frame  # The recorder has yet to write its control.
            on_frame(
                frame if frame.control is None else replace(frame, control=frame.control.copy())
            )

    return Link(watch)
