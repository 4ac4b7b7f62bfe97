import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from rolandic.core import api
from rolandic.core.devices.outputs.registry import open_output
from rolandic.core.devices.outputs.websocket import TOKEN_VARIABLE
from rolandic.core.devices.outputs.websocket_server import MOST_CLIENTS
from rolandic.core.engine.program import BeginTrial, EndTrial, Mark
from rolandic.core.errors import InputError
from rolandic.core.store.blinding import BlindingFilter
from rolandic.core.tasks.frame import Phase, Scene
from tests.commands import rolandic
from tests.devices.outputs.frames import context, frame, missed_trial
from tests.devices.outputs.websocket_clients import client, free_port, next_of, wait_for_server
from tests.waiting import wait_for

PLAYING = frame(Scene(Phase.FEEDBACK))


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def output(port):
    with closing(open_output(f"ws:{port}", replace(context(), classes=("a", "b")))) as opened:
        yield opened


def sent_for(frames, port):
    with closing(open_output(f"ws:{port}", context())) as output, client(port) as page:
        next_of(page, "hello")
        for one in frames:
            output.send(one)
        output.close()
        return [json.loads(text) for text in page]


def taken(output, count):
    items = []
    wait_for(lambda: items.extend(output.inputs()) or len(items) >= count)
    return items


def test_frames_a_trial_and_the_end_go_out_in_order(port):
    frames = missed_trial()
    frames[1] = replace(frames[1], probabilities={"left": 0.9, "right": 0.1}, command="left")
    cue, moved, _, trial, blank, halt = sent_for(frames, port)
    assert (cue["phase"], cue["target"], cue["control"]) == ("cue", "right", [0.25])
    assert (moved["command"], moved["probabilities"]["left"]) == ("left", 0.9)
    assert moved["cursor"][1] < 0 and blank["command"] is None
    assert (trial["type"], trial["outcome"], trial["result"]) == ("trial", "miss", "left")
    assert halt == {"type": "halt"}


def test_nothing_goes_out_that_blinding_hides(port):
    frames = missed_trial()
    trial = frames[2].trial.replace(adapted=True, score=0.123456)
    frames[2] = replace(frames[2], trial=trial, weights=[[1.0]], features=[2.0])
    blinded = [BlindingFilter(blinded=True).apply(one) for one in frames]
    assert blinded[2].weights is None
    assert sent_for(frames, port) == sent_for(blinded, port)


def test_a_pause_a_transfer_run_and_a_value_that_is_no_number_send_no_control(port):
    ended = missed_trial()[2].trial
    frames = [frame(Scene(Phase.PAUSED)), frame(Scene(Phase.FEEDBACK), [float("nan")])]
    frames += [frame(Scene(Phase.RESULT, feedback=False), trial=ended)]
    *sent, trial, _ = sent_for([replace(one, command="left") for one in frames], port)
    assert [(one["control"], one["command"]) for one in sent] == [(None, None)] * 3
    assert trial["outcome"] is trial["result"] is None


def test_it_listens_on_this_computer_alone(output, port):
    (listener,) = output._server._server.sockets
    assert listener.getsockname() == ("127.0.0.1", port)


@pytest.mark.parametrize(
    "given",
    [
        {"token": ""},
        {"token": "a-wrong-but-long-token"},
        {"token": "%C3%A9%FF"},
        {"origin": "https://example.org"},
        {"origin": "http://localhost.example.org"},
    ],
)
def test_a_client_needs_the_token_and_a_local_origin(output, port, given):
    with pytest.raises(InvalidStatus, match="403"), client(port, **given):
        pass
    with client(port, origin="http://localhost:5173") as page:
        assert next_of(page, "hello")["classes"] == ["a", "b"]


def test_named_origins_replace_the_local_ones(port):
    with closing(open_output(f"ws:{port},origin=https://a.test/+https://B.test", context())):
        for origin in ("https://a.test", "https://b.test"):
            with client(port, origin=origin) as page:
                assert next_of(page, "hello")["simulated"]
        with pytest.raises(InvalidStatus, match="403"), client(port, origin="null"):
            pass


def test_clients_are_limited(output, port):
    with ExitStack() as stack:
        for _ in range(MOST_CLIENTS):
            next_of(stack.enter_context(client(port)), "hello")
        with pytest.raises(InvalidStatus, match="503"), client(port):
            pass


@pytest.mark.parametrize("address", ["", "0", "70000", "८", "80,host=x", "80,origin=example.org"])
def test_a_wrong_address_is_refused(address):
    with pytest.raises(InputError, match=r"port|origin"):
        open_output(f"ws:{address}", context())


