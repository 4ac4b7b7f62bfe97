"""Networks that are trained outside Rolandic: the windows to train on, and the result's model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rolandic.core.api.files import Classes, Recordings, all_opened
from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.calibration.cued import read_cued
from rolandic.core.calibration.provenance import recorded_classes
from rolandic.core.calibration.screening import screen
from rolandic.core.decoding.classes import classes_text
from rolandic.core.decoding.methods.classifier import TrialWindows
from rolandic.core.decoding.methods.network import NetworkSettings, network_model
from rolandic.core.decoding.model import Model
from rolandic.core.io.fingerprint import fingerprint
from rolandic.core.record import settings_checked
from rolandic.core.setting import Interval, settings_in, with_values
from rolandic.core.signal.arrays import FloatArray, IntArray
from rolandic.core.store.store import refuse_blinded


@dataclass(frozen=True)
class Windows:
    """Labelled windows, exactly as a run gives them to a model."""

    samples_uv: FloatArray = field(repr=False)
    """(windows, channels, samples)."""
    labels: IntArray
    """Each window's index in `classes`."""
    trials: IntArray
    """Each window's trial. Windows overlap, so hold out whole trials."""
    classes: tuple[str, ...]
    settings: dict[str, Any] = field(repr=False)
    """The keywords of `from_onnx` for a network that is trained on these."""


@settings_checked()
def windows(
    recordings: Recordings,
    *,
    classes: Classes | None = None,
    channels: Sequence[str] | None = None,
    interval_s: Interval | None = None,
    window_s: float | None = None,
    band_hz: tuple[float, float] | None = None,
) -> Windows:
    """Return what `calibrate` would fit a classifier on."""
    given: dict[str, object] = {
        "channels": channels,
        "interval_s": interval_s,
        "window_s": window_s,
    }
    given |= {"band_hz": band_hz, "classes": classes_text(classes)}
    asked = with_values(CalibrationSettings(), settings_in(CalibrationSettings), given)
    opened = all_opened(recordings)
    for recording in opened:
        refuse_blinded(recording)
    cued = read_cued(opened, asked.classes or recorded_classes(opened), asked.interval_s)
    data, _, _ = screen(cued, asked.channels or ())
    found, trials = TrialWindows(data, asked), np.arange(len(data.trials))
    samples_uv, counts = found.training(trials)
    cues = sorted(data.cue_labels.items(), key=lambda cue: data.classes.index(cue[1]))
    settings = {
        "channels": found.feature.channels,
        "rate_hz": data.info.rate_hz,
        "classes": dict(cues),
        "window_s": found.feature.window_s,
        "band_hz": found.feature.band_hz,
        "mains_hz": data.info.mains_hz,
        "trained_on": opened,
    }
    labels = np.repeat(data.labels, counts)
    return Windows(samples_uv, labels, np.repeat(trials, counts), data.classes, settings)


@settings_checked()
def from_onnx(
    path: str | Path,
    *,
    channels: Sequence[str],
    rate_hz: float,
    classes: Classes,
    window_s: float,
    band_hz: tuple[float, float] | None = None,
    unit: str = "uV",
    preprocess: bool = True,
    mains_hz: float | None = None,
    lms_step: float | None = None,
    trained_on: Recordings = (),
) -> Model:
    """Return the model of a trained network. Nothing is known of its accuracy.

    `classes` are in the order of its outputs. A replay of `trained_on` is marked as no test.
    """
    settings = NetworkSettings.from_values(
        channels=channels.split(",") if isinstance(channels, str) else channels,
        rate_hz=rate_hz,
        classes=classes_text(classes),
        window_s=window_s,
        band_hz=band_hz,
        unit=unit,
        preprocess=preprocess,
        mains_hz=mains_hz,
        lms_step=lms_step,
    )
    model, seen = network_model(Path(path), settings), all_opened(trained_on)
    return model.with_origin(
        trained_on=[fingerprint(recording) for recording in seen],
        simulated=any(recording.info.simulated for recording in seen),
    )
