"""The live panels, and the numbers that each one shows."""

from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.scalp import ScalpSurface

RHYTHMS_HZ = {"μ": (8, 13), "β": (18, 26)}
SPAN_S = 16
"""Of a plot over time."""
_MAP_PIXELS = 64


class Panel(StrEnum):
    """What an operator can choose to see."""

    ERD = "erd"
    SPECTRA = "spectra"
    SCALP = "scalp"
    PLV = "plv"
    PATTERNS = "patterns"


@dataclass(frozen=True)
class ErdCourse:
    """Band power against its baseline, over the last seconds. Desynchronisation is negative."""

    electrodes: tuple[str, ...]
    ago_s: FloatArray
    """(times,), rising to 0."""
    erd_db: FloatArray
    """(times, electrodes, rhythms). NaN in a gap."""
    cues: tuple[str, ...]
    """(times,): the target that was cued, if any."""


@dataclass(frozen=True)
class Spectra:
    """Amplitude spectra in µV/√Hz, as (electrodes, methods, frequencies): AR, then FFT."""

    electrodes: tuple[str, ...]
    freqs_hz: FloatArray
    now: FloatArray
    baseline: FloatArray


@dataclass(frozen=True)
class ScalpValues:
    """One map: a value for each electrode, and the surface through them if there is one."""

    electrodes: tuple[str, ...]
    values: FloatArray
    surface: FloatArray | None
    """(pixels, pixels), as `ScalpSurface` lays them out."""
    opacity: FloatArray | None


@dataclass(frozen=True)
class ScalpErd:
    """For each rhythm, every electrode's power against its baseline, in dB."""

    maps: tuple[ScalpValues, ...]


@dataclass(frozen=True)
class PlvLinks:
    """Phase-locking values, as (pairs, rhythms)."""

    pairs: tuple[tuple[str, str], ...]
    now: FloatArray
    baseline: FloatArray


@dataclass(frozen=True)
class Patterns:
    """The inputs that the decoder now weighs most, heaviest first."""

    names: tuple[str, ...]
    maps: tuple[ScalpValues | None, ...]
    """Each one's spatial pattern, whose largest value is 1. None if it has no spatial filter."""
    n_trials: tuple[int, ...]
    weights: FloatArray
    """(n_trials, inputs): the weights after so many trials."""
    classes: tuple[str, ...]


PanelValues = ErdCourse | Spectra | ScalpErd | PlvLinks | Patterns


def scalp_values(electrodes: tuple[str, ...], values: FloatArray) -> ScalpValues:
    scalp = _surface(electrodes)
    surface = None if scalp.opacity is None else scalp.through(values[scalp.placed])
    return ScalpValues(electrodes, values, surface, scalp.opacity)


@lru_cache(maxsize=8)
def _surface(electrodes: tuple[str, ...]) -> ScalpSurface:
    return ScalpSurface(electrodes, _MAP_PIXELS)
