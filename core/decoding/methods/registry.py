"""The decoders by name, and the feature families from which the linear ones are built."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.methods.auto import AutoTrainer
from rolandic.core.decoding.methods.classifier import (
    ClassifierName,
    ClassifierTrainer,
    decoder_name,
    made_by,
)
from rolandic.core.decoding.methods.csp import CspTrainer
from rolandic.core.decoding.methods.manual import ManualTrainer, cells_of, is_manual
from rolandic.core.decoding.methods.piv import PivTrainer
from rolandic.core.decoding.methods.plf import PlfTrainer
from rolandic.core.decoding.methods.swlda import SwldaTrainer
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.electrodes import (
    away_from_eyes_and_ears,
    motor_centres,
    motor_derivation,
    pair_channels,
)
from rolandic.core.decoding.training.trainer import (
    LinearTrainer,
    MakeTrainer,
    Trainer,
    refuse_bands,
)
from rolandic.core.errors import InputError
from rolandic.core.signal.features.ar import Ar
from rolandic.core.signal.features.feature import Feature
from rolandic.core.signal.features.fft import Coherence, Fft, PairFft, PairPlv, PairSpectrum
from rolandic.core.signal.features.plv import BandPower, Plv
from rolandic.core.signal.spatial import references
from rolandic.core.user_code import find_plugin, load_function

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
    paired = dict.fromkeys(label for pair in pairs for label in pair) or pair_channels(data, (), 12)
    return [
        BandPower(channels=channels, spatial=spatial, log=True),
        Plv(channels=tuple(paired), pairs=pairs or None),
    ]


def _pair_spectrum(feature: type[PairSpectrum], data: CuedData) -> list[Feature]:
    channels = pair_channels(data, LAPLACIAN_ELECTRODES, len(LAPLACIAN_ELECTRODES))
    return [feature.model_validate({"channels": channels})]


FAMILIES: dict[str, Callable[[CuedData], list[Feature]]] = {
    "ar": _ar,
    "fft": _fft,
    "plv": _plv,
    "pair-fft": partial(_pair_spectrum, PairFft),
    "pair-plv": partial(_pair_spectrum, PairPlv),
    "coherence": partial(_pair_spectrum, Coherence),
}


def _features(family: str, data: CuedData, settings: DecoderSettings) -> list[Feature]:
    return [_in_bands(settings.windowed(one), settings) for one in FAMILIES[family](data)]


def _in_bands(feature: Feature, settings: DecoderSettings) -> Feature:
    """Fill the bands with a spectrum's bins, at the spacing that it has."""
    if not (settings.bands_hz and isinstance(feature, Ar | Fft)):
        refuse_bands(settings)
        return feature
    step_hz = feature.centres_hz[1] - feature.centres_hz[0]
    centres_hz = {
        (low + high) / 2 + step_hz * (n - (count - 1) / 2)
        for low, high in settings.bands_hz
        for count in [max(round((high - low) / step_hz), 1)]
        for n in range(count)
    }
    return feature.replace(centres_hz=sorted(centres_hz))


def _linear(family: str, data: CuedData, settings: DecoderSettings) -> Trainer:
    return LinearTrainer(data, _features(family, data, settings))


def _stepwise(families: Sequence[str], data: CuedData, settings: DecoderSettings) -> Trainer:
    return SwldaTrainer(data, [one for name in families for one in _features(name, data, settings)])


DECODERS: dict[str, MakeTrainer] = {
    "auto": lambda data, settings: AutoTrainer(data, settings, None),
    "ar": partial(_linear, "ar"),
    "fft": partial(_linear, "fft"),
    "plv": partial(_linear, "plv"),
    "csp": CspTrainer,
    "csp:high": partial(CspTrainer, band="high"),
    "coherence": partial(_linear, "coherence"),
    "swlda": partial(_stepwise, ["pair-fft", "pair-plv", "coherence"]),
    "piv": PivTrainer,
    "plf": PlfTrainer,
}
"""Each decoder's name, and the factory of its trainer. Plug-ins add entries."""
_TITLES = {
    "auto": "Automatic",
    "ar": "Autoregressive spectrum",
    "fft": "Fourier spectrum",
    "plv": "Band power and phase locking",
    "csp": "Common spatial patterns",
    "csp:high": "High-gamma spatial patterns",
    "coherence": "Coherence",
    "swlda": "Stepwise LDA",
    "piv": "Phase interval value",
    "plf": "Phase-locking factor",
}


def decoder_names() -> tuple[str, ...]:
    return tuple(DECODERS)


def decoder_title(name: str) -> str:
    """Return a decoder's display name. A plug-in's name is returned as it is."""
    if is_manual(name):
        return "Chosen by hand (optimistic score)"
    method, _, families = name.partition(":")
    if method == "swlda" and families:
        return f"{_TITLES[method]} ({families})"
    return _TITLES.get(name, name)


def runs_new_code(name: str) -> bool:
    """Whether finding this decoder would run a module that the user has not loaded as a plug-in."""
    own = name in DECODERS or is_manual(name) or name.startswith("swlda:")
    return ":" in name and not own and not find_plugin(name.rpartition(":")[0])


def find_decoder(decoder: Any) -> MakeTrainer:
    """Return the trainer factory of a decoder's name, or of a scikit-learn classifier.

    `swlda:A+B` names the feature families to select from, and `MODULE:FUNCTION` a function that
    returns a classifier. That is run, so a name from a model or a recording must never come here.
    """
    if isinstance(name := decoder_name(decoder), ClassifierName):
        return partial(ClassifierTrainer, name.classifier)
    if name in DECODERS:
        return DECODERS[name]
    if is_manual(name):
        return partial(ManualTrainer, cells_of(name))
    families = list(dict.fromkeys(name.removeprefix("swlda:").split("+")))
    if name.startswith("swlda:") and set(families) <= set(FAMILIES):
        return partial(_stepwise, families)
    if ":" in name and (function := load_function(name)):
        return partial(ClassifierTrainer, made_by(function, name))
    raise InputError(
        f'There is no decoder "{name}". Use {", ".join(DECODERS)}, '
        f"manual:C3@12+C4@12, swlda:A+B with any of {', '.join(FAMILIES)}, or MODULE:FUNCTION "
        "with a module that is installed or in this folder."
    )
