"""Every decoder that `--decoder` can name."""

from collections.abc import Callable

from rolandic.core.decoders.csp import BANDS_HZ, CspTrainer
from rolandic.core.decoders.cued_data import CuedData
from rolandic.core.decoders.trainer import Trainer
from rolandic.core.errors import InputError

DECODERS: dict[str, Callable[[CuedData], Trainer]] = {
    "auto": CspTrainer,
    "csp": CspTrainer,
    "csp:high": lambda data: CspTrainer(data, BANDS_HZ["high"]),
}
"""Each name, and what builds its trainer. A plug-in adds a line."""


def decoder_names() -> tuple[str, ...]:
    return tuple(DECODERS)


def find_decoder(name: str) -> Callable[[CuedData], Trainer]:
    if name not in DECODERS:
        raise InputError(f'There is no decoder "{name}". Use {", ".join(DECODERS)}.')
    return DECODERS[name]
