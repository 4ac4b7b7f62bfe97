import re
import threading

import numpy as np
import pylsl
import pytest

from rolandic.core.devices.sources import inlet as lsl_inlet
from rolandic.core.errors import InputError
from rolandic.core.signal.inputs import Break, Chunk, Gap, Marker, Notice
from rolandic.core.signal.stream import StreamOverrides
from tests.devices.sources.peers import (
    eeg,
    marker_outlet,
    once_heard,
    send,
    signal_outlet,
    unique_name,
)
from tests.waiting import wait_for

pytestmark = pytest.mark.slow


def told(log, words):
    return sum(words in notice.text for notice in log.of(Notice))


def test_every_sample_and_channel_arrives_as_sent(connect):
    name, values = unique_name(), eeg(2000, 4) * 1e-6
    values[:, 3] = np.arange(2000)
    outlet = signal_outlet(name, ("Fc5.", "EEG C3-REF", "T5", "Counter"), unit="volts")
    once_heard(outlet, lambda: send(outlet, values, 1000.0))
    log = connect("lsl").until_rows(2000)
    info = log.source.info
    assert (info.name, info.rate_hz, info.signal_labels) == (name, 250, ("FC5", "C3", "P7"))
    assert info.to_microvolts(log.values).std() == pytest.approx(20, rel=0.05)
    assert log.values.dtype == info.sample_format == "float32"
    assert np.array_equal(log.values, values)
    stamps_s = np.concatenate([chunk.timestamps_s for chunk in log.of(Chunk)])
    assert np.array_equal(stamps_s, 1000 + np.arange(2000) / 250)
    assert all(chunk.arrived_s for chunk in log.of(Chunk))
    assert not log.of(Gap | Break)
    log.source.close()
    wait_for(lambda: not outlet.have_consumers())


def test_a_profile_names_an_unlabelled_mixed_stream_and_follows_its_counter(connect, tmp_path):
    profile = tmp_path / "mine.toml"
    name, values = unique_name(), (eeg(600, 3) * 10).astype(np.int16)
    profile.write_text(
        f'source = "lsl:name={name}"\nlabels = ["C3", "C4", "Packet"]\nwarning = "Loose plug."\n'
        '[counter]\nchannel = "packet"\nmodulus = 256\n'
    )
    values[:, 2] = np.arange(600) % 256
    outlet = signal_outlet(name, ("", "", ""), channel_format="int16")
    once_heard(outlet, lambda: send(outlet, np.delete(values, [300, 301], axis=0)))
    log = connect(str(profile)).until_rows(598)
    assert log.source.info.signal_labels == ("C3", "C4")
    assert "Loose plug." in log.source.warnings
    assert log.placed(Gap) == [(300, Gap(n_samples=2))]


def test_a_sender_far_ahead_of_real_time_gives_no_false_fault(connect):
    name, values = unique_name(), eeg(30_000)
    outlet = signal_outlet(name)
    # Stamped when pushed, each of these chunks starts seconds before the last one ended.
    once_heard(outlet, lambda: [outlet.push_chunk(part) for part in np.split(values, 20)])
    log = connect(f"lsl:name={name}").until_rows(len(values))
    assert np.array_equal(log.values, values)
    assert [row for row, _ in log.placed(Gap | Break) if row < len(values)] == []


def test_loss_is_counted_and_moves_no_cue(connect):
    name, values = unique_name(), eeg(10_000)
    kept = np.repeat(np.random.default_rng(1).random(2000) > 0.05, 5)
    onsets = np.flatnonzero(kept)[500::1000]
    outlet, markers = signal_outlet(name), marker_outlet(f"{name}-cues")

    def play():
        stamps_s = pylsl.local_clock() + np.arange(len(values)) / 250
        for onset in onsets:
            markers.push_sample([f"cue {onset}"], stamps_s[onset])
        outlet.push_chunk(values[kept], stamps_s[kept].tolist())

    once_heard(outlet, play)
    log = connect(f"lsl:name={name}", cues="lsl").until_rows(kept.sum())
    log.until(lambda: len(log.of(Marker)) == len(onsets))
    assert sum(gap.n_samples for gap in log.of(Gap)) == (~kept).sum()
    assert [marker.label for marker in log.of(Marker)] == [f"cue {onset}" for onset in onsets]
    assert np.array_equal(log.values[[marker.row for marker in log.of(Marker)]], values[onsets])