def test_a_taken_port_a_token_in_a_setting_and_a_short_token_are_refused(output, port, monkeypatch):
    with pytest.raises(InputError, match="another port"):
        open_output(f"ws:{port}", context())
    with pytest.raises(InputError, match=TOKEN_VARIABLE) as refusal:
        open_output(f"ws:{port},token=secret", context())
    assert "secret" not in str(refusal.value)
    monkeypatch.setenv(TOKEN_VARIABLE, "1234")
    with pytest.raises(InputError, match="16"):
        open_output(f"ws:{port}", context())


def test_malformed_messages_get_an_error_and_good_ones_still_count(output, port):
    bad = ["", "{", "[]", "null", "[" * 4000, b"\xff", '{"type": []}', '{"type": "stop"}']
    bad += ['{"type": "mark"' + rest for rest in ("}", ', "label": 3}', ', "label": "\\ud800"}')]
    bad += [json.dumps({"type": "mark", "label": label}) for label in ("", "a\0", "a" * 201)]
    bad += ['{"type": "end_trial", "kind": "mark"}', '{"type": "end_trial", "score": NaN}']
    with client(port) as page:
        for text in bad:
            page.send(text)
            assert next_of(page, "error")["message"]
        page.send('{"type": "begin_trial", "target": "up"}')
        page.send('{"type": "mark", "label": "pièce"}')
        page.send('{"type": "end_trial"}')
        assert taken(output, 3) == [BeginTrial(target="up"), Mark(label="pièce"), EndTrial()]


@pytest.mark.parametrize(
    ("messages", "code"), [(["x" * 5000], 1009), (['{"type": "end_trial"}'] * 5000, 1008)]
)
def test_too_large_or_too_many_close_only_that_client(output, port, messages, code):
    with client(port, max_queue=None) as rude, client(port) as other:
        next_of(other, "hello")
        with pytest.raises(ConnectionClosed) as closed:
            for text in messages:
                rude.send(text)
            next_of(rude, "nothing")
        assert closed.value.rcvd.code == code
        assert len(output.inputs()) <= 200
        output.send(PLAYING)
        assert next_of(other, "frame")["control"] == [0.5]


def test_a_client_that_reads_nothing_loses_frames_and_holds_up_nobody(output, port):
    own = socket.socket()
    own.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    own.connect(("127.0.0.1", port))
    with client(port, sock=own, max_queue=1) as stuck, client(port) as other:
        next_of(other, "hello")
        for hop in range(1000):
            output.send(replace(PLAYING, time_s=hop, fault="x" * 1000))
            assert next_of(other, "frame")["time_s"] == hop
        output.halt()
        count = 0
        while json.loads(stuck.recv(60))["type"] != "halt":
            count += 1
        assert count < 500


def test_closing_waits_for_no_stuck_client_and_frees_the_port(output, port):
    with client(port, max_queue=1), socket.create_connection(("127.0.0.1", port)):
        for _ in range(300):
            output.send(replace(PLAYING, fault="x" * 10_000))
        output.close()
    assert sent_for([], port) == [{"type": "halt"}]


@pytest.mark.slow
def test_a_clients_trial_is_recorded_and_verifies_and_the_token_is_not(port, tmp_path):
    command = ("free", "--source", "sim:skill=1", "--model", "prior", "--headless", "--json")
    command += ("--duration", 16, "--speed", 3, "--output", f"ws:{port}", "--data-dir", tmp_path)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(rolandic, *command)
        wait_for_server(port)
        with client(port, max_queue=None) as page:
            while not (first := next_of(page, "frame"))["control"]:
                pass
            page.send('{"type": "begin_trial", "target": "sideways"}')
            assert "sideways" in next_of(page, "error")["message"]
            page.send('{"type": "begin_trial", "target": "left"}')
            page.send('{"type": "mark", "label": "coin"}')
            while next_of(page, "frame")["time_s"] < first["time_s"] + 4:
                pass
            page.send('{"type": "end_trial", "outcome": true}')
            told = next_of(page, "trial")
        result = running.result()
    summary = json.loads(result.out)
    (trial,) = summary["trials"]
    assert (trial["outcome"], trial["program_outcome"]) == (told["outcome"], "True")
    assert "coin" in [marker.label for marker in api.read(summary["recording"]).markers]
    assert api.replay(summary["recording"], verify=True).verified
    api.report(summary["recording"])
    token, files = api.websocket_token(), [f for f in tmp_path.rglob("*") if f.is_file()]
    assert token in result.err and token not in result.out
    assert {".xdf", ".html"} <= {file.suffix for file in files}
    assert not [file for file in files if token.encode() in file.read_bytes()]
