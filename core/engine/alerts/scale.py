"""`scale`: the signal is far larger or smaller than in the model's training, or than any EEG."""

from collections import deque
from statistics import median

import numpy as np

from rolandic.core.engine.alerts.levels import Levels
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.alert import Alert, AlertKind

_MOST_GAIN = 4.0
_LASTING_HOPS = 3 * HOPS_PER_S
_EEG_UV = (0.4, 100.0)
"""The median channel's RMS from 8 to 30 Hz. The public recordings have from 2 to 25 µV."""
_LASTING_SPANS = 3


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


class SizeDetector:
    """Reports, once, a signal that is too large or too small to be scalp EEG.

    A model that trains itself takes the scale as it finds it, so `ScaleDetector` sees no change.
    """

    def __init__(self) -> None:
        self._wrong_spans = 0
        self._reported = False

    def push(self, span_uv: FloatArray, time_s: float) -> list[Alert]:
        """Take some seconds of the band-passed EEG channels that carry a signal."""
        if self._reported or not span_uv.size:
            return []
        rms_uv = float(np.median(span_uv.std(axis=0)))
        self._wrong_spans = 0 if _EEG_UV[0] <= rms_uv <= _EEG_UV[1] else self._wrong_spans + 1
        if self._wrong_spans < _LASTING_SPANS:
            return []
        self._reported = True
        message = (
            f"The signal is too {'large' if rms_uv > 1 else 'small'} to be EEG: the median "
            f"channel has {rms_uv:,.{0 if rms_uv > 1 else 2}f} µV from 8 to 30 Hz, where about 10 "
            "is normal. Check the amplifier's gain and the reference electrode, or give the "
            "stream's unit with --unit."
        )
        return [Alert(kind=AlertKind.SCALE, time_s=time_s, message=message)]


def scale_alert(time_s: float, amplitude: float) -> Alert:
    times, how = (amplitude, "larger") if amplitude > 1 else (1 / (amplitude + 1e-12), "smaller")
    message = (
        f"The signal is about {times:,.0f} times {how} than the one that the model was trained "
        "on. Check the amplifier's gain and the unit of its stream. If the change is meant, "
        "calibrate again."
    )
    return Alert(kind=AlertKind.SCALE, time_s=time_s, message=message)
