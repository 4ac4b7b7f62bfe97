import json

import numpy as np
import pytest

from tests.commands import refusal, rolandic, rolandic_json
from tests.io.made import eeg, gaps, opened, saved, signal_uv, table

REFUSED = {"testmusemonitor.csv": "Constant", "input-stimulation.csv": "CSV File Writer"}
# Where we differ from the independent reader on purpose: it takes EOG, ECG and markers for EEG,
# finds no events on that channel, and counts only one of two streams of markers.
OURS = {
    "test_edf_stim_channel.edf": {"n_eeg_channels": 20, "n_events": 12},
    "sub-P001_ses-S001_task-MISwitch_run-002_eeg.xdf": {"n_events": 637},
    "r_l_imagined_raw.fif.gz": {"first_channel_std_uv": 329.35},
}


def test_real_files_of_every_format_agree_with_an_independent_reader(public_data):
    folder = public_data / "formats"
    for entry in json.loads((folder / "expected.json").read_text("utf-8")):
        path = folder / entry["file"]
        if path.name in REFUSED:
            assert REFUSED[path.name] in refusal("info", path)
            continue
        info, entry = rolandic_json("info", path), entry | OURS.get(path.name, {})
        found = info["sample_rate"], info["n_samples"], len(info["channels"])
        assert found == (entry["sfreq"], entry["n_samples"], entry["n_eeg_channels"]), path
        assert sum(info["events"].values()) == entry["n_events"], path
        if entry["first_channel_std_uv"]:
            assert info["std_uv"][0] == pytest.approx(entry["first_channel_std_uv"], rel=1e-5), path
        assert any("--unit" in w for w in info["warnings"]) == (".fif" in path.name), path


def test_real_faults_are_found_and_bursts_are_not_among_them(public_data):
    folder = public_data / "formats"
    assert rolandic_json("info", folder / "xdf/clock_resets.xdf")["segments"] == 2
    daisy, v4, v6 = map(
        opened, sorted((folder / "openbci").iterdir(), key=lambda p: p.stat().st_size)
    )
    assert [lost for _, lost in gaps(daisy)] == [1]
    assert np.array_equal(signal_uv(v4), signal_uv(v6))
    assert v4.faults == v6.faults == ()


def test_a_montage_file_names_the_channels_of_bci2000(public_data):
    folder = public_data / "bci2000"
    info = rolandic_json("info", folder / "eeg1_1.dat", "--montage", folder / "eeg64.loc")
    assert (info["channels"][8], info["events"], info["warnings"]) == ("C3", {"1": 8, "2": 7}, [])


def test_amplitudes_are_exact_over_many_blocks_a_large_offset_and_missing_values(tmp_path):
    samples_uv = eeg(50_000) + 250_000 + np.arange(50_000)[:, None] / 100
    samples_uv[5, 0] = samples_uv[:, 2] = np.nan
    path = saved(tmp_path, table("C3,Cz,C4", *samples_uv.T))
    info = rolandic_json("info", path, "--rate", 250)
    assert info["std_uv"][:2] == pytest.approx(np.nanstd(samples_uv[:, :2], axis=0), rel=1e-9)
    assert info["std_uv"][2] is None
    assert "50,001" in info["warnings"][0]


def test_the_text_form_says_what_is_there(tmp_path):
    text = table("C3,Cz,C4,Battery,cue", *eeg(1000, 4).T, ["\x1b[2J"] + [""] * 999)
    out = rolandic("info", saved(tmp_path, text), "--rate", 250).out
    for words in ("250 Hz", "4.0 s", "3 channels", "Battery (misc)", "?[2J × 1"):
        assert words in out


def test_a_run_that_was_recorded_with_a_wrong_profile_can_be_put_right():
    run = rolandic_json("cursor", "--source", "sim", "--headless", "--trials", 2)["recording"]
    before = rolandic_json("info", run)
    montage = ",".join(reversed(before["channels"]))
    after = rolandic_json("info", run, "--montage", montage, "--unit", "mV")
    assert after["channels"] == before["channels"][::-1]
    assert after["std_uv"] == pytest.approx(1000 * np.array(before["std_uv"]))
    assert (after["simulated"], after["events"]) == (True, before["events"])


def test_a_missing_file_is_named(tmp_path):
    assert "none.edf" in refusal("info", tmp_path / "none.edf")
