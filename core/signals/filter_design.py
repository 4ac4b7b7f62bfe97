"""Recursive filters as (sections, 6) second-order sections, by the bilinear transform.

`scipy.signal` designs the same filters, and the tests compare the two. It is not used here because
importing it takes longer than all the rest of a short replay.
"""

from functools import cache

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signals.arrays import ComplexArray, FloatArray

# The analogue elliptic low-pass of order 6 with its edge at 1 rad/s: one of each conjugate pair.
_ELLIPTIC_ZEROS = 1j * np.array([6.792644355284036, 2.5755502461808697, 1.9506913576708322])
_ELLIPTIC_POLES = np.array(
    [
        -0.5296445809320435 + 0.33124936579005215j,
        -0.3346967611644989 + 0.8396943432714575j,
        -0.10656977464284277 + 1.072513977024548j,
    ]
)
_ELLIPTIC_RIPPLE_DB = 0.05


@cache
def bandpass(band_hz: tuple[float, float], order: int, rate_hz: float) -> FloatArray:
    """Return a Butterworth band-pass of `order` sections."""
    if band_hz[1] >= rate_hz / 2:
        raise InputError(
            f"A rate of {rate_hz:g} Hz cannot carry {band_hz[0]:g} to {band_hz[1]:g} Hz. "
            "Use a lower band, or a faster stream."
        )
    centre, denominators = _band(band_hz, order, rate_hz)
    return _cascade(np.array([1.0, 0, -1]), denominators, unity_at=_digital(1j * centre))


def bandstop(band_hz: tuple[float, float], order: int, rate_hz: float) -> FloatArray:
    """Return a Butterworth band-stop of `order` sections."""
    centre, denominators = _band(band_hz, order, rate_hz)
    return _cascade(_with_conjugates(np.array([1j * centre])), denominators, unity_at=1)


def highpass(edge_hz: float, rate_hz: float) -> FloatArray:
    """Return a Butterworth high-pass of order 2."""
    denominators = _with_conjugates(_warped(edge_hz, rate_hz) * _butterworth_poles(2))
    return _cascade(np.array([1.0, -2, 1]), denominators, unity_at=-1)


def lowpass(edge_hz: float, rate_hz: float) -> FloatArray:
    """Return an elliptic low-pass of order 6: within 0.05 dB up to the edge, and then −70 dB."""
    edge = _warped(edge_hz, rate_hz)
    zeros, poles = edge * _ELLIPTIC_ZEROS, edge * _ELLIPTIC_POLES
    sections = _cascade(_with_conjugates(zeros), _with_conjugates(poles), unity_at=1)
    sections[0, :3] *= 10 ** (-_ELLIPTIC_RIPPLE_DB / 20)  # An even order starts in a trough.
    return sections


def notch(centre_hz: float, width_hz: float, rate_hz: float) -> FloatArray:
    """Return one section, whose −3 dB points are `width_hz` apart."""
    gain = 1 / (1 + _warped(width_hz, rate_hz))
    middle = -2 * gain * np.cos(2 * np.pi * centre_hz / rate_hz)
    return np.array([[gain, middle, gain, 1, middle, 2 * gain - 1]])


def _warped(freq_hz: float, rate_hz: float) -> float:
    if not 0 < freq_hz < rate_hz / 2:
        raise InputError(
            f"A filter's edge must lie between 0 and half the rate of {rate_hz:g} Hz, and "
            f"{freq_hz:g} Hz does not. Choose another band."
        )
    return float(np.tan(np.pi * freq_hz / rate_hz))


def _digital(analogue: complex) -> complex:
    return (1 + analogue) / (1 - analogue)


def _butterworth_poles(order: int) -> ComplexArray:
    """Return those above the real axis. An odd order has another at −1."""
    angles = np.pi * (2 * np.arange(order // 2) + 1) / (2 * order)
    return np.asarray(1j * np.exp(1j * angles))


def _band(band_hz: tuple[float, float], order: int, rate_hz: float) -> tuple[float, FloatArray]:
    """Return the analogue centre, and the denominators that a band-pass and a band-stop share."""
    low, high = (_warped(edge_hz, rate_hz) for edge_hz in band_hz)
    if low >= high:
        raise InputError(f"The band {band_hz[0]:g} to {band_hz[1]:g} Hz is empty. Give LOW,HIGH.")
    half = _butterworth_poles(order) * (high - low) / 2
    spread = np.sqrt(half**2 - low * high)
    # The two edges take turns, so that no part of the band is far down between two sections.
    denominators = _with_conjugates(np.column_stack([half + spread, half - spread])[::-1].ravel())
    if order % 2:
        odd = _quadratics(np.array([high - low]), np.array([low * high]))
        denominators = np.vstack([odd, denominators])
    return float(np.sqrt(low * high)), denominators


def _with_conjugates(roots: ComplexArray) -> FloatArray:
    return _quadratics(-2 * roots.real, roots.real**2 + roots.imag**2)


def _quadratics(linear: FloatArray, constant: FloatArray) -> FloatArray:
    """Return each analogue s² + linear s + constant as a row of digital coefficients."""
    rows = np.column_stack([1 + linear + constant, 2 * (constant - 1), 1 - linear + constant])
    return np.asarray(rows / rows[:, :1])


def _cascade(numerators: FloatArray, denominators: FloatArray, unity_at: complex) -> FloatArray:
    """Give each section a gain of one at a point of the unit circle."""
    powers = unity_at ** -np.arange(3.0)
    gains = np.abs((denominators * powers).sum(axis=-1) / (numerators * powers).sum(axis=-1))
    return np.hstack([numerators * gains[:, None], denominators])
