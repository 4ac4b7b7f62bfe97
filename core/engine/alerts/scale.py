"""`scale`: the signal is far larger or smaller than the one that the model was trained on."""

from collections import deque
from statistics import median

from rolandic.core.engine.alerts.levels import Levels
from rolandic.core.signals.hops import HOPS_PER_S
from rolandic.core.tasks.alert import Alert, AlertKind

_MOST_GAIN = 4.0
_LASTING_HOPS = 3 * HOPS_PER_S


class ScaleDetector:
    """Reports a gain that stays far from 1, and again only after it has been something else."""

    def __init__(self) -> None:
        self._settled = self._side = 0
        self._amplitudes: deque[float] = deque(maxlen=_LASTING_HOPS)

    def push(self, levels: Levels, n_hops: int) -> float | None:
        """Take some hops. When it is due, return how many times as large the signal is."""
        side = (levels.gain > _MOST_GAIN) - (levels.gain < 1 / _MOST_GAIN)
        if side != self._side:
            self._side = side
            self._amplitudes.clear()
        self._amplitudes += [levels.amplitude] * n_hops
        if len(self._amplitudes) < _LASTING_HOPS or side == self._settled:
            return None
        self._settled = side
        return median(self._amplitudes) if side else None


def scale_alert(time_s: float, amplitude: float) -> Alert:
    times, how = (amplitude, "larger") if amplitude > 1 else (1 / (amplitude + 1e-12), "smaller")
    message = (
        f"The signal is about {times:,.0f} times {how} than the one that the model was trained "
        "on. Check the amplifier's gain and the unit of its stream. If the change is meant, "
        "calibrate again."
    )
    return Alert(kind=AlertKind.SCALE, time_s=time_s, message=message)