def test_a_stall_and_a_clock_jump_are_one_break_each(connect):
    name = unique_name()
    outlet = signal_outlet(name)
    once_heard(outlet, lambda: send(outlet, eeg(250), 1.7e9))
    log = connect(f"lsl:name={name}")
    assert "1.7e+09 s" in log.source.warnings[0]
    log.until(lambda: log.of(Break))
    send(outlet, eeg(250), 1.7e9 + 1.5)
    send(outlet, eeg(250), 1.7e9 - 100)
    log.until_rows(750)
    (stall_row, stall), (jump_row, jump) = log.placed(Break)[:2]
    assert (stall_row, jump_row) == (250, 500)
    assert name in stall.reason and "102.5 s" in jump.reason
    assert log.placed(Gap) == [(250, Gap(n_samples=125))]


def test_a_restarted_sender_is_taken_back_only_as_it_was(connect):
    name = unique_name()
    outlet = signal_outlet(name)
    namesake = signal_outlet(name, source_id="next door")
    thread = once_heard(outlet, lambda o=outlet: send(o, eeg(250)))
    log = connect(f"lsl:name={name},source_id={name}").until_rows(250)
    thread.join()
    del thread, outlet
    outlet = signal_outlet(name, rate_hz=500)
    log.until(lambda: told(log, "500 Hz"))
    outlet = signal_outlet(name, source_id="a new one at each start")
    once_heard(outlet, lambda: send(outlet, eeg(250, seed=1)))
    log.until_rows(500)
    assert np.array_equal(log.values[250:], eeg(250, seed=1))
    assert [row for row, _ in log.placed(Break) if row < 500] == [250]
    assert not namesake.have_consumers()


def test_with_two_candidates_it_asks_and_with_none_it_tells_what_it_saw(connect, monkeypatch):
    name = unique_name()
    outlets = [signal_outlet(name, source_id=source_id) for source_id in ("left", "right")]
    outlets += signal_outlet("Rolandic control", type="Control"), signal_outlet(name, type="ACC")
    with pytest.raises(InputError, match=r"(?s)`source=`.*source_id=left.*source_id=right"):
        connect("lsl")
    monkeypatch.setattr(lsl_inlet, "SEARCH_S", 1.0)
    with pytest.raises(InputError, match=rf"name=absent.*{name}.*firewall.*KnownPeers"):
        connect("lsl:name=absent")
    with pytest.raises(InputError, match="marker"):
        connect("lsl:source_id=left", cues="lsl")
    assert not any(outlet.have_consumers() for outlet in outlets)


def test_a_refused_stream_is_let_go(connect):
    name = unique_name()
    outlet = signal_outlet(name)
    once_heard(outlet, lambda: send(outlet, eeg(250)))
    with pytest.raises(InputError, match=rf"montage.* 2 .*{name}.* 3 "):
        connect(f"lsl:name={name}", overrides=StreamOverrides(montage=("C3", "C4")))
    wait_for(lambda: not outlet.have_consumers())
    wait_for(lambda: "acquisition" not in [thread.name for thread in threading.enumerate()])


def test_a_marker_channel_gives_cues_and_is_kept_from_the_signal(connect):
    name, values = unique_name(), eeg(1000)
    values[:, 2] = 0
    values[[400, 401, 402, 700, 701], 2] = 769, 769, 769, 770, 769
    outlet = signal_outlet(name, ("C3", "C4", "Photo"))
    once_heard(outlet, lambda: send(outlet, values))
    log = connect(f"lsl:name={name}", cues="trigger:photo").until_rows(1000)
    assert log.source.info.signal_labels == ("C3", "C4")
    found = [(marker.row, marker.label) for marker in log.of(Marker)]
    assert found == [(400, "769"), (700, "770"), (701, "769")]


