import os
import sys
from contextlib import closing

import pytest

from rolandic.core.errors import InputError
from rolandic.core.outputs import serial_hand, serial_line
from rolandic.core.outputs.registry import open_output
from rolandic.core.tasks.frame import Phase, Scene
from tests.outputs.frames import context, frame, hand_frame
from tests.outputs.receivers import SerialDevice
from tests.waiting import wait_for

needs_a_pty = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


def connect(port, task="hand"):
    return closing(open_output(f"serial:{port}", context(task)))


def hold(output, hand, sent, pose, beats=1):
    """Send a frame over and over, as a run does, until the hand hears `pose` `beats` times."""
    heard = len(hand.poses)
    wait_for(lambda: output.send(sent) or hand.poses[heard:][-beats:] == [pose] * beats)


@pytest.fixture
def impatient(monkeypatch):
    for module in (serial_hand, serial_line):
        monkeypatch.setattr(module, "PATIENCE_S", 1.0)


@pytest.mark.parametrize(
    "event",
    [
        lambda output: output.halt(),
        lambda output: output.close(),
        lambda output: output.send(hand_frame(1.0, Phase.PAUSED)),
        lambda output: output.send(frame(Scene(Phase.FEEDBACK, hand=1.0), None)),
    ],
    ids=["stall or error", "exit", "pause", "no signal"],
)
def test_the_hand_is_told_to_open(event, monkeypatch):
    monkeypatch.setattr(serial_hand, "_STALE_S", float("inf"))
    with SerialDevice() as hand, connect(hand.port) as output:
        hold(output, hand, hand_frame(1.0), 100, beats=2)
        assert not output.problem
        event(output)
        wait_for(lambda: hand.poses[-1] == 0)


def test_the_hand_opens_when_frames_just_stop():
    with SerialDevice() as hand, connect(hand.port) as output:
        hold(output, hand, hand_frame(1.0), 100)
        wait_for(lambda: hand.poses[-1] == 0)


def test_without_trials_the_pose_follows_the_control_within_its_travel():
    with SerialDevice() as hand, connect(hand.port, "free") as output:
        for control, pose in ((0.4, 40), (7, 100), (-3, 0)):
            hold(output, hand, frame(Scene(Phase.FEEDBACK), [control]), pose)


@needs_a_pty
def test_a_hand_that_is_unplugged_is_reported_and_found_again(tmp_path):
    port = tmp_path / "hand"
    with SerialDevice() as first, SerialDevice() as second:
        port.symlink_to(first.port)
        with connect(port) as output:
            port.unlink()
            first.unplug()
            wait_for(lambda: "Plug it in" in output.problem)
            port.symlink_to(second.port)
            hold(output, second, hand_frame(1.0), 100)
            wait_for(lambda: not output.problem)


@needs_a_pty
def test_a_hand_that_reads_nothing_holds_nothing_up(impatient):
    master, slave = os.openpty()
    with connect(os.ttyname(slave)) as output:
        for hop in range(20_000):
            output.send(hand_frame(hop % 2))
        assert output.problem
    os.close(master)
    os.close(slave)


def test_a_silent_hand_is_driven_under_a_warning_until_it_answers(impatient):
    with SerialDevice(greeting=b"") as hand, connect(hand.port) as output:
        assert "does not answer" in output.problem
        hold(output, hand, hand_frame(1.0), 100)
        hand.greeting = b"booting\r\nROLANDIC-HAND 1\r\n"
        wait_for(lambda: not output.problem)


def test_another_device_is_refused_and_sent_no_pose(impatient):
    with SerialDevice(b"ROLANDIC-HAND 12\n") as other, pytest.raises(InputError, match="HAND 12"):
        connect(other.port)
    assert not other.poses


@needs_a_pty
def test_a_missing_or_busy_port_is_refused(tmp_path):
    with SerialDevice() as hand, connect(hand.port):
        for port in (tmp_path / "absent", hand.port):
            with pytest.raises(InputError, match="rolandic devices"):
                connect(port)
