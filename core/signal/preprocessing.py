"""What every signal goes through first: a high-pass, mains notches, and decimation."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from pydantic import PositiveFloat

from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.filters import SosFilter
from rolandic.core.signal.stream import StreamInfo

_LOW_BAND_TOP_HZ = 45.0
_LOW_BAND_RATE_HZ = 260.0
_HIGH_BAND_RATE_HZ = 400.0
_NOTCH_WIDTH_HZ = 2.0
_RIPPLE_DB = 0.05
_STOP_BAND_DB = 70.0


class Branch(NamedTuple):
    """The preprocessing that one kind of feature gets. Features on equal branches share it."""

    input_rate_hz: float
    highpass_hz: float | None
    notch_hz: tuple[float, ...]
    factor: int

    @property
    def rate_hz(self) -> float:
        return self.input_rate_hz / self.factor


class Preprocessing(Record):
    """The settings of the high-pass, the mains notches and decimation."""

    highpass_hz: PositiveFloat | None = 1.0
    mains_hz: tuple[PositiveFloat, ...] = (50.0, 60.0)
    decimate: bool = True

    @classmethod
    def for_stream(cls, info: StreamInfo) -> "Preprocessing":
        """Notch the stream's mains frequency, or both if nobody has said which it is."""
        return cls(mains_hz=(info.mains_hz,)) if info.mains_hz else cls()

    def branch(self, rate_hz: float, top_hz: float) -> Branch:
        """Resolve the steps for a feature that reads up to `top_hz`.

        Low bands get 125 to 260 Hz. High gamma keeps 400 Hz or more, and loses the harmonics too.
        """
        if top_hz <= _LOW_BAND_TOP_HZ:
            factor = math.ceil(rate_hz / _LOW_BAND_RATE_HZ)
        else:
            factor = max(int(rate_hz / max(_HIGH_BAND_RATE_HZ, 2.5 * top_hz)), 1)
        notches = {
            mains * harmonic
            for mains in self.mains_hz
            for harmonic in range(1, max(int(top_hz / mains + 0.5), 1) + 1)
            if mains * harmonic < (rate_hz - _NOTCH_WIDTH_HZ) / 2
        }
        return Branch(
            rate_hz, self.highpass_hz, tuple(sorted(notches)), factor if self.decimate else 1
        )


RAW = Preprocessing(highpass_hz=None, mains_hz=(), decimate=False)


class Preprocessor:
    """Runs a branch. It keeps the first sample, and every `factor`th after it."""

    def __init__(self, branch: Branch, n_channels: int) -> None:
        self._filter = SosFilter(_sections(branch), n_channels)
        self._factor = branch.factor
        self._skip = 0

    def push(self, samples_uv: FloatArray) -> FloatArray:
        filtered = self._filter.push(samples_uv)
        if self._factor == 1:
            return filtered
        kept = filtered[self._skip :: self._factor].copy()
        self._skip = (self._skip - len(filtered)) % self._factor
        return kept


@cache
def _sections(branch: Branch) -> FloatArray:
    from scipy.signal import butter, ellip, iirnotch

    rate_hz = branch.input_rate_hz
    sections = [np.empty((0, 6))]
    if branch.highpass_hz:
        if branch.highpass_hz >= rate_hz / 2:
            raise InputError(
                f"A rate of {rate_hz:g} Hz cannot carry a high-pass at {branch.highpass_hz:g} Hz. "
                "Use a lower high-pass, or a faster stream."
            )
        sections.append(butter(2, branch.highpass_hz, "highpass", fs=rate_hz, output="sos"))
    for notch_hz in branch.notch_hz:
        sections.append(np.concatenate(iirnotch(notch_hz, notch_hz / _NOTCH_WIDTH_HZ, rate_hz)))
    if branch.factor > 1:
        edge_hz = 0.4 * branch.rate_hz
        sections.append(ellip(6, _RIPPLE_DB, _STOP_BAND_DB, edge_hz, fs=rate_hz, output="sos"))
    return np.vstack(sections)
