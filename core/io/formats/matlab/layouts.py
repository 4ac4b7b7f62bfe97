"""The MATLAB layouts of known toolboxes and data sets. Each reader returns None for another's."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rolandic.core.io.arrays.values import (
    TRIAL_STARTS_WARNING,
    ArrayFile,
    by_samples,
    class_labels,
    first_of,
    markers_at,
    number,
    numbers,
    one_rate,
    structs,
    texts,
)
from rolandic.core.io.arrays.variables import Struct
from rolandic.core.io.contents import FileContents, Piece, epoch_cue, joined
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


def read_eeglab_struct(file: ArrayFile) -> FileContents | None:
    """Read EEGLAB's `EEG` where MNE does not: epoched, or saved as a plain variable."""
    if not (fields := eeglab_fields(file.variables)):
        return None
    stated_hz = number(fields.get("srate"))
    rate_hz, epochs = file.rate_hz(stated_hz), _eeglab_epochs(file.path, fields)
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


def _eeglab_epochs(path: Path, fields: Struct) -> RawArray:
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


_REJECTING = ("ARTIFACT", "REMOVE")


def read_gtec(file: ArrayFile) -> FileContents | None:
    """Read g.tec's `P_C_S`, the data object of g.BSanalyze."""
    found = structs(list(file.variables.values()), "samplingfrequency")
    if not (
        found := [s for s in found if isinstance(s.get("data"), np.ndarray) and "pretrigger" in s]
    ):
        return None
    fields = max(found, key=lambda struct: struct["data"].size)
    trials, n_channels = fields["data"], int(number(fields.get("numberchannels")) or 0)
    if trials.ndim == 2 and n_channels == 1:
        trials = trials[:, :, None]
    elif trials.ndim != 3:  # A signal that is not cut into trials is stored as one.
        trials = by_samples(trials, n_channels)[None]
    stated_hz = number(fields["samplingfrequency"])
    rate_hz, cue = file.rate_hz(stated_hz), int(number(fields["pretrigger"]) or 0)
    flags = _gtec_flags(fields.get("attribute"), texts(fields.get("attributename")), len(trials))
    pieces = []
    for i, values in enumerate(trials):
        names = [name for name, is_set in flags.items() if is_set[i]]
        classes = [name for name in names if name.upper() not in _REJECTING]
        markers = [epoch_cue(name, cue, len(values), rate_hz) for name in classes]
        markers += [Marker(label=REJECTED, row=cue)] * (classes != names)
        pieces.append(Piece(values, markers, cue))
    contents = joined(pieces, stated_hz, "trial")
    labels = texts(fields.get("channelname"))
    contents.labels = None if all(label.isdecimal() for label in labels) else labels
    contents.units = ["uV"] * contents.n_channels
    names = texts(fields.get("channelattributename"))
    bad = _gtec_flags(fields.get("channelattribute"), names, contents.n_channels).get("BAD", ())
    contents.bad_columns = set(np.flatnonzero(bad).tolist())
    return contents


def _gtec_flags(matrix: Any, names: list[str], count: int) -> dict[str, NDArray[np.bool_]]:
    """Return, for each name, which of `count` trials or channels have that attribute."""
    if not isinstance(matrix, np.ndarray) or not matrix.size or matrix.size != len(names) * count:
        return {}
    if matrix.ndim == 2 and len(matrix) != len(names):
        matrix = matrix.T
    return dict(zip(names, matrix.reshape(len(names), count) > 0, strict=True))


_BEFORE_FIRST_CLASS = 768
_CUES = ("769", "770", "771", "772")
_UNKNOWN_CUE, _REJECTED_CODE = "783", "1023"


def read_biosig(file: ArrayFile) -> FileContents | None:
    """Read the signal `s` and the header `h` that BioSig's `sload` returns."""
    headers = structs(list(file.variables.values()), "samplerate")
    header = next((h for h in headers if {"event", "ns", "classlabel"} & h.keys()), None)
    if header is None:
        return None
    held = (*file.variables.values(), header.get("data"))
    signal = max((v for v in held if isinstance(v, np.ndarray)), key=np.size, default=None)
    if signal is None or signal.ndim > 2 or signal.size < 2:
        return None
    labels, stated_hz = texts(header.get("label")), number(header["samplerate"])
    values = by_samples(signal, len(labels))
    markers, warnings = _with_classes(_biosig_events(header, file.rate_hz(stated_hz)), header)
    contents = joined([Piece(values, markers)], stated_hz)
    contents.labels, contents.warnings = labels or None, contents.warnings + warnings
    units = texts(header.get("physdim"))
    contents.units = units * contents.n_channels if len(units) == 1 else units
    return contents


def _biosig_events(header: Struct, rate_hz: float) -> list[Marker]:
    if not isinstance(events := header.get("event"), dict):
        return []
    events_hz = number(events.get("samplerate")) or rate_hz
    positions = (numbers(events.get("pos")) - 1) * rate_hz / events_hz + 1
    lengths = numbers(events.get("dur"))
    return markers_at(positions, texts(events.get("typ")), (lengths > 1) * lengths / events_hz)


