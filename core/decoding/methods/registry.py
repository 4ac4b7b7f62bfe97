"""Every decoder that `--decoder` can name."""

from collections.abc import Callable, Sequence
from functools import partial

from rolandic.core.decoding.methods.auto import AutoTrainer
from rolandic.core.decoding.methods.csp import BANDS_HZ, CspTrainer
from rolandic.core.decoding.methods.families import FAMILIES
from rolandic.core.decoding.methods.manual import ManualTrainer, cells_of, is_manual
from rolandic.core.decoding.methods.piv import PivTrainer
from rolandic.core.decoding.methods.plf import PlfTrainer
from rolandic.core.decoding.methods.swlda import SwldaTrainer
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.decoding.training.trainer import LinearTrainer, Trainer
from rolandic.core.errors import InputError


def _linear(family: str, data: CuedData) -> Trainer:
    return LinearTrainer(data, FAMILIES[family](data))


def _stepwise(families: Sequence[str], data: CuedData) -> Trainer:
    return SwldaTrainer(data, [feature for name in families for feature in FAMILIES[name](data)])


DECODERS: dict[str, Callable[[CuedData], Trainer]] = {
    "auto": lambda data: AutoTrainer.of(data, load_prior()),
    "ar": partial(_linear, "ar"),
    "fft": partial(_linear, "fft"),
    "plv": partial(_linear, "plv"),
    "csp": CspTrainer,
    "csp:high": lambda data: CspTrainer(data, BANDS_HZ["high"]),
    "coherence": partial(_linear, "coherence"),
    "swlda": partial(_stepwise, ["pair-fft", "pair-plv", "coherence"]),
    "piv": PivTrainer,
    "plf": PlfTrainer,
}
"""Each name, and what builds its trainer. A plug-in adds a line."""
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
    """Return a decoder's name in words. A plug-in's stays as it is."""
    if is_manual(name):
        return "Chosen by hand (optimistic score)"
    method, _, families = name.partition(":")
    if method == "swlda" and families:
        return f"{_TITLES[method]} ({families})"
    return _TITLES.get(name, name)


def find_decoder(name: str) -> Callable[[CuedData], Trainer]:
    """Look a name up. `swlda:A+B` names the families of features that it selects from."""
    if name in DECODERS:
        return DECODERS[name]
    if is_manual(name):
        return partial(ManualTrainer, cells_of(name))
    families = list(dict.fromkeys(name.removeprefix("swlda:").split("+")))
    if name.startswith("swlda:") and set(families) <= set(FAMILIES):
        return partial(_stepwise, families)
    raise InputError(
        f'There is no decoder "{name}". Use {", ".join(DECODERS)}, '
        f"manual:C3@12+C4@12, or swlda:A+B with any of {', '.join(FAMILIES)}."
    )
