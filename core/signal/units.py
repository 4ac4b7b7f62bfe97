"""Units of voltage, and whether a signal's size agrees with the one that it claims."""

import re

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray

_PREFIXES = {
    **dict.fromkeys(["n", "nano"], 1e-3),
    # "î¼" and "â" are what a µ becomes when UTF-8 is read as Latin-1.
    **dict.fromkeys(["u", "mu", "micro", "µ", "μ", "âµ", "î¼", "\ufffd", "?"], 1.0),
    **dict.fromkeys(["m", "milli"], 1e3),
    "": 1e6,
}
_EXPONENTS = {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}
"""MNE-LSL states a unit as a power of ten of volts."""
_NAMES = {1e-3: "nV", 1.0: "µV", 1e3: "mV", 1e6: "V"}
_UNSTATED = re.compile(r"|[-?]|n/?a|none|unknown|unitless|raw|counts?|adc|lsb|a\.?u\.?|arbitrary.*")

_BAND_HZ = (4.0, 40.0)
_LOWEST_RMS_UV = 0.1
_HIGHEST_RMS_UV = 2_000.0
_IMPOSSIBLE_UV = 200_000.0
"""Even a loose electrode stays under this, which is past the rail of common amplifiers."""


def uv_per_unit(unit: str | None) -> float | None:
    """Return the microvolts in one `unit` (`V`, `mV`, `microvolts`); None for no voltage."""
    text = (unit or "").strip().lower()
    match = re.fullmatch(r"(.*?)[\s_-]*v(?:olts?)?", text)
    return _PREFIXES.get(match[1]) if match else _EXPONENTS.get(text)


def is_other_quantity(unit: str | None) -> bool:
    """Return whether `unit` is stated and is no voltage, as `g` and `°C` are."""
    return uv_per_unit(unit) is None and not _UNSTATED.fullmatch((unit or "").strip().lower())


def required_uv_per_unit(unit: str) -> float:
    scale = uv_per_unit(unit)
    if scale is None:
        raise InputError(f'"{unit}" is not a unit of voltage. Give uV, mV, V or nV.')
    return scale


def band_amplitude(samples: FloatArray, rate_hz: float) -> float | None:
    """Return the typical channel's RMS from 4 to 40 Hz, or None if there is too little to judge.

    Offsets, drift and mains hum lie outside the band. Medians over seconds and over channels set
    artefacts aside, and flat channels have no say.
    """
    length = min(len(samples), round(rate_hz))
    if length < max(32, rate_hz / 5):
        return None
    seconds = samples[: len(samples) // length * length].reshape(-1, length, samples.shape[1])
    freqs_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    band = (freqs_hz >= _BAND_HZ[0]) & (freqs_hz <= _BAND_HZ[1])
    taper = np.hanning(length)[:, None]
    with np.errstate(all="ignore"):
        varying = np.ptp(seconds, axis=1) > 0
        spectra = np.fft.rfft((seconds - seconds.mean(axis=1, keepdims=True)) * taper, axis=1)
        rms = np.sqrt(2 * (np.abs(spectra[:, band]) ** 2).sum(axis=1) / (length * (taper**2).sum()))
    usable = varying & np.isfinite(rms) & (rms > 0)
    typical = [np.median(rms[rows, i]) for i, rows in enumerate(usable.T) if rows.any()]
    return float(np.median(typical)) if typical else None


def check_scale(amplitude_uv: float, scale: float | None, *, fixed: bool) -> tuple[float, str]:
    """Return the factor that makes a signal's size plausible, and a warning if it is not.

    `scale` is the microvolts per unit that were claimed, if any. A `fixed` one is only questioned.
    """
    if _LOWEST_RMS_UV <= amplitude_uv <= _HIGHEST_RMS_UV:
        return 1.0, ""
    claimed = scale or 1.0
    size = f"In {_NAMES[claimed]} the signal would be {amplitude_uv:.3g} µV RMS from 4 to 40 Hz"
    steps = int(np.floor(np.log10(amplitude_uv / 0.5) / 3))
    may_be_noise = claimed == 1.0 and _HIGHEST_RMS_UV < amplitude_uv < _IMPOSSIBLE_UV
    if fixed or may_be_noise or abs(steps) > 4:
        return 1.0, f"{size}, which is not brain signal. Check the electrodes, and --unit."
    factor = 1000.0**-steps
    plausible = float(f"{claimed * factor:.0e}")
    name = _NAMES.get(plausible, f"units of {plausible:g} µV")
    cause = "The stated unit is not plausible" if scale else "No unit is stated"
    return factor, f"{cause}. {size}, so it is read as {name}. --unit overrides this."
