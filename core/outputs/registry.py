"""The outputs that `--output` can name."""

from rolandic.core.errors import InputError
from rolandic.core.outputs.lsl import LslOutput
from rolandic.core.outputs.output import Output, OutputContext
from rolandic.core.outputs.serial_hand import SerialHand
from rolandic.core.outputs.udp import UdpOutput
from rolandic.core.tasks.spec import TaskSpec

OUTPUTS: dict[str, type[Output]] = {
    "lsl": LslOutput,
    "udp": UdpOutput,
    "serial": SerialHand,
}
"""Each is opened with the text after the first colon."""


def open_output(spec: str, context: OutputContext) -> Output:
    kind, address = check_output(spec, context.task)
    return kind(address, context)


def check_output(spec: str, task: TaskSpec) -> tuple[type[Output], str]:
    """Return an output's kind and address, refusing what is wrong without opening it."""
    kind, _, address = spec.strip().partition(":")
    if kind.lower() not in OUTPUTS:
        raise InputError(f'--output "{spec}" is unknown. Use lsl, udp:HOST:PORT or serial:PORT.')
    OUTPUTS[kind.lower()].check(address, task)
    return OUTPUTS[kind.lower()], address
