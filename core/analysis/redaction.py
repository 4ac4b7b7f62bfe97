"""What an export leaves out by default: true dates, free text, and those who withdrew."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

import numpy as np

from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_log import NOTE_PREFIX
from rolandic.core.signal.inputs import Chunk
from rolandic.core.signal.stream import SIGNAL_KINDS, ChannelKind

_FIRST_DAY = date(1920, 1, 1)
"""BIDS marks a shifted date by a year before 1926."""
_DATE = re.compile(
    r"""(?<!\d) (?:
        (?:19|20)\d\d ([-/.]?) (?:0[1-9]|1[0-2]) \1 (?:0[1-9]|[12]\d|3[01]) (?:\d{6,12})?
        | \d\d? ([-/.]) \d\d? \2 (?:19|20)\d\d
        | \d\d? / \d\d? / \d\d
        | (?: \d\d? (?:st|nd|rd|th)? [-\ ]? {month}
          | (?<![a-z]) {month} \ \d\d? (?:st|nd|rd|th)? ,? ) [-\ ]? (?:19|20)\d\d
        | 1\d{9} (?:\d{3}){0,3}  # Unix time, in seconds down to nanoseconds.
    ) (?!\d)""".replace("{month}", "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[.]?"),
    re.VERBOSE | re.IGNORECASE,
)
_CLOCK_LABEL = re.compile(r"time|stamp|clock|(?<![a-z])date|epoch", re.IGNORECASE)
_UNIX_TIMES = 6e8, 1e19
"""From 1989 in seconds, to centuries ahead in nanoseconds. As microvolts, that is over 600 V."""
_PROBED_ROWS = 256


@dataclass(frozen=True)
class Redaction:
    """The defaults make an export safe to publish."""

    shift_dates: bool = True
    free_text: bool = False
    withdrawn: bool = False
    """Whether these two are kept."""

    def shift(self, days: Iterable[date]) -> timedelta:
        """Return what is added to the dates of a subject who came on these days."""
        return _FIRST_DAY - min(days, default=_FIRST_DAY) if self.shift_dates else timedelta()

    def text(self, typed: str) -> str:
        return self.undated(typed) if self.free_text else ""

    def undated(self, text: str) -> str:
        return _DATE.sub("DATE", text) if self.shift_dates else text

    def recording(self, recording: Recording) -> Recording:
        """Return it with no clock among its channels, and no note or date in its markers."""
        markers = tuple(
            marker.replace(label=self._label(marker.label)) for marker in recording.markers
        )
        redacted = replace(recording, markers=markers)
        clocks = _clock_channels(recording) if self.shift_dates else {}
        if not clocks:
            return redacted
        info = recording.info
        kept = [column for column in range(len(info.channels)) if column not in clocks]

        def read(start: int, stop: int) -> Chunk:
            chunk = recording.read(start, stop)
            return replace(chunk, values=chunk.values[:, kept])

        warning = f"Left out, as it could tell the date: {', '.join(clocks.values())}."
        return replace(
            redacted,
            info=info.replace(channels=[info.channels[column] for column in kept]),
            read=read,
            warnings=(*recording.warnings, warning),
            marked_bad=tuple(bad for bad in recording.marked_bad if bad not in clocks.values()),
        )

    def _label(self, label: str) -> str:
        is_hidden = label.startswith(NOTE_PREFIX) and not self.free_text
        return NOTE_PREFIX.rstrip(": ") if is_hidden else self.undated(label)


SAFE = Redaction()
WHOLE = Redaction(shift_dates=False, free_text=True, withdrawn=True)


def shifted(time: datetime, shift: timedelta) -> datetime:
    """A shifted time is the clock's, with no zone to tell the season."""
    return time.replace(tzinfo=UTC) + shift if shift else time


def _clock_channels(recording: Recording) -> Mapping[int, str]:
    """Find them by name, or by their values at either end: a clock can pass for an electrode."""
    n_rows, (low, high) = recording.n_samples, _UNIX_TIMES
    ends = (0, min(_PROBED_ROWS, n_rows)), (max(n_rows - _PROBED_ROWS, 0), n_rows)
    medians = np.array([np.median(np.nan_to_num(recording.read(*end).values), 0) for end in ends])
    clocks = {}
    for column, channel in enumerate(recording.info.channels):
        is_signal = channel.kind in SIGNAL_KINDS
        values = medians[:, column] * (channel.uv_per_unit if is_signal else 1)
        counts = channel.kind is not ChannelKind.MARKER and ((low < values) & (values < high)).any()
        if counts or (not is_signal and _CLOCK_LABEL.search(channel.label)):
            clocks[column] = channel.label
    signal = {*recording.info.signal_columns}
    misread = signal if signal <= clocks.keys() else ()  # Then it is their unit that is wrong.
    return {column: label for column, label in clocks.items() if column not in misread}
