"""Recordings and models, to and from their files."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rolandic.core.decoding import model as model_files
from rolandic.core.decoding.model import Model
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import resolve_overrides
from rolandic.core.io.export.raw import to_raw
from rolandic.core.io.from_mne import Raw, recording_from_raw
from rolandic.core.io.readers import open_recording
from rolandic.core.io.recording import Recording, RecordingOverview, overview_of
from rolandic.core.plugins import load_plugins
from rolandic.core.record import settings_checked
from rolandic.core.signal.stream import StreamOverrides

Montage = Sequence[str] | str | Path
Paths = Sequence[str | Path] | str | Path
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


def describe(recording: Recording | str | Path) -> RecordingOverview:
    """Return what `rolandic info` shows."""
    return overview_of(opened(recording))


def from_mne(raw: Raw) -> Recording:
    """Return MNE's `Raw` as a recording. Annotations and marker channels become markers."""
    return recording_from_raw(raw)


def to_mne(recording: Recording | str | Path) -> Raw:
    """Return a recording as a `Raw` in memory, with its markers as annotations."""
    return to_raw(opened(recording))


def load_model(path: str | Path) -> Model:
    load_plugins()
    model = model_files.load_model(Path(path))
    model.input_names()  # These refuse one whose plug-in is not loaded.
    model.start_readout()
    return model


def save_model(model: Model, path: str | Path) -> None:
    """Write a new file. One that exists is never overwritten."""
    model_files.save_model(model, Path(path))


def is_mne(given: object) -> bool:
    return hasattr(given, "annotations") and hasattr(given, "get_data")


def all_opened(recordings: Recordings) -> list[Recording]:
    is_one = (
        isinstance(recordings, str) or is_mne(recordings) or not isinstance(recordings, Iterable)
    )
    return [opened(one) for one in ([recordings] if is_one else recordings)]


def opened(recording: Recording | Raw | str | Path) -> Recording:
    if isinstance(recording, Recording):
        return recording
    if is_mne(recording):
        return from_mne(recording)
    if not isinstance(recording, str | os.PathLike):
        raise InputError("Give a recording, its path, or MNE's `Raw` or `Epochs`.")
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


def as_paths(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]


def as_path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path)
