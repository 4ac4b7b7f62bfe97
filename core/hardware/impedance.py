"""An electrode's impedance on a Cyton, from the voltage that its test current raises.

The commands and the formula are OpenBCI's: Z = amplitude / 6 nA − 2.2 kΩ.
"""

import numpy as np

from rolandic.core.signal.arrays import RawArray

RESTORE_ALL = "d"
"""Gives every channel its default settings, and ends any test current."""

_CHANNEL_LETTERS = "12345678QWERTYUI"
_CURRENT_NA = 6.0
_SERIES_KOHM = 2.2
_PACKET_RATE_HZ = 250.0
_TONES_HZ = np.arange(30.5, 32.01, 0.05)
"""The firmware has 31.2 Hz and its manual 31.5 Hz, so the frequency is fitted too."""


def start_command(channel: int) -> str:
    """Gain 1, off the common reference, and the current on the N pin. Channels count from 0."""
    letter = _CHANNEL_LETTERS[channel]
    return f"x{letter}000100Xz{letter}01Z"


def stop_command(channel: int) -> str:
    letter = _CHANNEL_LETTERS[channel]
    return f"x{letter}060110Xz{letter}00Z"


def impedance_kohm(samples_uv: RawArray, counters: RawArray, *, daisy: bool) -> float | None:
    """Return the impedance, or None if the signal holds no test current.

    The tone is fitted at the times that the packet counter gives, so that neither lost packets,
    drift, mains hum nor the EEG count as impedance.
    """
    times_s = np.cumsum(np.diff(counters, prepend=counters[0]) % 256) / _PACKET_RATE_HZ
    others = np.column_stack([np.vander(times_s, 3), *_waves(50, times_s), *_waves(60, times_s)])
    taper = np.sin(np.pi * times_s / times_s[-1])
    amplitudes_uv = []
    for tone_hz in _TONES_HZ:
        design = np.column_stack([*_waves(tone_hz, times_s), others])
        weights = np.linalg.lstsq(design * taper[:, None], samples_uv * taper)[0]
        amplitudes_uv.append(float(np.hypot(*weights[:2])))
    # With a Daisy, the firmware sends the mean of two samples.
    gain = np.cos(np.pi * _TONES_HZ[np.argmax(amplitudes_uv)] / _PACKET_RATE_HZ) if daisy else 1.0
    total_kohm = max(amplitudes_uv) / float(gain) / _CURRENT_NA
    # Even a short circuit leaves the board's own resistor. Without a tone, 0 would look perfect.
    return max(total_kohm - _SERIES_KOHM, 0.0) if total_kohm > 0.75 * _SERIES_KOHM else None


def _waves(hz: float, times_s: RawArray) -> tuple[RawArray, RawArray]:
    return np.cos(2 * np.pi * hz * times_s), np.sin(2 * np.pi * hz * times_s)
