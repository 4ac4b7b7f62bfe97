"""What a marker is called, and the events of a marker stream. Files and live streams share this."""

import re
from collections.abc import Sequence

import numpy as np

from rolandic.core.signal.arrays import RawArray
from rolandic.core.signal.timeline.marker_streams import naming_channels

FIELD_SEPARATOR = " | "
"""Stands between the channels of a marker that has several."""

_LONGEST_LABEL = 1024
_DECIMAL = re.compile(r"[-+]?\d{1,15}(\.\d*(e[-+]?\d{1,3})?|e[-+]\d{1,3}|,0{4,})", re.I)
_UNIX_TIMES = ((1e9, 4e9), (1e12, 4e12))
_LONGEST_HOLD_UP_S = 1.0


def code_label(code: float) -> str:
    return f"{code + 0.0:.15g}"


def marker_label(text: str) -> str:
    """Return a text as a label. `2.000000` is `2`, but `007` and `1.10` may be names, and stay."""
    text = text.strip()
    if _DECIMAL.fullmatch(text) and (number := float(text.replace(",", "."))).is_integer():
        return code_label(number)
    return text


class MarkerStream:
    """Turns the samples of a marker stream into events, one sample after another.

    Each text is an event. So is each number, unless the stream has a rate: then a number is a
    level, and an event is a change to a level other than rest.
    """

    def __init__(self, stream_type: str, labels: Sequence[str | None], rate_hz: float) -> None:
        self._labels = [label or "" for label in labels]
        self._is_annotations = stream_type.lower() == "annotations"
        self._rate_hz = rate_hz
        self._naming_channels, doubtful = naming_channels(self._labels)
        self.warnings: list[str] = []
        if doubtful and not self._is_annotations:
            self.warnings.append(
                f"Its markers leave out these channels: {', '.join(doubtful[:10])}. If one holds "
                "the class, have the sender name it alone MarkerValue."
            )
        self._level: str | None = None
        self._last_s = 0.0
        self._rests = {"0", "nan"}

    def events(
        self, sample: Sequence[str] | Sequence[bytes] | Sequence[float] | RawArray, stamp_s: float
    ) -> list[tuple[str, float]]:
        """Return the label and the duration of each event in one sample."""
        is_text = isinstance(sample[0], str | bytes)
        if self._is_annotations and not is_text and len(self._labels) == len(sample):
            # MNE-LSL has a channel for each label, which holds the duration, or -1 for none.
            lengths_s = np.asarray(sample, dtype=np.float64)
            marked = np.flatnonzero(np.isfinite(lengths_s) & (lengths_s != 0))
            return [(self._labels[i], max(float(lengths_s[i]), 0.0)) for i in marked]
        fields = self._naming([_field(value) for value in sample])
        label = FIELD_SEPARATOR.join(fields)
        if not any(fields) or (self._rate_hz and not is_text and self._holds(fields, stamp_s)):
            return []
        return [(label, 0.0)]

    def _naming(self, fields: list[str]) -> list[str]:
        """Return those of a sample's channels that say what happened, and not when."""
        if len(self._labels) == len(fields):
            fields = [fields[i] for i in self._naming_channels]
        return [field for field in fields if field and not _is_unix_time(field)] or fields[:1]

    def _holds(self, fields: list[str], stamp_s: float) -> bool:
        """Tell whether a level is that of rest, or goes on from the sample before."""
        level = FIELD_SEPARATOR.join(fields)
        if self._level is None and level == "-1":  # Brain Products' "no change".
            self._rests.add(level)
        # A sender may state a rate and yet send only its cues, of which two in a row may be alike.
        goes_on = stamp_s - self._last_s < _LONGEST_HOLD_UP_S + 2 / self._rate_hz
        is_held = level == self._level and goes_on
        self._level, self._last_s = level, stamp_s
        return is_held or self._rests.issuperset(fields)


def _field(value: object) -> str:
    if isinstance(value, bytes):
        value = value[: 4 * _LONGEST_LABEL].decode(errors="replace")
    if isinstance(value, str):
        return marker_label(value[:_LONGEST_LABEL])
    return code_label(float(np.asarray(value)))


def _is_unix_time(field: str) -> bool:
    is_number = re.fullmatch(r"\d{10,13}(\.\d*)?", field)
    return bool(is_number) and any(low < float(field) < high for low, high in _UNIX_TIMES)
