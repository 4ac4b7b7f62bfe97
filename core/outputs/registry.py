"""The outputs that `--output` can name."""

from collections.abc import Callable

from rolandic.core.errors import InputError
from rolandic.core.outputs.lsl import LslOutput
from rolandic.core.outputs.output import Output, OutputContext
from rolandic.core.outputs.serial_hand import SerialHand
from rolandic.core.outputs.udp import UdpOutput

OUTPUTS: dict[str, Callable[[str, OutputContext], Output]] = {
    "lsl": LslOutput,
    "udp": UdpOutput,
    "serial": SerialHand,
}
"""Each opener takes the text after the first colon."""


def open_output(spec: str, context: OutputContext) -> Output:
    kind, _, address = spec.strip().partition(":")
    if kind.lower() not in OUTPUTS:
        raise InputError(f'--output "{spec}" is unknown. Use lsl, udp:HOST:PORT or serial:PORT.')
    return OUTPUTS[kind.lower()](address, context)
