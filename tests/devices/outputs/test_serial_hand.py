import os
import sys
from contextlib import closing

import pytest

from rolandic.core.devices.outputs import serial as serial_output
from rolandic.core.devices.outputs.registry import open_output
from rolandic.core.errors import InputError
from rolandic.core.tasks.frame import Phase, Scene
from rolandic.core.tasks.shapes import Hand
from tests.devices.outputs.frames import context, frame, hand_frame
from tests.devices.outputs.receivers import Mega, SerialDevice
from tests.waiting import wait_for

pytestmark = pytest.mark.slow

needs_a_pty = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


def connect(port, task="hand"):
    return closing(open_output(f"serial:{port}", context(task)))


def hold(output, hand, sent, pose, beats=1):
    """Send a frame over and over, as a run does, until the hand hears `pose` `beats` times."""
    heard = len(hand.poses)
    wait_for(lambda: output.send(sent) or hand.poses[heard:][-beats:] == [pose] * beats)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(serial_output, "REPLY_TIMEOUT_S", 1.0)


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
    monkeypatch.setattr(serial_output, "_STALE_S", float("inf"))
    with SerialDevice() as hand, connect(hand.port) as output:
        hold(output, hand, hand_frame(1.0), 100, beats=2)
        assert not output.problem
        event(output)
        wait_for(lambda: hand.poses[-1] == 0)


def test_a_hand_that_is_to_be_opened_rests_curled_and_is_safe_open(monkeypatch):
    monkeypatch.setattr(serial_output, "_STALE_S", float("inf"))
    with SerialDevice() as hand, connect(hand.port) as output:
        for pose, percent in ((0.0, 60), (1.0, 0), (0.5, 30)):
            other = Hand(1 - pose, "left", "open", followed=False)
            scene = Scene(Phase.FEEDBACK, shapes=[other, Hand(pose, action="open")])
            hold(output, hand, frame(scene, [1.0]), percent)
        output.halt()
        wait_for(lambda: hand.poses[-1] == 0)


def test_extension_lifts_the_wrist_and_leaves_the_fingers_open(monkeypatch):
    monkeypatch.setattr(serial_output, "_STALE_S", float("inf"))
    with SerialDevice() as hand, connect(hand.port) as output:
        output.send(frame(Scene(Phase.FEEDBACK, shapes=[Hand(0.8, action="extend")]), [1.0]))
        wait_for(lambda: "WRIST 80" in hand.lines)
        output.halt()
        wait_for(lambda: "WRIST 0" in hand.lines)
        assert not any(hand.poses)


def test_the_hand_opens_when_frames_just_stop():
    with SerialDevice() as hand, connect(hand.port) as output:
        hold(output, hand, hand_frame(1.0), 100)
        wait_for(lambda: hand.poses[-1] == 0)


def test_without_trials_the_control_must_stay_over_the_threshold_to_close_it():
    with SerialDevice() as hand, connect(f"{hand.port},threshold=2", "free") as output:
        for control in [7, *[1.9] * 100]:
            output.send(frame(Scene(Phase.FEEDBACK), [control]))
        hold(output, hand, frame(Scene(Phase.FEEDBACK), [1.9]), 0, beats=2)
        assert not any(hand.poses)
        for control, pose in ((2.1, 100), (1.6, 100), (1.4, 0)):
            hold(output, hand, frame(Scene(Phase.FEEDBACK), [control]), pose, beats=2)


@pytest.mark.parametrize("settings", ["threshold=1", "tset", "test,test"])
def test_a_setting_that_would_have_no_effect_is_refused(settings):
    with pytest.raises(InputError, match=settings[:4]):
        connect(f"COM5,{settings}")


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
def test_a_mega_is_left_to_start_after_each_opening(tmp_path, monkeypatch, boot_s):
    monkeypatch.setattr(serial_output, "BOOT_S", boot_s)
    port = tmp_path / "hand"
    with Mega() as first, Mega() as second:
        port.symlink_to(first.reset())
        with connect(port) as output:
            port.unlink()
            first.unplug()
            wait_for(lambda: output.problem)
            port.symlink_to(second.reset())
            hold(output, second, hand_frame(1.0), 100)
    assert first.swallowed == second.swallowed == b""


def test_a_board_that_announces_itself_is_not_waited_for(monkeypatch):
    monkeypatch.setattr(serial_output, "BOOT_S", 3600.0)
    with Mega(announces=True) as hand, connect(hand.reset()):
        assert (hand.swallowed, hand.lines[0]) == (b"", "HELLO")


@needs_a_pty
def test_a_hand_that_reads_nothing_holds_nothing_up(impatient):
    master, slave = os.openpty()
    with connect(f"{os.ttyname(slave)},mute") as output:
        for hop in range(20_000):
            output.send(hand_frame(hop % 2))
        assert os.read(master, 4096).startswith(b"HELLO")
    os.close(master)
    os.close(slave)


def test_a_silent_port_is_refused_unless_the_hand_is_known_to_be_mute(impatient):
    with SerialDevice(greeting=b"") as hand:
        with pytest.raises(InputError, match="nothing"):
            connect(hand.port)
        assert not hand.poses
        with connect(f"{hand.port},mute") as output:
            hold(output, hand, hand_frame(1.0), 100)
            assert not output.problem


def test_a_hand_that_falls_silent_is_reported(impatient):
    with SerialDevice() as hand, connect(hand.port) as output:
        hand.greeting = b""
        wait_for(lambda: "no longer answers" in output.problem)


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
