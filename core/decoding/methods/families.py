"""The fixed features of each linear decoder, placed on whatever cap there is."""

from collections.abc import Callable
from functools import partial

from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.electrodes import (
    away_from_eyes_and_ears,
    for_pairs,
    motor_centres,
    motor_derivation,
)
from rolandic.core.signal.features.ar import Ar
from rolandic.core.signal.features.feature import Feature
from rolandic.core.signal.features.fft import Fft
from rolandic.core.signal.features.pair_spectra import Coherence, PairFft, PairPlv, PairSpectrum
from rolandic.core.signal.features.plv import BandPower, Plv
from rolandic.core.signal.spatial import references

LAPLACIAN_ELECTRODES = ("F3", "F4", "T7", "C3", "Cz", "C4", "T8", "P3", "P4")
"""The large Laplacians at C3 and C4 share Cz, so they have nine (Krusienski 2012)."""


def _ar(data: CuedData) -> list[Feature]:
    channels, spatial = motor_derivation(data)
    return [Ar(channels=channels, spatial=spatial, centres_hz=range(9, 31, 3), log=True)]


def _fft(data: CuedData) -> list[Feature]:
    channels, spatial = motor_derivation(data)
    centres_hz = [2.5 * n for n in range(4, 13)]
    return [Fft(channels=channels, spatial=spatial, centres_hz=centres_hz, log=True)]


def _plv(data: CuedData) -> list[Feature]:
    """Band power, and each motor area's locking with FCz before any spatial filter (Jian 2017)."""
    channels, spatial = motor_derivation(data)
    available = away_from_eyes_and_ears(data.channels)
    pairs = [(c, seed) for c in motor_centres(data) for seed in references("bipolar", c, available)]
    paired = dict.fromkeys(label for pair in pairs for label in pair) or for_pairs(data, (), 12)
    return [
        BandPower(channels=channels, spatial=spatial, log=True),
        Plv(channels=tuple(paired), pairs=pairs or None),
    ]


def _pair_spectrum(feature: type[PairSpectrum], data: CuedData) -> list[Feature]:
    channels = for_pairs(data, LAPLACIAN_ELECTRODES, len(LAPLACIAN_ELECTRODES))
    return [feature.model_validate({"channels": channels})]


FAMILIES: dict[str, Callable[[CuedData], list[Feature]]] = {
    "ar": _ar,
    "fft": _fft,
    "plv": _plv,
    "pair-fft": partial(_pair_spectrum, PairFft),
    "pair-plv": partial(_pair_spectrum, PairPlv),
    "coherence": partial(_pair_spectrum, Coherence),
}
