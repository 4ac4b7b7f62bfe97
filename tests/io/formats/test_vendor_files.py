"""Files as amplifiers' own programs, and labs' scripts, write them."""

import gzip

import mne
import numpy as np
import pytest

from rolandic.core.calibration.cued import read_cued
from rolandic.core.errors import InputError
from rolandic.core.io.export.writers import exportable, write_file
from rolandic.core.io.from_mne import recording_from_raw
from rolandic.core.io.trial_cues import with_trial_cues
from tests.io.made import (
    LABELS,
    Xdf,
    edf,
    eeg,
    gaps,
    marks,
    opened,
    raw,
    saved,
    signal_uv,
    table,
)
from tests.io.vendors import easy, emotiv_testbench, ov


def pulses(codes, n_samples=1000, rest=0):
    values = np.full(n_samples, rest)
    values[list(codes)] = list(codes.values())
    return values


def with_codes(tmp_path, label, values):
    xdf = Xdf()
    xdf.stream(1, "EEG", 100, labels=(*LABELS, label))
    xdf.samples(1, np.c_[eeg(), values], np.arange(1000) / 100)
    return opened(xdf.save(tmp_path, 1))


@pytest.mark.parametrize(
    ("label", "idle"), [("Status", 65280), ("Status", 256), ("Trig1", -6815744)]
)
def test_biosemis_idle_and_status_bits_are_no_part_of_a_code(tmp_path, label, idle):
    values = idle + pulses({100: 1, 500: 2}) + (np.arange(1000) > 300) * (1 << 16)
    recording = with_codes(tmp_path, label, values)
    assert marks(recording) == [("1", 100, 0), ("2", 500, 0)]
    assert read_cued([recording], f"{idle + 1}=left,{idle + 2}=right").classes == ("left", "right")


def test_a_code_lasts_through_no_change_only_if_a_zero_ends_it(tmp_path):
    values = pulses({100: 1, 300: 0, 500: 1, 700: 1}, rest=-1)
    expected = [("1", 100, 2), ("1", 500, 0), ("1", 700, 0)]
    assert marks(with_codes(tmp_path, "Markers", values)) == expected


@pytest.mark.parametrize("suffix", ["csv", "edf"])
def test_an_emotivpro_marker_is_its_value_and_an_interval_has_its_length(tmp_path, suffix):
    import edfio

    columns = dict(zip(LABELS, eeg().T, strict=True))
    columns["MarkerIndex"] = pulses({300: 1, 400: 2, 401: 3, 700: -1})
    columns["MarkerType"] = pulses({300: 2, 400: 1, 401: 1, 700: 2})
    columns["MarkerValueInt"] = pulses({300: 7, 400: 9, 401: 9, 700: 7})
    if suffix == "csv":
        path = saved(
            tmp_path,
            table(",".join(columns).upper(), *([v or "" for v in c] for c in columns.values())),
        )
    else:
        signals = [edfio.EdfSignal(c * 1.0, 100, label=name) for name, c in columns.items()]
        path = edf(tmp_path, signals)
    found = [mark for mark in marks(opened(path, rate_hz=100)) if mark[0].isdecimal()]
    assert found == [("7", 300, 4), ("9", 400, 0), ("9", 401, 0)]


def test_marker_streams_in_a_file_follow_the_live_rule(tmp_path):
    xdf = Xdf()
    xdf.stream(1, "EEG", 100, labels=LABELS)
    xdf.samples(1, eeg(), np.arange(1000) / 100)
    xdf.stream(2, "Markers", 0, labels=("MarkerTime", "MarkerValue", "CurrentTime"))
    xdf.samples(2, [[1.7e9, 1, 1.7e9]], [1])
    xdf.stream(3, "Markers", 0, form="string")
    xdf.samples(3, ["2.000000000000000", "mi,2,1"], [2, 3])
    assert marks(opened(xdf.save(tmp_path, 1, 2, 3))) == [
        ("1", 100, 0),
        ("2", 200, 0),
        ("mi,2,1", 300, 0),
    ]


