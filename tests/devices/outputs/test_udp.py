from contextlib import closing

import pytest

from rolandic.core.devices.outputs.registry import open_output
from rolandic.core.errors import InputError
from rolandic.core.tasks.frame import Phase, Scene
from tests.devices.outputs.frames import context, frame, missed_trial
from tests.devices.outputs.receivers import UdpReceiver


def test_a_trial_reads_as_it_would_from_bci2000():
    with UdpReceiver() as receiver, closing(open_output(receiver.spec, context())) as output:
        for hop in missed_trial():
            output.send(hop)
        blocks = [receiver.block() for _ in range(4)]
    states = [(b["TargetCode"], b["Feedback"], b["ResultCode"], b["Signal(1,0)"]) for b in blocks]
    assert states == [(1, 0, 0, 0.25), (1, 1, 0, -1), (1, 0, 2, -0.5), (0, 0, 0, 0.125)]
    assert (blocks[1]["CursorPosX"], blocks[1]["CursorPosY"]) == (2048, 1536)
    assert (blocks[1]["Running"], blocks[1]["SourceTime"]) == (1, 1500)


def test_a_pause_a_stall_and_the_end_bring_both_axes_to_rest():
    with UdpReceiver() as receiver:
        output = open_output(receiver.spec, context("free", n_axes=2))
        for phase in (Phase.FEEDBACK, Phase.PAUSED):
            output.send(frame(Scene(phase), [0.5, -2]))
        output.halt()
        output.close()
        output.close()
        blocks = [receiver.block() for _ in range(4)]
    seen = [(b["Running"], b["Signal(0,0)"], b["Signal(1,0)"]) for b in blocks]
    assert seen == [(1, 0.5, -2), (1, 0, 0), (0, 0, 0), (0, 0, 0)]


def test_a_receiver_that_is_full_or_gone_holds_nothing_up():
    with UdpReceiver() as receiver, closing(open_output(receiver.spec, context())) as output:
        for hop in missed_trial() * 500:
            output.send(hop)
        assert receiver.block()["TargetCode"] == 1
        receiver.close()
        for hop in missed_trial():
            output.send(hop)
        assert not output.problem


@pytest.mark.parametrize(
    ("spec", "cure"),
    [
        ("udp", "udp:127.0.0.1:20321"),
        ("udp:20321", "a host and a port"),
        ("udp:127.0.0.1:70000", "65535"),
        ("udp:127.0.0.1:x", "65535"),
        ("tcp:127.0.0.1:1", "udp:HOST:PORT"),
        ("lsl:name=x", 'outputs="lsl"'),
        ("serial", "serial:COM5"),
        ("serial:COM5", "rolandic hand"),
    ],
)
def test_a_bad_output_is_refused_with_its_cure(spec, cure):
    with pytest.raises(InputError, match=cure):
        open_output(spec, context())
