"""Reading MNE's `Raw` and `Epochs`."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.contents import (
    SIMULATED_MARK,
    FileContents,
    Piece,
    build_recording,
    epoch_cue,
    joined,
)
from rolandic.core.io.recording import Recording
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.inputs import Break, Marker
from rolandic.core.signal.stream import ChannelKind, StreamOverrides

Raw = Any
"""`mne.io.BaseRaw`. MNE is imported only when it is needed."""

_BOUNDARY = re.compile(r"((BAD|EDGE)[ _])?boundary|BAD_ACQ_SKIP|New Segment/.*", re.I)


def recording_from_raw(raw: Raw, overrides: StreamOverrides | None = None) -> Recording:
    """Return a `Raw` as a recording. Its annotations and marker channels become markers.

    `Epochs` are taken too, and laid end to end.
    """
    if hasattr(raw, "event_id"):
        contents, path = epochs_contents(raw), Path(raw.filename or "Epochs")
        return build_recording(path, "MNE Epochs", contents, overrides or StreamOverrides())
    path = Path(raw.filenames[0] or "Raw")
    contents = raw_contents(raw, path, "MNE Raw")
    return build_recording(path, "MNE Raw", contents, overrides or StreamOverrides())


def raw_contents(
    raw: Raw,
    path: Path,
    format: str,
    units: Sequence[str] | None = None,
    applied: Sequence[float] | float = 1.0,
) -> FileContents:
    """`applied` is what MNE multiplied each channel by. Undoing it gives the file's own `units`."""
    # EDF's rate is a quotient, which may be off in its last digit.
    rate_hz, n_samples = float(f"{raw.info['sfreq']:.14g}"), int(raw.n_times)

    def read_values(start: int, stop: int) -> FloatArray:
        with mne_guard(path, format):
            values: FloatArray = raw.get_data(picks="all", start=start, stop=stop).T / applied
        return np.ascontiguousarray(values)

    contents = FileContents(
        rate_hz,
        n_samples,
        len(raw.ch_names),
        read_values,
        labels=raw.ch_names,
        types=raw.get_channel_types(),
        units=units or ["V"] * len(raw.ch_names),
        bad_columns={i for i, name in enumerate(raw.ch_names) if name in raw.info["bads"]},
        simulated=is_marked_simulated(raw),
        first_sample=int(raw.first_samp),
    )
    annotations = raw.annotations
    onsets_s = annotations.onset - raw.first_time
    add_annotations(
        contents, zip(onsets_s, annotations.duration, annotations.description, strict=True), rate_hz
    )
    return contents


def epochs_contents(epochs: Any) -> FileContents:
    """Return MNE's `Epochs`, each with its event as a cue at time 0."""
    values = epochs.get_data(picks="all", verbose="error")  # It drops the bad ones' events too.
    rate_hz, first_s = float(epochs.info["sfreq"]), float(epochs.times[0])
    names = {code: name for name, code in epochs.event_id.items()}
    cue = max(round(-first_s * rate_hz), 0)
    pieces = [
        Piece(epoch.T, [epoch_cue(names.get(code, str(code)), cue, epoch.shape[1], rate_hz)], cue)
        for epoch, code in zip(values, epochs.events[:, 2].tolist(), strict=True)
    ]
    contents = joined(pieces, rate_hz, "epoch")
    contents.labels, contents.units = epochs.ch_names, ["V"] * contents.n_channels
    # The events were found already. A marker channel would give them again, and their neighbours.
    contents.types = epochs.get_channel_types()
    stims = (
        name
        for name, kind in zip(epochs.ch_names, epochs.get_channel_types(), strict=True)
        if kind == "stim"
    )
    contents.fixed_kinds = dict.fromkeys(stims, ChannelKind.MISC)
    contents.bad_columns = {epochs.ch_names.index(name) for name in epochs.info["bads"]}
    contents.simulated = is_marked_simulated(epochs)
    if first_s > 0:
        contents.cue_delay_s = first_s
        contents.warnings.append(
            f"The epochs begin {first_s:g} s after their cues, so each marker is at its epoch's "
            "start. `interval_s=` still counts from the cue."
        )
    return contents


def is_marked_simulated(raw: Raw) -> bool:
    return SIMULATED_MARK in (raw.info["description"] or "")


def add_annotations(
    contents: FileContents, annotations: Iterable[tuple[float, float, str]], rate_hz: float
) -> None:
    """Add each onset, duration and label as a marker, or as a break if it marks a boundary."""
    breaks = {row for row, _ in contents.faults}
    for onset_s, duration_s, label in annotations:
        if not (
            abs(onset_s) < 1e9 and 0 <= (row := to_samples(onset_s, rate_hz)) <= contents.n_samples
        ):
            continue
        lasts_s = float(duration_s) if 1.5 / rate_hz < duration_s < 1e9 else 0.0
        text = str(label).removeprefix("Comment/")
        if _BOUNDARY.fullmatch(text):
            # Only a skip has samples within it. EEGLAB gives the length of those that it cut out.
            breaks |= {row, row + to_samples(lasts_s, rate_hz) if "SKIP" in text else row}
        else:
            row = min(row, contents.n_samples - 1)
            contents.markers.append(Marker(label=text, row=row, duration_s=lasts_s))
    contents.faults = [(row, Break(reason="The file marks a boundary there.")) for row in breaks]


@contextmanager
def mne_guard(path: Path, format: str) -> Iterator[None]:
    """Keep MNE quiet, and turn whatever it raises on a damaged file into a message."""
    import mne

    try:
        with mne.use_log_level("CRITICAL"), warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300].rstrip(".") or "its header is inconsistent"
        raise InputError(
            f"Cannot read {path} as {format}: {cause}. Use another copy, or save it again from the "
            "program that made it."
        ) from error