def _with_classes(events: list[Marker], header: Struct) -> tuple[list[Marker], list[str]]:
    """Add what the header says of each trial, where the events do not say it."""
    starts, classes = numbers(header.get("trig")), numbers(header.get("classlabel"))
    found = {event.label for event in events}
    rejected = numbers(header.get("artifactselection"))
    if _REJECTED_CODE not in found and len(rejected) == len(starts):
        events = events + markers_at(
            starts, (_REJECTED_CODE if flag > 0 else "" for flag in rejected)
        )
    if not found.isdisjoint(_CUES) or not (classes > 0).any():
        return events, []
    labels = texts(np.where(classes > 0, classes + _BEFORE_FIRST_CLASS, np.nan))
    unknown = [event for event in events if event.label == _UNKNOWN_CUE]
    if len(unknown) == len(labels):
        cues = [
            cue.replace(label=label or None) for cue, label in zip(unknown, labels, strict=True)
        ]
        return [event for event in events if event.label != _UNKNOWN_CUE] + cues, []
    if len(starts) != len(labels):
        return events, []
    return events + markers_at(starts, labels), [TRIAL_STARTS_WARNING]


_STEPS_PER_UV = 10


def read_berlin(file: ArrayFile) -> FileContents | None:
    """Read the Berlin BCI's `cnt`, `mrk` and `nfo`, as in the BCI competitions."""
    signal, about = file.variables.get("cnt"), file.variables.get("nfo")
    about = about if isinstance(about, dict) else {}
    is_bare = isinstance(signal, np.ndarray) and bool(about or "mrk" in file.variables)
    runs = [about | {"x": signal}] if is_bare else structs(signal, "x")
    if not runs:
        return None
    events = structs(file.variables.get("mrk"), "pos") or structs(file.variables.get("mrk"), "time")
    if events and len(events) != len(runs):
        raise ValueError(f"it has markers for {len(events)} runs, and signal for {len(runs)}")
    stated_hz = one_rate(number(run.get("fs")) for run in runs)
    rate_hz, labels = file.rate_hz(stated_hz), texts(runs[0].get("clab"))
    pieces = [
        Piece(
            by_samples(run["x"], len(labels)), _berlin_markers(about | mrk, rate_hz) if mrk else []
        )
        for run, mrk in zip(runs, events or [{}] * len(runs), strict=True)
    ]
    contents = joined(pieces, stated_hz)
    contents.labels, contents.units = labels or None, ["uV"] * contents.n_channels
    read_stored, first = contents.read_values, pieces[0].values[:1000]
    # Whoever saved fractions has scaled them already.
    if is_bare and (first == np.round(first)).all():
        contents.read_values = lambda start, stop: read_stored(start, stop) / _STEPS_PER_UV
    return contents


def _berlin_markers(mrk: Struct, rate_hz: float) -> list[Marker]:
    if "pos" in mrk:
        positions = numbers(mrk["pos"]) * rate_hz / (number(mrk.get("fs")) or rate_hz)
    else:
        positions = numbers(mrk["time"]) * rate_hz / 1000
    classes, codes = mrk.get("y"), numbers(first_of(mrk, "y", "toe"))
    if isinstance(classes, np.ndarray) and classes.ndim == 2:  # A row of flags for each class.
        flags = (classes if classes.shape[1] == len(positions) else classes.T) > 0
        codes = np.where(flags.any(axis=0), flags.argmax(axis=0) + 1, np.nan)
    labels = class_labels(codes, texts(first_of(mrk, "classname", "classes")))
    return markers_at(positions, labels or ["unlabelled"] * len(positions))


def read_bnci(file: ArrayFile) -> FileContents | None:
    """Read a BNCI Horizon 2020 data set: runs, each with `X`, `fs`, `trial` and `y`."""
    runs = [
        run for run in structs([file.variables, *file.variables.values()], "x") if "trial" in run
    ]
    if not runs:
        return None
    labels = texts(first_of(runs[0], "channels", "clab"))
    pieces = [_bnci_run(run, len(labels)) for run in runs]
    contents = joined(pieces, one_rate(number(run.get("fs")) for run in runs))
    contents.labels, contents.units = labels or None, ["uV"] * contents.n_channels
    contents.warnings += [TRIAL_STARTS_WARNING] if contents.markers else []
    return contents


def _bnci_run(run: Struct, n_channels: int) -> Piece:
    values = by_samples(run["x"], n_channels)
    starts, codes = numbers(run["trial"]), numbers(run.get("y"))
    if len(codes) == len(values) != len(starts):  # Some sets give the class of every sample.
        codes = codes[(starts.astype(int) - 1).clip(0, len(codes) - 1)]
    labels = class_labels(codes, texts(run.get("classes"))) or ["unlabelled"] * len(starts)
    markers = markers_at(starts, labels) if len(starts) else []
    if len(flags := numbers(first_of(run, "artifacts", "artefacts"))) == len(starts):
        markers += markers_at(starts, (REJECTED if flag > 0 else "" for flag in flags))
    return Piece(values, markers)
