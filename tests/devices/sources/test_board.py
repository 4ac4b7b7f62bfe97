"""BrainFlow's own drivers, on its synthetic board and on an emulated OpenBCI board."""

import time

import numpy as np
import pylsl
import pytest

from rolandic.core.devices.sources.board import BoardDriver, find_connection
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.signal.inputs import Break, Chunk, Gap, Marker, Notice
from rolandic.core.signal.stream import StreamOverrides
from tests.devices.sources.peers import UV_PER_COUNT, marker_outlet, unique_name

pytestmark = pytest.mark.slow


def counts(log):
    return np.rint(log.source.info.to_microvolts(log.values) / UV_PER_COUNT).astype(int)


def test_the_synthetic_board_takes_lsl_cues_across_two_clocks(connect, capfd):
    name = unique_name()
    markers = marker_outlet(name)
    log = connect("brainflow:synthetic", cues=f"lsl:name={name}").until_rows(200)
    info = log.source.info
    assert (info.simulated, info.rate_hz, len(info.signal_labels)) == (True, 250, 16)
    log.until_rows(log.rows + 50)
    row, chunk = log.rows - 1, log.of(Chunk)[-1]
    markers.push_sample(["left"], pylsl.local_clock() - (time.time() - chunk.timestamps_s[-1]))
    (marker,) = log.until(lambda: log.of(Marker)).of(Marker)
    assert marker.row == pytest.approx(row, abs=10)
    assert not log.of(Gap)
    assert capfd.readouterr() == ("", "")


def test_a_cyton_in_bursts_loses_only_what_the_radio_lost(connect, plug_in):
    lost = [100, 255, 256, 257, 700]
    board = plug_in(loses=lost.__contains__, burst=50)
    log = connect("openbci-cyton-motor", port=str(board.port)).until_rows(1000)
    info = log.source.info
    assert (info.signal_labels[:3], info.rail_uv) == (("FC3", "FC4", "C3"), 187_500)
    assert (info.rate_hz, info.simulated, log.source.warnings) == (250, False, ())
    sent = [board.counts(n) for n in range(1000) if n not in lost]
    assert counts(log)[: len(sent)].tolist() == sent
    assert [(row, gap.n_samples) for row, gap in log.placed(Gap)] == [(100, 1), (254, 3), (696, 1)]
    log.until(lambda: any("FTDI" in notice.text for notice in log.of(Notice)))


def test_a_daisy_counts_in_twos_and_half_a_sample_is_no_loss(connect, plug_in):
    board = plug_in(loses=(41, 80).__contains__)
    log = connect("brainflow:cyton_daisy", port=str(board.port)).until_rows(150)
    assert (log.source.info.rate_hz, len(log.source.info.signal_labels)) == (125, 16)
    assert counts(log)[5].tolist() == board.counts(11) + board.counts(10)
    assert log.placed(Gap) == [(20, Gap(n_samples=1))]


def test_a_board_that_is_missing_then_unplugged_comes_back_each_time(connect, plug_in, tmp_path):
    with pytest.raises(InputError, match=r"dongle.*/dev/ttyUSB0"):
        connect("openbci-cyton", port=str(tmp_path / "dongle"))
    board = plug_in()
    connect("openbci-cyton", port=str(board.port)).until_rows(1).source.close()
    log = connect("openbci-cyton", port=str(board.port)).until_rows(100)
    board.unplug()
    log.until(lambda: any(str(board.port) in notice.text for notice in log.of(Notice)))
    row = log.rows
    board.plug_in()
    log.until_rows(row + 100)
    assert [at for at, _ in log.placed(Break)] == [row]
    assert counts(log)[row : row + 100, 0].tolist() == list(range(100))
    assert not log.of(Gap)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("openbci-cyton", "cyton.*port="),
        ("brainflow:cytron", "cytron.*cyton_daisy"),
        ("brainflow:synthetic,speed=2", "speed=2.*serial_port"),
        ("brainflow:synthetic,timeout=soon", "timeout.*soon"),
    ],
)
def test_a_wrong_request_is_explained(connect, spec, message):
    with pytest.raises(InputError, match=message):
        connect(spec)


@pytest.mark.parametrize(
    ("spec", "cues", "expected"),
    [
        ("openbci-cyton", "trigger", [("D11", 301), ("D12", 600)]),
        ("openbci-cyton-daisy", "trigger:d12", [("D12", 300)]),
    ],
)
def test_a_cytons_pins_give_its_cues(connect, plug_in, spec, cues, expected):
    log = connect(spec, port=str(plug_in().port), cues=cues).until_rows(expected[-1][1] + 50)
    assert [(marker.label, marker.row) for marker in log.of(Marker)] == expected


def test_a_profiles_commands_come_before_the_stream_and_a_refusal_is_named(
    connect, plug_in, tmp_path
):
    board, profile = plug_in(), tmp_path / "mine.toml"
    profile.write_text('source = "brainflow:cyton"\ncommands = ["/9"]')
    with pytest.raises(InputError, match=r'"/9".*invalid board mode'):
        connect(str(profile), port=str(board.port))
    profile.write_text('source = "brainflow:cyton"\ncommands = ["x1030110X"]')
    connect(str(profile), port=str(board.port)).until_rows(1)
    assert board.commands[-2:] == ["x1030110X", "b"]


def test_an_ant_amplifier_has_the_rate_that_it_was_told_and_its_own_markers(monkeypatch):
    monkeypatch.setattr(BoardDriver, "_connect", lambda self: None)
    board, parameters, _ = find_connection("ant_neuro_ee_221", SourceSettings())
    driver = BoardDriver(board, parameters, ["sampling_rate:500"])
    info, warnings = driver.describe(StreamOverrides(), None)
    assert (info.rate_hz, warnings) == (500, ())
    assert [channel.label for channel in info.channels if channel.kind == "trigger"] == ["Other 1"]
