"""`unknown-cues`: markers keep coming from another program, and none of them is a cue."""

from collections import Counter
from collections.abc import Mapping

from rolandic.core.decoding.classes import format_classes, ordered
from rolandic.core.tasks.alert import Alert, AlertKind

_MOST_REPEATS, _MOST_MARKERS = 3, 10
"""Cues repeat. The markers with which a paradigm opens seldom do, and OpenViBE's sends eight."""
_MOST_LISTED, _LONGEST_LABEL = 10, 40


class UnknownCueDetector:
    """Lists the markers until the first cue comes. `cue_labels` is marker label to class."""

    def __init__(self, cue_labels: Mapping[str, str] | None, rate_hz: float) -> None:
        self._cue_labels = cue_labels or {}
        self._rate_hz = rate_hz
        self._waiting = bool(cue_labels)
        self._seen = Counter[str]()
        self._told: set[str] = set()

    def push(self, label: str, now_sample: int, *, is_cue: bool) -> list[Alert]:
        self._waiting = self._waiting and not is_cue
        if not self._waiting:
            return []
        self._seen[label] += 1
        # A heartbeat may have used up the first alert before the cues began, so new labels count.
        new = [count for other, count in self._seen.items() if other not in self._told]
        if sum(new) - len(new) < _MOST_REPEATS and sum(new) < _MOST_MARKERS:
            return []
        self._told = set(self._seen)
        self._waiting = len(self._seen) < _MOST_LISTED
        time_s = now_sample / self._rate_hz
        return [Alert(kind=AlertKind.UNKNOWN_CUES, time_s=time_s, message=self._message())]

    def _message(self) -> str:
        seen = ", ".join(
            f'"{label[:_LONGEST_LABEL]}" ({count})'
            for label, count in self._seen.most_common(_MOST_LISTED)
        )
        # Only the user knows which marker means what, and a guess would be copied.
        classes = ordered(self._cue_labels.values())
        example = format_classes({f"MARKER{n}": name for n, name in enumerate(classes, 1)})
        return (
            f"No trial has begun, because none of the markers is a cue. They are {seen}, and the "
            f"run waits for {', '.join(self._cue_labels)}. Stop it, and say which marker cues "
            f"which class, like --classes {example}."
        )
