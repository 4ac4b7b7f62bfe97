"""Marker labels, and the events of a marker stream, for files and live streams alike."""

import re
from collections.abc import Sequence

import numpy as np

from rolandic.core.signal.arrays import RawArray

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
    level, and an event is a change to a level other than idle.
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
        self._idle_levels = {"0", "nan"}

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
        """Return a sample's label fields, without its times and counters."""
        if len(self._labels) == len(fields):
            fields = [fields[i] for i in self._naming_channels]
        return [field for field in fields if field and not _is_unix_time(field)] or fields[:1]

    def _holds(self, fields: list[str], stamp_s: float) -> bool:
        """Return whether a level is idle, or continues from the previous sample."""
        level = FIELD_SEPARATOR.join(fields)
        if self._level is None and level == "-1":  # Brain Products' "no change".
            self._idle_levels.add(level)
        # A sender may state a rate and yet send only its cues, of which two in a row may be alike.
        goes_on = stamp_s - self._last_s < _LONGEST_HOLD_UP_S + 2 / self._rate_hz
        is_held = level == self._level and goes_on
        self._level, self._last_s = level, stamp_s
        return is_held or self._idle_levels.issuperset(fields)


def _field(value: object) -> str:
    if isinstance(value, bytes):
        value = value[: 4 * _LONGEST_LABEL].decode(errors="replace")
    if isinstance(value, str):
        return marker_label(value[:_LONGEST_LABEL])
    return code_label(float(np.asarray(value)))


def _is_unix_time(field: str) -> bool:
    is_number = re.fullmatch(r"\d{10,13}(\.\d*)?", field)
    return bool(is_number) and any(low < float(field) < high for low, high in _UNIX_TIMES)


_VALUE = re.compile(r"(marker|event|trigger)?[\W_]*(value(int)?|code|label)", re.I)
_OF = r"(?:marker|event|trigger|trial|sample|frame|packet|current|local|lsl|unix|system|start|end)"
_TIME = r"(?:time ?stamp|time|stamp|onset|latency|duration)s?(?: (?:s|ms|us|secs?|seconds))?"
_COUNT = r"(?:index|count|counter)"
_PLAINLY_NO_CLASS = re.compile(rf"(?:{_OF} ?)*{_TIME}|(?:{_OF} ?)+{_COUNT}")
_LIKELY_NO_CLASS = re.compile(rf"(?:.* )?(?:{_TIME}|{_COUNT})")
_OF_A_CLASS = {
    "class",
    "target",
    "label",
    "condition",
    "cue",
    "stimulus",
    "left",
    "right",
    "finger",
}
_FINGERS = {"thumb", "middle", "ring", "little", "pinky"}


def naming_channels(labels: Sequence[str]) -> tuple[list[int], list[str]]:
    """Return the indices of the channels that form the label, and doubtful omitted ones' names."""
    names = [" ".join(words_of(label)) for label in labels]
    kept = [i for i, label in enumerate(labels) if _VALUE.fullmatch(label)]
    if len(kept) != 1:
        has_fingers = any(_FINGERS.intersection(name.split()) for name in names)
        kept = [i for i, name in enumerate(names) if _is_label_channel(name, has_fingers)]
    kept = kept or list(range(len(labels)))
    left_out = (i for i in range(len(labels)) if i not in kept)
    return kept, [labels[i] or str(i + 1) for i in left_out if not _is_time_or_count(names[i])]


def _is_label_channel(name: str, has_fingers: bool) -> bool:
    if _is_time_or_count(name):
        return False
    words = set(name.split())
    is_class = bool(words & _OF_A_CLASS) and not words & {"time", "timestamp", "duration"}
    return is_class or (has_fingers and "index" in words) or not _LIKELY_NO_CLASS.fullmatch(name)


def _is_time_or_count(name: str) -> bool:
    return bool(_PLAINLY_NO_CLASS.fullmatch(name))


def words_of(name: str) -> list[str]:
    """Return a name's words in lower case: `LSLTime_2` has `lsl` and `time`."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]
