"""EMG, gaze and the like, recorded beside the signal."""

import threading
from contextlib import contextmanager

import numpy as np
import pylsl
import pytest
import pyxdf

from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.signal.inputs import Break, Chunk, Notice
from tests.commands import refusal, rolandic, rolandic_json
from tests.devices.sources.peers import eeg, marker_outlet, once_heard, signal_outlet, unique_name

pytestmark = pytest.mark.slow

UNIX_S = 1.7e9


@contextmanager
def sending(outlets):
    """Every 40 ms, each outlet sends the true time in its first channel, stamped by its clock."""
    done = threading.Event()

    def play():
        start_s, sent = pylsl.local_clock(), 0
        while not done.wait(0.04):
            rows = np.arange(sent, sent := int((pylsl.local_clock() - start_s) * 250))
            values = eeg(len(rows), seed=sent)
            values[:, 0] = rows / 250
            for name in list(outlets) if len(rows) else ():
                outlet, clock_s = outlets.get(name, (None, 0))
                if outlet:
                    outlet.push_chunk(values, (start_s + clock_s + rows / 250).tolist())
                del outlet

    thread = threading.Thread(target=play)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def amplifier(name):
    return signal_outlet(name, ("Time", "C3", "C4"))


def emg(name):
    return signal_outlet(name, ("Time", "Left", "Right"), type="EMG", unit="millivolts")


@pytest.mark.parametrize("signal_clock_s", [0, UNIX_S], ids=["LSL's clock", "Unix time"])
def test_other_streams_are_recorded_on_the_signals_clock(signal_clock_s, tmp_path):
    name, out = unique_name(), tmp_path / "run.xdf"
    gaze = signal_outlet(f"{name}-gaze", ("Time", "X", "Y"), 0, type="Gaze", unit="degrees")
    outlets = {"eeg": (amplifier(name), signal_clock_s), "emg": (emg(f"{name}-emg"), 0)}
    streams = ("--stream", f"lsl:name={name}-emg", "--stream", "lsl:type=Gaze")
    with sending(outlets | {"gaze": (gaze, 5000)}):
        run = ("run", "rest", "--source", "lsl", "--duration", 3, "--out", out, "--headless")
        rolandic_json(*run, *streams)
    assert rolandic_json("replay", out, "--verify", "--headless")["verified"] is True
    found = {stream["info"]["type"][0]: stream for stream in pyxdf.load_xdf(out)[0]}
    signal = found["EEG"]
    zero_s = np.median(signal["time_stamps"] - signal["time_series"][:, 0])
    for index, (kind, rate_hz, unit) in enumerate(
        [("EMG", 250, "millivolts"), ("Gaze", 0, "degrees")]
    ):
        other, ours = found[kind], open_run(out).other_stream(index)
        assert float(other["info"]["nominal_srate"][0]) == rate_hz
        assert other["info"]["desc"][0]["channels"][0]["channel"][1]["unit"] == [unit]
        true_s = other["time_series"][:, 0]
        assert len(true_s) > 400 and np.diff(true_s) == pytest.approx(1 / 250, abs=1e-5)
        # A clock that is not LSL's is matched by arrival, which a busy computer delays.
        within_s = 1e-4 if kind == "EMG" and not signal_clock_s else 0.5
        for stamps_s in (other["time_stamps"], ours.timestamps_s):
            assert stamps_s - zero_s == pytest.approx(true_s, abs=within_s)


def test_info_lists_them_and_64_bit_integers_stay_exact(tmp_path):
    name, out, ticks = unique_name(), tmp_path / "run.xdf", [2**62 + 1, -(2**53) - 1]
    clock = signal_outlet(
        f"{name}-clock", ("Ticks", "Frame"), 0, channel_format="int64", type="Eye"
    )
    once_heard(clock, lambda: clock.push_sample(ticks))
    with sending({"eeg": (amplifier(name), 0)}):
        run = ("run", "rest", "--source", f"lsl:name={name}", "--duration", 1, "--out", out)
        rolandic_json(*run, "--headless", "--stream", f"lsl:name={name}-clock")
    (listed,) = rolandic_json("info", out)["other_streams"]
    assert (listed["channels"], listed["first_sample"]) == (["Ticks", "Frame"], ticks)
    assert pyxdf.load_xdf(out)[0][-1]["time_series"].tolist() == [ticks]
    assert f"{name}-clock (Eye)" in rolandic("info", out).out


def test_losing_one_never_stops_the_signal_and_it_is_taken_back(connect):
    name = unique_name()
    outlets = {"eeg": (amplifier(name), 0), "emg": (emg(f"{name}-emg"), 0)}

    def news():
        return [notice for notice in log.of(Notice) if f"{name}-emg" in notice.text]

    def n_others():
        return sum(chunk.stream == 0 for chunk in log.of(Chunk))

    with sending(outlets):
        log = connect(f"lsl:name={name}", streams=[f"lsl:name={name}-emg"])
        log.until(n_others)
        del outlets["emg"]
        before = log.until(news) and n_others()
        outlets["emg"] = emg(f"{name}-emg"), 0
        log.until(lambda: len(news()) == 2 and n_others() > before)
    assert not log.of(Break)


def test_a_stream_of_text_is_refused_and_nothing_is_left_open(connect):
    name = unique_name()
    outlets = amplifier(name), marker_outlet(f"{name}-cues")
    with pytest.raises(InputError, match=rf"{name}-cues.*cues="):
        connect(f"lsl:name={name}", streams=[f"lsl:name={name}-cues"])
    assert not outlets[0].have_consumers()


def test_a_stream_must_be_named_and_the_simulator_does_without():
    run = ("run", "rest", "--source", "sim", "--duration", 1, "--headless", "--stream")
    assert "lsl:name=" in refusal(*run, "EMG")
    assert any("lsl:name=EMG" in w for w in rolandic_json(*run, "lsl:name=EMG")["warnings"])
