"""Recordings and models, to and from their files."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rolandic.core.api.overwriting import suggesting_overwrite, written
from rolandic.core.decoding import model as model_files
from rolandic.core.decoding.classes import classes_text
from rolandic.core.decoding.model import Model
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import resolve_overrides
from rolandic.core.io.export.raw import to_raw
from rolandic.core.io.from_array import recording_from_array
from rolandic.core.io.from_mne import Raw, recording_from_raw
from rolandic.core.io.readers import open_recording
from rolandic.core.io.recording import Recording, RecordingOverview, overview_of
from rolandic.core.plugins import load_plugins
from rolandic.core.record import settings_checked
from rolandic.core.signal.stream import StreamOverrides

Montage = Sequence[str] | str | Path
Classes = str | Sequence[str] | Mapping[Any, str]
Recordings = Any
"""A `Recording`, a path, or MNE's `Raw` or `Epochs`; or several."""


@settings_checked()
def read(
    path: str | Path,
    *,
    profile: str | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    montage: Montage | None = None,
    events: str | Path | None = None,
) -> Recording:
    """Open a recording of any format. The options supply what the file lacks."""
    load_plugins()
    return open_recording(Path(path), stream_overrides(profile, rate_hz, unit, montage, events))


def describe(recording: Recording | Raw | str | Path) -> RecordingOverview:
    """Return what `rolandic info` shows."""
    return overview_of(opened(recording))


def from_mne(raw: Raw) -> Recording:
    """Return MNE's `Raw` as a recording. Annotations and marker channels become markers."""
    return recording_from_raw(raw)


@settings_checked()
def from_array(
    samples: ArrayLike,
    rate_hz: float,
    channels: Sequence[str],
    *,
    unit: str | None = None,
    markers: Iterable[Sequence[Any]] | None = None,
    labels: Iterable[object] | None = None,
) -> Recording:
    """Return a copy of (samples, channels), or of (epochs, channels, samples), as a recording.

    A marker is (onset_s, label) or (onset_s, duration_s, label). `labels` are the epochs' classes.
    """
    overrides = StreamOverrides(rate_hz=rate_hz, unit=unit)
    return recording_from_array(samples, channel_names(channels), overrides, markers, labels)


def to_mne(recording: Recording | str | Path, *, control: bool = False) -> Raw:
    """Return a `Raw` in memory, with the markers as annotations, and a run's `control` too."""
    import mne

    from rolandic.core.analysis.frame_table import control_signals

    recording = opened(recording)
    raw = to_raw(recording)
    if not control:
        return raw
    if not (signals := control_signals(recording, raw.n_times)):
        raise InputError(f"{recording.path.name} has no control signal. Leave out `control=`.")
    info = mne.create_info(list(signals), raw.info["sfreq"], "misc")
    added = mne.io.RawArray(np.array([*signals.values()]), info, verbose="ERROR")
    return raw.add_channels([added], force_update_info=True)


def load_model(path: str | Path) -> Model:
    load_plugins()
    model = model_files.load_model(Path(path))
    model.input_names()  # These refuse one whose plug-in is not loaded.
    model.start_readout()
    return model


@suggesting_overwrite()
def save_model(model: Model, path: str | Path, *, overwrite: bool = False) -> None:
    if not isinstance(model, Model):
        raise InputError(
            f"`save_model` takes a `Model` and then its path, and was given a "
            f"{type(model).__name__} first. A calibration's is its `.model`."
        )
    written(lambda file: model_files.save_model(model, file), path, overwrite)


def is_mne(given: object) -> bool:
    return hasattr(given, "annotations") and hasattr(given, "get_data")


def listed(recordings: Recordings) -> list[Any]:
    is_one = (
        isinstance(recordings, str) or is_mne(recordings) or not isinstance(recordings, Iterable)
    )
    return [recordings] if is_one else list(recordings)


def all_opened(recordings: Recordings) -> list[Recording]:
    return [opened(one) for one in listed(recordings)]


def opened(recording: Recording | Raw | str | Path) -> Recording:
    if isinstance(recording, Recording):
        return recording
    if is_mne(recording):
        return from_mne(recording)
    if not isinstance(recording, str | os.PathLike):
        raise InputError(
            "Give a recording, its path, or MNE's `Raw` or `Epochs`. `from_array` takes an array."
        )
    return read(Path(recording))


@settings_checked()
def stream_overrides(
    profile: str | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    montage: Montage | None = None,
    events: str | Path | None = None,
) -> StreamOverrides:
    given = StreamOverrides(rate_hz=rate_hz, unit=unit, montage=montage, events=events)
    return resolve_overrides(profile, given)


def channel_names(channels: object) -> list[str]:
    """Return the names in a sequence, or in a text like "C3,C4"."""
    if isinstance(channels, str):
        return [name.strip() for name in channels.split(",")]
    if not isinstance(channels, Iterable):
        raise InputError(f'`channels` is {channels!r:.40}. Give their names, like ["C3", "C4"].')
    return [str(name) for name in channels]


def as_text(classes: Classes | None) -> str | None:
    return None if classes is None else str(classes_text(classes))


def as_path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path)
