"""The output registry: what `outputs=` can name."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager

from rolandic.core.devices.outputs.lsl import LslOutput
from rolandic.core.devices.outputs.output import Output, OutputContext
from rolandic.core.devices.outputs.serial import SerialHand
from rolandic.core.devices.outputs.trigger import TriggerOutput
from rolandic.core.devices.outputs.udp import UdpOutput
from rolandic.core.devices.outputs.websocket import WebSocketOutput
from rolandic.core.errors import InputError
from rolandic.core.tasks.spec import TaskSpec

OUTPUTS: dict[str, type[Output]] = {
    "lsl": LslOutput,
    "udp": UdpOutput,
    "ws": WebSocketOutput,
    "serial": SerialHand,
    "trigger": TriggerOutput,
}
"""Each is opened with the text after the first colon."""


@contextmanager
def open_outputs(specs: Sequence[str], context: OutputContext) -> Iterator[list[Output]]:
    with ExitStack() as stack:
        yield [stack.enter_context(closing(open_output(spec, context))) for spec in specs]


def open_output(spec: str, context: OutputContext) -> Output:
    kind, address = check_output(spec, context.task)
    return kind(address, context)


def check_outputs(specs: Sequence[str], task: TaskSpec, *, armed: bool = False) -> None:
    n_triggers = sum(check_output(spec, task)[0].needs_arming for spec in specs)
    if n_triggers > 1:
        raise InputError("A run has one trigger and one dose. Name only one in `outputs=`.")
    if armed and not n_triggers:
        raise InputError(
            "`arm=True` is for a trigger. Add trigger:serial:PORT or trigger:lsl to `outputs=`."
        )


def devices_among(specs: Sequence[str], task: TaskSpec) -> dict[str, tuple[type[Output], str]]:
    """Return those outputs that move a hand or stimulate, each with its kind and address."""
    found = {spec: check_output(spec, task) for spec in specs}
    return {spec: (kind, address) for spec, (kind, address) in found.items() if kind.is_device}


def check_output(spec: str, task: TaskSpec) -> tuple[type[Output], str]:
    """Validate an output without opening it, and return its class and address."""
    kind, _, address = spec.strip().partition(":")
    if kind.lower() not in OUTPUTS:
        raise InputError(
            f'`outputs=` has the unknown output "{spec}". '
            "Use lsl, udp:HOST:PORT, ws:PORT, serial:PORT, trigger:serial:PORT or trigger:lsl."
        )
    OUTPUTS[kind.lower()].check(address, task)
    return OUTPUTS[kind.lower()], address
