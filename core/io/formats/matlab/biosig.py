"""The signal `s` and the header `h` that BioSig's `sload` returns."""

import numpy as np

from rolandic.core.io.contents import FileContents
from rolandic.core.io.epochs import Piece, joined
from rolandic.core.io.formats.matlab.layout import TRIAL_STARTS_WARNING, MatFile
from rolandic.core.io.formats.matlab.loading import Struct
from rolandic.core.io.formats.matlab.values import (
    by_samples,
    markers_at,
    number,
    numbers,
    structs,
    texts,
)
from rolandic.core.signal.inputs import Marker

_BEFORE_FIRST_CLASS = 768
_CUES = ("769", "770", "771", "772")
_UNKNOWN_CUE, _REJECTED = "783", "1023"


def read_biosig(file: MatFile) -> FileContents | None:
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
    markers, warnings = _with_classes(_events(header, file.rate_hz(stated_hz)), header)
    contents = joined([Piece(values, markers)], stated_hz)
    contents.labels, contents.warnings = labels or None, contents.warnings + warnings
    units = texts(header.get("physdim"))
    contents.units = units * contents.n_channels if len(units) == 1 else units
    return contents


def _events(header: Struct, rate_hz: float) -> list[Marker]:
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
    if _REJECTED not in found and len(rejected) == len(starts):
        events = events + markers_at(starts, (_REJECTED if flag > 0 else "" for flag in rejected))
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
