"""The tables of OpenViBE's CSV File Writer. Those of its version 1 are plain tables."""

import re

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.format import TableFormat
from rolandic.core.io.tables.body import TableBody, read_body
from rolandic.core.io.tables.head import TableHead
from rolandic.core.io.timing import SampleTimes, StampedEvent
from rolandic.core.signal.rates import resolve_rate
from rolandic.core.signal.stream import StreamOverrides

_EVENT_COLUMNS = ["event id", "event date", "event duration"]
_OLD_STIMULATIONS = ["time (s)", "identifier", "duration"]


def is_openvibe(head: TableHead) -> bool:
    names = [name.lower() for name in head.names]
    return _time_column(names) is not None or names in (_EVENT_COLUMNS, _OLD_STIMULATIONS)


def read_openvibe(head: TableHead, overrides: StreamOverrides) -> FileContents:
    names = [name.lower() for name in head.names]
    time = _time_column(names)
    if time is None or not (stated := re.fullmatch(r"time:(\d+(?:\.\d+)?) ?hz", names[time])):
        held = "stimulations only" if time is None else "a spectrum or a matrix"
        raise InputError(
            f"{head.path} is an OpenViBE table of {held}, with no signal. "
            "Connect the signal to the CSV File Writer too, and open that file."
        )
    events = [names.index(name) for name in _EVENT_COLUMNS if name in names]
    others = (names[time], "epoch", *_EVENT_COLUMNS)
    notes = [i for i in range(len(names)) if i > max(events, default=0) and head.holds_text(i)]
    numbers = [i for i, name in enumerate(names) if name and name not in others and i not in notes]
    body = read_body(head, numbers, time, events)
    assert body.times is not None
    if (body.times[1:] < body.times[:-1]).sum() > 1:
        raise InputError(
            f"The times in {head.path} run backwards, as those of overlapping epochs do. "
            "Write the signal to a file before it is cut into epochs."
        )
    contents = body.contents([head.names[i] for i in numbers])
    contents.rate_hz, contents.timestamps_s = float(stated[1]), body.times
    times = SampleTimes(body.times, resolve_rate(head.path.name, contents.rate_hz, overrides))
    contents.faults = times.faults
    if events:
        contents.markers, unplaced = times.place(_events(head, body, events))
        contents.warnings += unplaced
    return contents


def _time_column(names: list[str]) -> int | None:
    return next((i for i, name in enumerate(names) if re.match(r"time:\d", name)), None)


def _events(head: TableHead, body: TableBody, columns: list[int]) -> list[StampedEvent]:
    """A row lists its events between colons. Each has a date, which may not be the row's."""
    changes = [dict(body.labels[column]) for column in columns]
    texts, events = [""] * len(columns), []
    for row in sorted({row for column in changes for row in column}):
        texts = [column.get(row, text) for column, text in zip(changes, texts, strict=True)]
        if not texts[0]:
            continue
        try:
            for code, *times in zip(*(text.split(":") for text in texts), strict=True):
                date_s, duration_s = (float(time.replace(",", ".")) for time in times)
                events.append((date_s, code, duration_s if np.isfinite(duration_s) else 0.0))
        except ValueError as error:
            raise InputError(
                f"The event {texts[0][:40]} at sample {row + 1:,} of {head.path} lacks its date or "
                "its duration. Correct or delete it."
            ) from error
    return events


OPENVIBE = TableFormat("OpenViBE CSV", is_openvibe, read_openvibe)
