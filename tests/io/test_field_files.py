"""Files that another writer made in the layouts of vendors and labs."""

import pytest

from rolandic.core.calibration.cued import read_cued
from rolandic.core.calibration.screening import screen
from rolandic.core.io.recording import overview_of
from tests.io.made import opened

BY_CODE = "1=left,2=right"
BIDS = "/sub-01_task-imagery_eeg.edf"


@pytest.mark.parametrize(
    ("name", "classes", "n_trials"),
    [
        ("emotivpro_markers.edf", BY_CODE, 12),
        ("graz_short_cue.gdf", None, 20),
        ("graz_rejected_trials.gdf", None, 12),
        ("graz_four_classes.gdf", None, 20),
        ("bids_three_rows_per_trial" + BIDS, None, 12),
        ("bids_shared_onset" + BIDS, None, 12),
        ("bids_class_in_value" + BIDS, BY_CODE, 12),
        ("emotiv_three_channel_markers.xdf", BY_CODE, 12),
        ("matlab_decimal_markers.xdf", BY_CODE, 12),
        ("markers_with_commas.xdf", "'mi,2,1,4.00'=left,'mi,2,2,4.00'=right", 12),
        ("biosemi_high_byte_set.bdf", BY_CODE, 12),
        ("biosemi_lsl_trig1.xdf", BY_CODE, 12),
        ("declares_250_delivers_125.xdf", None, 12),
        ("declares_250_delivers_125_in_bursts.xdf", None, 12),
        ("gtec_trials.mat", None, 13),
        ("biosig_s_and_h.mat", None, 12),
        ("bnci_runs.mat", None, 11),
        ("berlin_cnt_mrk_nfo.mat", None, 12),
        ("imagery-epo.fif", None, 12),
        ("eeglab_epochs.set", None, 12),
        ("openvibe_graz.ov", None, 12),
    ],
)
def test_each_cue_gives_one_trial_of_four_seconds(public_data, name, classes, n_trials):
    data = screen(read_cued([opened(public_data / "field" / name)], classes)).data
    lengths_s = [(trial.stop - trial.cue) / data.info.rate_hz for trial in data.trials]
    assert lengths_s == pytest.approx([4] * n_trials, abs=0.06)


@pytest.mark.parametrize(
    ("name", "given_hz", "size", "events"),
    [
        ("emotivpro_markers.csv", None, (128, 2816, 3), {"1": 2, "2": 2, "9": 4}),
        ("cyton_digital_pins.txt", None, (250, 1500, 8), {"D17": 1, "D11": 2, "D12": 2}),
        ("muse_row_number_timestamp.csv", 256, (256, 1280, 4), {}),
        ("brainflow_2020_23_columns.csv", None, (250, 750, 8), {}),
        ("biosig_s_alone.mat", 128, (128, 7936, 3), {}),
        ("emotiv_testbench.csv", None, (128, 768, 14), {"1": 2, "2": 2}),
        ("enobio.easy", None, (500, 1500, 8), {"1": 2, "2": 2}),
    ],
)
def test_a_file_has_its_rate_size_and_markers(public_data, name, given_hz, size, events):
    found = overview_of(opened(public_data / "field" / name, rate_hz=given_hz))
    assert (found.sample_rate, found.n_samples, len(found.channels)) == size
    assert (found.events, found.lost_samples) == (events, 0)


NAMED = {"rate_hz": 125, "montage": ("C3", "Cz", "C4")}


@pytest.mark.parametrize(
    ("name", "classes", "options"),
    [
        ("class_zero_is_left.csv", "0=left,1=right", {"rate_hz": 125}),
        ("openvibe_with_ebml_header.ov", None, {}),
        ("folder_per_class_csv", None, {}),
        ("folder_per_class_npy", None, NAMED),
        ("labels_in_own_file/trials.mat", BY_CODE, NAMED),
        ("markers_in_own_table/run_ExG.csv", "sw_1=left,sw_2=right", {}),
        ("trials.npz", BY_CODE, {}),
        ("x_and_y/X.npy", BY_CODE, NAMED),
        ("one_trial_a_row.csv", None, {"rate_hz": 125, "montage": ("C3",)}),
    ],
)
def test_classes_are_found_wherever_they_are_kept(public_data, name, classes, options):
    data = read_cued([opened(public_data / "field-2" / name, **options)], classes)
    assert "".join(trial.name[0] for trial in data.trials) == "lrlrrlrrlllr"


@pytest.mark.parametrize(
    ("name", "options", "size", "events"),
    [
        ("gui_label_added.txt", {}, (250, 1300, 8), {"rest": 3, "left": 1, "right": 1}),
        ("brainflow_by_pandas.csv", {"board": "cyton"}, (250, 1300, 8), {"1": 1, "2": 1}),
        ("brainflow_label_added.csv", {}, (250, 1300, 8), {"1": 1, "2": 1}),
        ("headless_clock_last.csv", {}, (250, 2750, 8), {"left": 1, "right": 1}),
        ("one_channel_a_row.csv", NAMED, (125, 1500, 3), {}),
    ],
)
def test_an_edited_table_has_its_rate_size_and_markers(public_data, name, options, size, events):
    found = overview_of(opened(public_data / "field-2" / name, **options))
    assert ((found.sample_rate, found.n_samples, len(found.channels)), found.events) == (
        size,
        events,
    )
