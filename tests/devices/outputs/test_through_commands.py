"""`--output` and `--to-lsl`, from the command line to a real receiver."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from rolandic.core.devices.sources.discovery import find_lsl_streams
from tests.commands import PROGRAM, rolandic_json
from tests.devices.outputs.receivers import LslReceiver, UdpReceiver
from tests.waiting import wait_for

pytestmark = pytest.mark.slow

SIM = ("--source", "sim:skill=1", "--headless", "--seed", "1")


def test_a_cursor_run_reaches_a_udp_program(sim_model):
    with UdpReceiver() as receiver, ThreadPoolExecutor() as pool:
        options = ("--model", sim_model, "--trials", 1, "--speed", 5, "--output", receiver.spec)
        run = pool.submit(rolandic_json, "cursor", *SIM, *options)
        while not (block := receiver.block())["ResultCode"]:
            pass
        (trial,) = run.result()["trials"]
    codes = {"right": 1, "left": 2}
    assert block["TargetCode"] == codes[trial["target"]]
    assert block["ResultCode"] == codes[trial["result"]]
    assert (block["CursorPosY"] > 2048) == (trial["result"] == "right")


def test_a_free_run_reaches_an_lsl_inlet(sim_model):
    command = [*PROGRAM, "free", *SIM, "--model", sim_model, "--speed", "2", "--output", "lsl"]
    with subprocess.Popen(command) as process:
        try:
            control = LslReceiver("Rolandic control").until(lambda got: len(got) >= 20)
        finally:
            process.terminate()
    assert len({value for (value,) in control[:20]}) == 20


def test_a_served_recording_plays_the_cursor_and_is_still_known_as_simulated(sim_model):
    cued = ("--decoder", "csp", "--trials", 10)
    recording = rolandic_json("calibrate", *SIM, *cued)["recording"]
    frozen = ("--model", sim_model, "--no-adapt", "--headless")
    with subprocess.Popen([*PROGRAM, "replay", recording, "--to-lsl", "--speed", "8"]) as player:
        try:
            wait_for(lambda: len(find_lsl_streams(0.5)) == 2)
            live = rolandic_json(
                "cursor", "--source", "lsl", "--cues", "lsl", "--trials", 4, *frozen
            )
        finally:
            player.terminate()
    assert (live["hits"], live["void"], live["lost_samples"], live["simulated"]) == (4, 0, 0, True)


def test_a_transfer_run_sends_its_cues_and_neither_control_nor_results(sim_model):
    with UdpReceiver() as receiver, ThreadPoolExecutor() as pool:
        options = ("--model", sim_model, "--trials", 1, "--speed", 5, "--output", receiver.spec)
        run = pool.submit(rolandic_json, "run", "cursor", *SIM, *options, "--set", "feedback=false")
        blocks = [receiver.block()]
        while blocks[-1]["Running"]:
            blocks.append(receiver.block())
        assert run.result()["hits"] == 1
    assert any(block["TargetCode"] for block in blocks)
    for state in ("ResultCode", "Feedback", "Signal(1,0)"):
        assert not any(block[state] for block in blocks)
    assert len({block["CursorPosY"] for block in blocks}) == 1
