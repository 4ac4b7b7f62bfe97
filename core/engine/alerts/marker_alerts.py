"""Alerts about another program's markers: `late-markers`, `repeated-cues`, `unknown-cues`."""

from collections import Counter
from collections.abc import Mapping

from rolandic.core.decoding.classes import format_classes, ordered
from rolandic.core.tasks.alert import Alert, AlertKind
from rolandic.core.tasks.schedule import TrialPlan

_MOST_MISSED_S = 0.25
"""So much of a trial's feedback may have passed when its cue arrives."""


class LateMarkerDetector:
    """Reports the first cue of a run that is late."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._reported = False

    def push(self, label: str, cue: TrialPlan, now_sample: int) -> list[Alert]:
        if self._reported or now_sample - cue.start <= _MOST_MISSED_S * self._rate_hz:
            return []
        self._reported = True
        message = (
            f'The cue "{label}" arrived {(now_sample - cue.onset) / self._rate_hz:.1f} s after its '
            "timestamp, so its feedback came late. Have the other program push each cue as it "
            "shows it, and check the timestamps that it gives."
        )
        time_s = now_sample / self._rate_hz
        return [Alert(kind=AlertKind.LATE_MARKERS, time_s=time_s, message=message)]


class RepeatedCueDetector:
    """Reports, once, what the task has found about cues that are sent more than once."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._reported = False

    def push(self, finding: str, now_sample: int) -> list[Alert]:
        if self._reported or not finding:
            return []
        self._reported = True
        message = (
            f"A trial's cue {finding}. If that is wrong, have the other program send the class "
            "only when imagery begins."
        )
        time_s = now_sample / self._rate_hz
        return [Alert(kind=AlertKind.REPEATED_CUES, time_s=time_s, message=message)]


_MOST_REPEATS, _MOST_MARKERS = 3, 10
"""Cues repeat. The markers with which a paradigm opens seldom do, and OpenViBE's sends eight."""
_MOST_LISTED, _LONGEST_LABEL = 10, 40


class UnknownCueDetector:
    """Reports markers that keep coming before any cue. `cue_labels` maps labels to classes."""

    def __init__(self, cue_labels: Mapping[str, str] | None, rate_hz: float) -> None:
        self._cue_labels = cue_labels or {}
        self._rate_hz = rate_hz
        self._waiting = bool(cue_labels)
        self._seen = Counter[str]()
        self._reported: set[str] = set()

    def push(self, label: str, now_sample: int, *, is_cue: bool) -> list[Alert]:
        self._waiting = self._waiting and not is_cue
        if not self._waiting:
            return []
        self._seen[label] += 1
        # A heartbeat may have used up the first alert before the cues began, so new labels count.
        new = [count for other, count in self._seen.items() if other not in self._reported]
        if sum(new) - len(new) < _MOST_REPEATS and sum(new) < _MOST_MARKERS:
            return []
        self._reported = set(self._seen)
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
            f'which class, like `classes="{example}"`.'
        )
