"""The channels and spans that a user marks as bad, kept in a TOML file beside the recording."""

import math
import os
import re
import zlib
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import Field, field_validator

from rolandic.core.errors import InputError
from rolandic.core.files import delete, staged
from rolandic.core.io.recording import MARKED_SPAN, Recording
from rolandic.core.io.sample_clock import SampleClock
from rolandic.core.record import Record, did_you_mean
from rolandic.core.signal.channels import normalise_label
from rolandic.core.signal.hops import HopCutter, to_samples
from rolandic.core.signal.inputs import Marker
from rolandic.core.signal.stream import MAX_RATE_HZ, StreamInfo
from rolandic.core.text import read_toml, reading
from rolandic.core.win32 import can_write_in
from rolandic.core.wording import counted

MARKS_SUFFIX = ".marks.toml"

_CHECKED_BYTES = 1 << 20
_BRAINVISION = (".vhdr", ".vmrk", ".eeg")
_Seconds = Annotated[float, Field(ge=0, strict=True)]


class Marks(Record):
    """What a user has marked as bad in one recording. It is false if that is nothing."""

    bad_channels: tuple[str, ...] = ()
    bad_spans_s: tuple[tuple[_Seconds, _Seconds], ...] = ()
    """Starts and ends, each a row divided by the rate. Sorted, with overlapping spans joined."""

    @field_validator("bad_channels")
    @classmethod
    def _distinct(cls, labels: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(labels))

    @field_validator("bad_spans_s")
    @classmethod
    def _joined(cls, spans_s: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        joined: list[tuple[float, float]] = []
        for start_s, stop_s in sorted(spans_s):
            if stop_s <= start_s:
                raise ValueError(f"the span from {start_s:g} to {stop_s:g} s must end later")
            if joined and start_s <= joined[-1][1]:
                start_s, stop_s = joined[-1][0], max(joined.pop()[1], stop_s)
            joined.append((start_s, stop_s))
        return tuple(joined)

    def __bool__(self) -> bool:
        return bool(self.bad_channels or self.bad_spans_s)

    @property
    def text(self) -> str:
        """Such as "C3, Pz and 2 spans (3.5 s)"."""
        count, total_s = len(self.bad_spans_s), sum(b - a for a, b in self.bad_spans_s)
        spans = f"{counted(count, 'span')} ({total_s:.1f} s)" if count else ""
        return " and ".join(filter(None, [", ".join(self.bad_channels), spans]))


class _MarksFile(Marks):
    version: int = 1
    checksum: str = ""
    """Of the recording that was marked. A file that was typed needs none."""
    rate_hz: float | None = Field(default=None, ge=1e-3, le=MAX_RATE_HZ)
    labels: tuple[str, ...] = ()
    """The rate and every channel's label when it was marked, which overrides can change."""


def marks_path(path: Path) -> Path:
    """Return where the marks of a recording, or of a folder of trials, are kept."""
    path = path.resolve() if path.name in ("", "..") else path
    if path.suffix.lower() in _BRAINVISION and path.with_suffix(".vhdr").exists():
        path = path.with_suffix(".vhdr")
    return path.parent / (path.name + MARKS_SUFFIX)


def is_marks_file(path: Path) -> bool:
    return path.name.lower().endswith(MARKS_SUFFIX)


def marks_stamp(path: Path) -> str:
    """Return a few digits that change with a recording's marks file, or "" if it has none."""
    if not (file := marks_path(path)).is_file():
        return ""
    with reading(file, "marks file"), file.open("rb") as opened:
        return f"{zlib.crc32(opened.read(_CHECKED_BYTES)):08x}"


def read_marks(path: Path, info: StreamInfo | None = None) -> Marks:
    """Return the marks of the recording at `path`, which are empty if it has none.

    With `info` they are by its labels and its rate, whichever they were made with.
    """
    if not os.path.lexists(file := marks_path(path)):
        return Marks()
    stored = read_toml(file, _MarksFile, "marks file")
    if stored.checksum and stored.checksum.strip().lower() != _checksum(path):
        raise InputError(
            f"{file} was made for another recording named {path.name}, or this one has been "
            "changed since. Move that file away or, if its marks do belong here, delete its line "
            '"checksum".'
        )
    if info is None:
        return Marks(bad_channels=stored.bad_channels, bad_spans_s=stored.bad_spans_s)
    stretch = (stored.rate_hz or info.rate_hz) / info.rate_hz
    return Marks(
        bad_channels=[_channel(label, stored.labels, info, path) for label in stored.bad_channels],
        bad_spans_s=[(start * stretch, stop * stretch) for start, stop in stored.bad_spans_s],
    )


def write_marks(path: Path, marks: Marks, info: StreamInfo | None = None) -> None:
    """Replace the marks of the recording at `path`, as `info` shows it.

    Empty marks remove their file.
    """
    from tomlkit import dumps

    if read_marks(path, info) == marks:  # This also refuses to overwrite what it cannot read.
        return
    if not can_write_in((file := marks_path(path)).parent):
        raise InputError(
            f"The marks cannot be saved, as {file.absolute().parent} is read-only. Make it "
            f"writable, or copy {path.name} to a folder of your own and mark it there."
        )
    head: dict[str, object] = {"version": 1, "checksum": _checksum(path)}
    if info:
        head |= {"rate_hz": info.rate_hz, "labels": [channel.label for channel in info.channels]}
    spans = "".join(f"    [{start_s!r}, {stop_s!r}],\n" for start_s, stop_s in marks.bad_spans_s)
    with staged(file, replace=True) as draft:
        draft.write_text(
            "# What is bad in the recording of this name. Spans are [start, end], in seconds.\n"
            + dumps(head | {"bad_channels": marks.bad_channels})
            + f"bad_spans_s = [\n{spans}]\n",
            "utf-8",
        )
    if not marks:
        delete(file)


def with_marks(recording: Recording, part: tuple[Path, range] | None = None) -> Recording:
    """Add a recording's marks to the bad channels and BAD spans that it states itself.

    `part` is one of the files that it was joined from, with its rows, whose marks are meant.
    """
    path, rows = part or (recording.path, range(recording.n_samples))
    if not (marks := read_marks(path, recording.info)):
        return recording
    file = marks_path(path)
    bad = [label for label in marks.bad_channels if label in recording.info.signal_labels]
    spans = [_span(recording, rows, span_s, file) for span_s in marks.bad_spans_s]
    applied = f"Marked as bad in {file.name}: {marks.text}."
    return replace(
        recording,
        markers=tuple(sorted([*recording.markers, *spans], key=lambda marker: marker.row)),
        marked_bad=tuple(dict.fromkeys([*recording.marked_bad, *bad])),
        warnings=(*recording.warnings, applied),
        marks_applied=(*recording.marks_applied, applied),
    )


def marked_windows(recording: Recording, cutter: HopCutter) -> Callable[[int, float], bool]:
    """Return a test of whether the window of so many seconds before a sample overlaps a mark.

    Samples are those of `cutter`'s clock, which must have got that far. Ask in their order.
    """
    spans = (marker for marker in recording.markers if marker.label == MARKED_SPAN)
    coming = deque(sorted(spans, key=lambda span: span.row))
    rate_hz, marked_until = recording.info.rate_hz, -math.inf

    def overlaps(end: int, window_s: float) -> bool:
        nonlocal marked_until
        while coming and (start := cutter.sample_at(coming[0].row)) < end:
            stop = start + to_samples(coming.popleft().duration_s, rate_hz)
            marked_until = max(marked_until, stop)
        return end - to_samples(window_s, rate_hz) < marked_until

    return overlaps


def _channel(label: str, marked_as: Sequence[str], info: StreamInfo, path: Path) -> str:
    """A label of the time of marking comes first, then one of now, and then `Ch3` for the third."""
    labels = [channel.label for channel in info.channels]
    numbers = [f"Ch{number}" for number in range(1, len(labels) + 1)]
    for names in (marked_as, labels, numbers):
        known = {normalise_label(a).casefold(): b for a, b in zip(names, labels, strict=False)}
        exact = dict(zip(names, labels, strict=False))
        if found := exact.get(label) or known.get(normalise_label(label).casefold()):
            return found
    raise InputError(
        f'{marks_path(path)} marks "{label}" as bad, but {path.name} has no such channel. '
        f"{did_you_mean(label, labels)}Correct that file, or give the `montage=` or `profile=` "
        "with which it was marked."
    )


def _span(recording: Recording, rows: range, span_s: tuple[float, float], file: Path) -> Marker:
    rate_hz, length_s = recording.info.rate_hz, len(rows) / recording.info.rate_hz
    if span_s[0] >= length_s:
        raise InputError(
            f"{file} marks a span from {span_s[0]:g} s, but its recording lasts {length_s:g} s. "
            "Correct that file: spans are in seconds from the first sample."
        )
    start, stop = (rows.start + round(min(time_s, length_s) * rate_hz) for time_s in span_s)
    start = min(start, rows.stop - 1)
    clock = SampleClock(recording)
    first_s, last_s = (clock.to_engine(row / rate_hz) for row in (start, max(stop - 1, start)))
    n_samples = round((last_s - first_s) * rate_hz) + 1
    return Marker(label=MARKED_SPAN, row=start, duration_s=n_samples / rate_hz)


def _checksum(path: Path) -> str:
    """Tell recordings apart by their first bytes: files of one data set share name and size."""
    files = [path]
    if path.is_dir():
        inside = (file.relative_to(path).as_posix() for file in path.rglob("*") if file.is_file())
        others = re.compile(r"(^|/)[._]|\.(toml|html|db|ini)$", re.IGNORECASE)
        files = [path / name for name in sorted(inside) if not others.search(name)]
    elif path.suffix.lower() in _BRAINVISION and path.with_suffix(".eeg").exists():
        files = [path.with_suffix(".eeg")]
    crc = 0
    for file in files:
        with reading(file, "recording"), file.open("rb") as opened:
            crc = zlib.crc32(opened.read(_CHECKED_BYTES // len(files) + 1), crc)
    return f"{crc:08x}"
