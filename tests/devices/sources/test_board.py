"""BrainFlow's own drivers, on its synthetic board and on an emulated OpenBCI board."""

import time

import numpy as np
import pylsl
import pytest

from rolandic.core.errors import InputError
from rolandic.core.hardware.boards import find_board, load_brainflow
from rolandic.core.signal.hops import HopCutter
from rolandic.core.signal.inputs import Break, Chunk, Gap, Marker, Notice
from tests.devices.sources.peers import UV_PER_COUNT, EmulatedCyton, eeg, marker_outlet, unique_name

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
    board = plug_in(loses=(41, 80).__contains__, daisy=True)
    log = connect("brainflow:cyton_daisy", port=str(board.port)).until_rows(150)
    assert (log.source.info.rate_hz, len(log.source.info.signal_labels)) == (125, 16)
    assert counts(log)[0].tolist() == board.counts(3) + board.counts(2)  # Packet 0 is invalid.
    assert log.placed(Gap) == [(19, Gap(n_samples=1))]


class OneSource(EmulatedCyton):
    """Every electrode has the same rhythm, in the firmware's means of two samples."""

    def counts(self, n):
        return [round(1000 * np.sin(2 * np.pi * 11 * np.array([n - 1, n]) / 250).mean())] * 8


def test_a_daisys_halves_are_aligned(connect, plug_in):
    board = plug_in(OneSource, daisy=True)
    log = connect("openbci-cyton-daisy-motor", port=str(board.port)).until_rows(100)
    hops = HopCutter(log.source.info).push(log.values)
    c3, c1 = np.concatenate([hop.samples_uv for hop in hops])[4:, [2, 10]].T
    assert np.std(c3 - c1) < 0.005 * np.std(c3)
    assert np.std(counts(log)[:, 2] - counts(log)[:, 10]) > 0.25 * np.std(counts(log)[:, 2])


def test_an_8_channel_source_switches_a_daisy_off_at_each_connection(connect, plug_in):
    board = plug_in(daisy=True)
    log = connect("openbci-cyton", port=str(board.port)).until_rows(10)
    assert not board.attached and "openbci-cyton-daisy" in log.source.warnings[0]
    board.unplug()
    row = log.until(lambda: log.of(Break)).rows
    board.plug_in()
    log.until_rows(row + 10)
    assert not board.attached and board.commands[-4:] == ["v", "d", "c", "b"]


def test_a_16_channel_source_is_refused_without_a_daisy(connect, plug_in):
    board = plug_in()
    with pytest.raises(InputError, match=r"no Daisy.*openbci-cyton"):
        connect("openbci-cyton-daisy", port=str(board.port))
    assert "b" not in board.commands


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
    assert counts(log)[row : row + 100].tolist() == [board.counts(n) for n in range(100)]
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
        ("openbci-cyton-daisy", "trigger:d12", [("D12", 299)]),
    ],
)
def test_a_cytons_pins_give_its_cues(connect, plug_in, spec, cues, expected):
    board = plug_in(daisy="daisy" in spec)
    log = connect(spec, port=str(board.port), cues=cues).until_rows(expected[-1][1] + 50)
    assert [(marker.label, marker.row) for marker in log.of(Marker)] == expected


def test_a_profiles_commands_come_before_the_stream_and_a_refusal_is_named(
    connect, plug_in, tmp_path
):
    board, profile = plug_in(), tmp_path / "mine.toml"
    profile.write_text('source = "brainflow:cyton"\ncommands = ["/9"]')
    with pytest.raises(InputError, match=r'"/9".*invalid board mode'):
        connect(str(profile), port=str(board.port))
    profile.write_text('source = "brainflow:cyton"\ncommands = ["x1030110X", "~5"]')
    log = connect(str(profile), port=str(board.port)).until_rows(1)
    assert board.commands[-4:] == ["x1030110X", "~5", "c", "b"]
    assert (log.source.info.rate_hz, log.source.warnings) == (500, ())


@pytest.fixture
def stand_in(monkeypatch):
    """Replaces the session of a board that has no serial port, which then gives these rows."""

    def stand_in(name, rate_hz, counters, stamps):
        board, blocks = find_board(name), []
        values = np.zeros((len(counters), len(board.labels)))
        signal = np.equal(board.types, "eeg")
        values[:, signal] = eeg(len(values), signal.sum()) * (1e-6 if board.unit == "V" else 1)
        values[:, 0], values[:, board.timestamp_column] = counters, stamps
        methods = {
            "__init__": lambda *_: None,
            "prepare_session": lambda _: None,
            "release_session": lambda _: None,
            "start_stream": lambda _: blocks.extend(np.array_split(values, len(values) // 16)),
            "get_board_sampling_rate": lambda _: rate_hz,
            "get_board_data_count": lambda _: len(blocks),
            "get_board_data": lambda _: blocks.pop(0).T,
        }
        monkeypatch.setattr(load_brainflow(), "BoardShim", type("StandIn", (), methods))

    return stand_in


KEPT = np.delete(np.arange(1500), [700, 701, 702])


@pytest.mark.parametrize("ticks_per_s", [1, 1000])
def test_a_crown_is_stamped_in_either_unit_and_counts_to_32(connect, stand_in, ticks_per_s):
    stamps_s = np.round(1.7e9 + KEPT / 256, 3)
    stand_in("crown", 256, KEPT % 32, stamps_s * ticks_per_s)
    log = connect("neurosity-crown").until_rows(len(KEPT))
    assert [f for f in log.placed(Gap | Break) if f[0] < len(KEPT)] == [(700, Gap(n_samples=3))]
    assert log.of(Chunk)[0].timestamps_s[0] == pytest.approx(1.7e9, abs=1e-3)


def test_an_ant_amplifier_has_its_sessions_rate_its_counter_and_its_markers(connect, stand_in):
    stand_in("ant_neuro_ee_221", 500, 2**24 + KEPT, 1.7e9 + np.arange(len(KEPT)) / 500)
    log = connect("brainflow:ant_neuro_ee_221").until_rows(len(KEPT))
    info = log.source.info
    assert (info.rate_hz, log.source.warnings) == (500, ())
    assert log.placed(Gap) == [(700, Gap(n_samples=3))]
    assert [channel.label for channel in info.channels if channel.kind == "trigger"] == ["Other 1"]