def test_integer_cues_go_on_after_their_presenter_restarts(connect):
    name = unique_name()
    outlet, markers = signal_outlet(name), marker_outlet(f"{name}-cues", "int32")
    once_heard(outlet, lambda: send(outlet, eeg(250)))
    log = connect(f"lsl:name={name}", cues=f"lsl:name={name}-cues")
    del markers
    log.until(lambda: told(log, f"{name}-cues") and log.of(Break))
    markers = marker_outlet(f"{name}-cues", "int32")
    log.until(lambda: told(log, f"{name}-cues") == 2)
    now_s = pylsl.local_clock()
    markers.push_sample([769], now_s + 0.4)
    send(outlet, eeg(250), now_s)
    assert log.until(lambda: log.of(Marker)).of(Marker) == [Marker(label="769", row=350)]


@pytest.mark.filterwarnings("ignore")
def test_mne_lsl_player_with_its_annotations(connect):
    import mne
    from mne_lsl.player import PlayerLSL

    name, volts = unique_name(), eeg(400, 4).astype(float) * 1e-6
    info = mne.create_info(["C3", "C4", "Cz", "EMG"], 200, ["eeg", "eeg", "eeg", "emg"])
    raw = mne.io.RawArray(volts.T, info, verbose=False)
    raw.set_annotations(mne.Annotations([0.5, 1.5], [0.25, 0], ["left", "right"]))
    with PlayerLSL(raw, chunk_size=20, name=name):
        log = connect(f"lsl:name={name}", cues="lsl")
        log.until(lambda: len(log.of(Marker)) >= 2 and log.rows > log.of(Marker)[1].row + 1)
    assert log.source.info.signal_labels == ("C3", "C4", "Cz")
    assert log.source.info.to_microvolts(log.values).std() == pytest.approx(20, rel=0.1)
    assert not log.of(Gap) and not log.source.warnings
    markers = {marker.label: marker for marker in log.of(Marker)[:2]}
    assert (markers["left"].duration_s, markers["right"].duration_s) == (0.25, 0)
    for label, onset in (("left", 100), ("right", 300)):
        row = markers[label].row
        assert volts[onset, 0] in log.values[max(row - 1, 0) : row + 2, 0]


@pytest.mark.parametrize("stamped", ["by the amplifier", "when pushed"])
def test_regular_bursts_are_no_stall_until_they_stop(connect, stamped):
    name, values = unique_name(), eeg(6000)
    advised = threading.Event()
    outlet = signal_outlet(name)

    def play():
        start_s = pylsl.local_clock()
        for number, burst in enumerate(np.split(values, 20)):
            if advised.wait(start_s + 1.2 * number - pylsl.local_clock()):
                return
            if stamped == "when pushed":
                outlet.push_chunk(burst, (pylsl.local_clock() + np.arange(300) * 1e-5).tolist())
            else:
                send(outlet, burst, start_s + 1.2 * (number - 1))

    once_heard(outlet, play)
    log = connect(f"lsl:name={name}")
    log.until(lambda: log.of(Notice | Break))
    advised.set()
    log.until(lambda: log.of(Break))
    assert np.array_equal(log.values, values[: log.rows])
    assert [row for row, _ in log.placed(Gap | Break)] == [log.rows]
    (advice,) = log.of(Notice)
    assert re.search(rf"{name}.* 1\d\d\d ms.*chunks", advice.text)


@pytest.mark.parametrize("clock_s", [0, 1.7e9], ids=["LSL's clock", "Unix time"])
def test_a_cue_that_is_pushed_seconds_late_marks_its_own_row(connect, clock_s):
    name, n_samples, rate_hz = unique_name(), 80_000, 20_000
    outlet, markers = signal_outlet(name, rate_hz=rate_hz), marker_outlet(f"{name}-cues")
    start_s = []

    def play():
        start_s.append(pylsl.local_clock() - n_samples / rate_hz + clock_s)
        send(outlet, eeg(n_samples), start_s[0], rate_hz)

    once_heard(outlet, play)
    log = connect(f"lsl:name={name}", cues=f"lsl:name={name}-cues").until_rows(n_samples)
    rows = [n_samples - round(late_s * rate_hz) for late_s in (3.7, 2.0)]
    for row in rows:
        markers.push_sample(["left"], start_s[0] + row / rate_hz)
    assert [m.row for m in log.until(lambda: len(log.of(Marker)) == 2).of(Marker)] == rows
