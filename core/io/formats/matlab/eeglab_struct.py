"""EEGLAB's `EEG`, where MNE does not read it: cut into epochs, or saved as a plain variable."""

from pathlib import Path

import numpy as np

from rolandic.core.io.contents import FileContents
from rolandic.core.io.epochs import Piece, epoch_cue, joined
from rolandic.core.io.formats.matlab.layout import MatFile
from rolandic.core.io.formats.matlab.loading import Struct
from rolandic.core.io.formats.matlab.values import number, numbers, structs, texts
from rolandic.core.io.from_mne import add_annotations
from rolandic.core.io.trial_cues import REJECTED
from rolandic.core.signal.arrays import RawArray
from rolandic.core.signal.inputs import Marker


def eeglab_fields(variables: Struct) -> Struct | None:
    """Return the data set, whose fields newer versions save as variables of their own."""
    found = structs([variables, *variables.values()], "nbchan")
    return next((fields for fields in found if {"pnts", "data"} <= fields.keys()), None)


def eeglab_shape(fields: Struct) -> tuple[int, int, int]:
    """Return the counts of channels, of samples in an epoch, and of epochs."""
    n_channels, n_rows, n_epochs = (
        int(number(fields.get(k)) or 1) for k in ("nbchan", "pnts", "trials")
    )
    return n_channels, n_rows, n_epochs


def read_eeglab_struct(file: MatFile) -> FileContents | None:
    if not (fields := eeglab_fields(file.variables)):
        return None
    stated_hz = number(fields.get("srate"))
    rate_hz, epochs = file.rate_hz(stated_hz), _epochs(file.path, fields)
    contents = joined([Piece(values) for values in epochs], stated_hz, "epoch")
    channels = structs(fields.get("chanlocs"), "labels")
    contents.labels = texts([channel["labels"] for channel in channels]) or None
    contents.types = texts([channel.get("type") for channel in channels])
    contents.units = ["uV"] * contents.n_channels
    events = [
        ((latency - 1) / rate_hz, (number(event.get("duration")) or 0) / rate_hz, label)
        for event in structs(fields.get("event"), "latency")
        if (latency := number(event["latency"])) is not None
        for label in texts(event.get("type"))[:1]
    ]
    breaks = dict(contents.faults)
    add_annotations(contents, events, rate_hz)
    contents.faults = list((dict(contents.faults) | breaks).items())
    if len(epochs) > 1:
        _fit_to_epochs(contents, fields, epochs.shape[1], rate_hz)
    return contents


def _epochs(path: Path, fields: Struct) -> RawArray:
    """Return (epochs, samples, channels)."""
    shape, stored = eeglab_shape(fields), fields["data"]
    if isinstance(stored, str):
        # A data set that was renamed still names its old file of samples.
        named = path.parent / stored.replace("\\", "/").rpartition("/")[2]
        samples = named if named.is_file() else path.with_suffix(".fdt")
        if not samples.is_file():
            raise ValueError(f"its samples are in {named.name}, which is not beside it")
        stored = np.memmap(samples, "<f4", "r", shape=samples.stat().st_size // 4)
    if not isinstance(stored, np.ndarray) or stored.size != shape[0] * shape[1] * shape[2]:
        raise ValueError("it does not hold as many samples as its header says")
    return stored.reshape(shape, order="F").T


def _fit_to_epochs(contents: FileContents, fields: Struct, n_rows: int, rate_hz: float) -> None:
    """End each trial with its epoch, and mark those of the epochs that were rejected."""
    first_s = number(fields.get("xmin")) or 0.0
    zero = -first_s * rate_hz
    locked = {m.label for m in contents.markers if abs(m.row % n_rows - zero) <= 1}
    reject = fields.get("reject")
    flags = numbers(reject.get("rejmanual") if isinstance(reject, dict) else None)
    rejected, markers = set(np.flatnonzero(flags > 0).tolist()), []
    for marker in contents.markers:
        epoch, row = divmod(marker.row, n_rows)
        is_locked = abs(row - zero) <= 1
        if marker.label in locked and not is_locked:
            continue  # The cue of a neighbour, which has an epoch of its own.
        fits = 0 < marker.duration_s <= (n_rows - row) / rate_hz
        cue = marker if fits else epoch_cue(marker.label, row, n_rows, rate_hz)
        markers.append(cue.replace(row=marker.row))
        if epoch in rejected and is_locked:
            markers.append(Marker(label=REJECTED, row=marker.row))
    contents.markers = markers
