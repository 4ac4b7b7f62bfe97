"""`late-markers`: another program's cues arrive after their trials have begun."""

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