@pytest.mark.parametrize("burst", [1, 10])
def test_a_stream_that_states_250_hz_and_sends_125_is_read_at_125(tmp_path, burst):
    xdf, rows = Xdf(), np.arange(1000)
    xdf.stream(1, "EEG", 250, labels=LABELS)
    xdf.samples(1, eeg(), rows // burst * burst / 125 + rows % burst / 250)
    recording = opened(xdf.save(tmp_path, 1))
    assert (recording.info.rate_hz, recording.faults) == (125, ())
    assert all(part in recording.warnings[0] for part in ("250 Hz", "125 Hz", "rate_hz="))
    assert opened(recording.path, rate_hz=250).info.rate_hz == 250


@pytest.mark.parametrize("header", ["timestamp,RAW_TP9,RAW_AF7,RAW_AF8", "time_s,C3,Cz,C4"])
def test_a_time_column_that_counts_rows_gives_no_rate(tmp_path, header):
    path = saved(tmp_path, table(header, range(1, 1001), *eeg().T))
    with pytest.raises(InputError, match="rate_hz="):
        opened(path)
    recording = opened(path, rate_hz=256)
    assert (recording.info.rate_hz, recording.faults) == (256, ())
    assert np.array_equal(signal_uv(recording), eeg())


@pytest.mark.parametrize("has_markers", [False, True])
@pytest.mark.parametrize("is_digital", [False, True])
def test_a_cyton_of_either_brainflow_layout_has_its_pins(tmp_path, has_markers, is_digital):
    columns, rows = np.zeros((23 + has_markers, 1000)), np.arange(1000)
    columns[0], columns[1:9], columns[12] = rows % 256, eeg(1000, 8).T, 193
    columns[13], columns[16] = pulses({250: 1}), 1 - pulses({100: 1})
    columns[14, 900], columns[22] = (
        0 if is_digital else 48,
        1.7e9 + rows // 120 * 0.48 + rows % 120 * 5e-5,
    )
    recording = opened(saved(tmp_path, table("", *columns)))
    assert (recording.format, recording.info.rate_hz) == ("BrainFlow CSV", 250)
    assert np.array_equal(signal_uv(recording), eeg(1000, 8))
    assert marks(recording) == [("D17", 100, 0), ("D11", 250, 0)] * is_digital


@pytest.mark.parametrize("modulus", [128, 129, 256])
def test_testbench_names_its_columns_and_counts_its_samples(tmp_path, modulus):
    lines = emotiv_testbench(modulus).splitlines()
    recording = opened(saved(tmp_path, "\n".join(lines[:301] + lines[304:]) + "\n"))
    assert (recording.info.rate_hz, recording.info.signal_labels) == (128, LABELS)
    assert signal_uv(recording)[:300] == pytest.approx(eeg()[:300] + 4200)
    assert (marks(recording), gaps(recording)) == ([("1", 100, 0)], [(300, 3)])


@pytest.mark.parametrize("n_sensors", [0, 1, 3, 4])
@pytest.mark.parametrize("naming", ["Channel {}: {}", "Channel {}:\n\t\tPosition: {}"])
def test_neuroelectrics_is_in_nanovolts_and_named_by_its_info(tmp_path, n_sensors, naming):
    names = ("FC3", "C3", "CP3", "Cz", "FC4", "C4", "CP4", "Pz")
    path = saved(tmp_path, easy(n_sensors), "x.easy")
    assert "x.info" in opened(path).warnings[0]
    assert signal_uv(opened(path)) == pytest.approx(eeg(1000, 8))
    lines = ["Step Details", "Number of EEG channels: 8", "EEG sampling rate: 500 Samples/second"]
    lines += ["\t" + naming.format(i, name) for i, name in enumerate(names, 1)]
    for recording in map(opened, (saved(tmp_path, "\n".join(lines), "x.info"), path)):
        assert (recording.info.rate_hz, recording.info.signal_labels) == (500, names)
        assert (marks(recording), recording.warnings) == ([("2", 100, 0)], ())


@pytest.mark.parametrize("header", [b"", b"\x1aE\xdf\xa3\x97B\x82\x94OpenViBE_Stream_File"])
def test_openvibes_own_format_has_its_signal_and_stimulations(tmp_path, header):
    recording = opened(saved(tmp_path, header + ov(eeg()), "x.ov"))
    assert (recording.info.rate_hz, recording.info.signal_labels) == (100, LABELS)
    assert np.array_equal(signal_uv(recording), eeg())
    assert np.array_equal(recording.read(45, 152).values, eeg()[45:152])
    assert (marks(recording), recording.warnings) == ([("769", 100, 0), ("770", 550, 2)], ())


@pytest.mark.parametrize("zeros", [0, 5000])
def test_a_cut_ov_file_gives_its_whole_chunks(tmp_path, zeros):
    recording = opened(saved(tmp_path, ov(eeg())[:-2000] + bytes(zeros), "x.ov"))
    assert np.array_equal(signal_uv(recording), eeg()[:900])
    assert "cut off" in recording.warnings[0]


@pytest.mark.parametrize(("first_s", "last_s", "cue"), [(-1, 2.02, 100), (0, 3, 0), (0.5, 3.5, 0)])
def test_mnes_epochs_are_trials_with_breaks_between(tmp_path, first_s, last_s, cue):
    events = np.array([[200 + 500 * i, 0, 1 + i % 2] for i in range(4)])
    epochs = mne.Epochs(
        raw(eeg(2500)), events, {"left": 1, "right": 2}, first_s, last_s, None, verbose=0
    )
    epochs.save(tmp_path / "x-epo.fif", fmt="double", verbose=0)
    for recording in (opened(tmp_path / "x-epo.fif"), recording_from_raw(epochs)):
        assert len(recording.faults) == 3
        assert signal_uv(recording)[0] == pytest.approx(eeg(2500)[200 + round(100 * first_s)])
        trials = read_cued([recording]).trials
        assert [trial.name for trial in trials] == ["left", "right"] * 2
        assert marks(recording)[0][1] == cue
    epochs.average().save(tmp_path / "x-ave.fif", verbose=0)
    with pytest.raises(InputError, match="averages"):
        opened(tmp_path / "x-ave.fif")


def test_the_interval_of_cropped_epochs_counts_from_their_time_zero():
    events = np.array([[100 + 600 * i, 0, 1 + i % 2] for i in range(4)])
    epochs = mne.Epochs(raw(eeg(2500)), events, {"left": 1, "right": 2}, 0, 5, None, verbose=0)
    recording = recording_from_raw(epochs.load_data().crop(2, 4))
    for interval_s, span in (((2, 4), (0, 200)), ((2.5, 3.5), (50, 150)), ((0.5, None), (0, 200))):
        trials = read_cued([recording], interval_s=interval_s).trials
        spans = [(trial.start - trial.cue, trial.stop - trial.cue) for trial in trials]
        assert spans == [pytest.approx(span, abs=5)] * 4
    with pytest.raises(InputError, match=r"begin 2 s.*interval_s="):
        read_cued([recording], interval_s=(0.5, 2))


def test_a_gzipped_fif_may_not_swell_past_the_limit_behind_its_last_tag(tmp_path):
    raw().save(path := tmp_path / "x_raw.fif", verbose="ERROR")
    assert opened(saved(tmp_path, gzip.compress(path.read_bytes()), "x_raw.fif.gz")).n_samples
    for kept in (path.read_bytes(), path.read_bytes()[:56]):
        with pytest.raises(InputError, match="200 times"):
            opened(saved(tmp_path, gzip.compress(kept + bytes(1 << 23), 9), "x_raw.fif.gz"))


def test_fif_gets_names_in_ascii_that_stay_distinct(tmp_path):
    recording = recording_from_raw(raw(labels=("Ref", "Réf", "مرجع")))
    warnings = write_file(exportable(recording, None), "fif", tmp_path / "x_raw.fif", None)
    assert opened(tmp_path / "x_raw.fif").info.signal_labels == ("Ref", "Ref-2", "Channel")
    assert "Réf" in warnings[0]


@pytest.mark.parametrize(("kept", "zeros"), [(0.5, 0), (0.5, 65536), (0.999, 0)])
def test_cut_epochs_are_refused_as_cut_and_never_filled_with_zeros(tmp_path, kept, zeros):
    epochs = mne.make_fixed_length_epochs(raw(eeg(2500)), 2.5, verbose=0)
    epochs.save(tmp_path / "x-epo.fif", verbose=0)
    whole = (tmp_path / "x-epo.fif").read_bytes()
    cut = saved(tmp_path, whole[: int(kept * len(whole))] + bytes(zeros), "cut-epo.fif")
    with pytest.raises(InputError, match=r"cut off.*save the epochs again"):
        opened(cut)


@pytest.mark.parametrize(
    ("codes", "rows", "expected", "is_doubtful"),
    [
        ([2, 3, 2, 3], 250, "2 3 2 3", False),
        ([769, 771, 769, 771], [400, 200, 200, 200], "769 771 769 771", False),
        ([1, 3, 5, 3, 1], 200, "1 3 5 3 1", False),
        ([240, 241, 240, 242, 240], 200, "241 242", False),
        ([255, 254, 255, 253, 255], 200, "254 253", False),
        ([8, 9, 8, 10, 8], 200, "9 10", True),
        ([2, 3, 2], [400, 120, 480], "3", True),
    ],
)
def test_a_held_code_is_not_silently_taken_for_rest(tmp_path, codes, rows, expected, is_doubtful):
    recording = with_codes(tmp_path, "Trigger", np.repeat(codes, rows))
    assert [mark[0] for mark in marks(recording)] == expected.split()
    assert any(f"code {codes[0]}" in warning for warning in recording.warnings) == is_doubtful


def test_a_marker_channel_that_is_left_out_is_named(tmp_path):
    xdf = Xdf()
    xdf.stream(1, "EEG", 100, labels=LABELS)
    xdf.samples(1, eeg(), np.arange(1000) / 100)
    xdf.stream(2, "Markers", 0, labels=("code", "side"))
    xdf.samples(2, [[1, 2]], [1])
    assert "side" in opened(xdf.save(tmp_path, 1, 2)).warnings[0]


@pytest.mark.parametrize(
    ("label", "ends_trial"),
    [("condition", False), ("extend", False), ("ITI_start", True), ("TrialEnd", True)],
)
def test_only_a_whole_word_marks_a_pause(label, ends_trial):
    cues = mne.Annotations([0.5, 2, 5, 6.5], [1.25, 0, 1.25, 0], ["left", label, "right", label])
    recording = recording_from_raw(raw().set_annotations(cues))
    chosen, _ = with_trial_cues(recording, {"left": "left", "right": "right"})
    assert chosen.markers[0].duration_s == (1.25 if ends_trial else 0)
