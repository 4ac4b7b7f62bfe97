"""Markers and classes that are kept in a file of their own."""

import numpy as np
import pytest
from scipy.io import savemat

from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.calibration.subject_calibration import calibrate_subject
from rolandic.core.errors import InputError
from rolandic.core.io.readers import find_recordings
from rolandic.core.signal.stream import StreamOverrides
from tests.io import made
from tests.io.made import LABELS, Xdf, eeg, marks, opened, saved, signal_uv, table

CUES = [("left", 500), ("right", 2000), ("left", 3500)]


def run(folder, first_s=0.0, name="run.csv", rows=slice(None)):
    columns = np.c_[first_s + np.arange(4000) / 100, eeg(4000)][rows].round(2)
    return saved(folder, table("TimeStamp,C3,Cz,C4", *columns.T), name)


def cues(recording):
    return [mark[:2] for mark in marks(recording)]


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\ttrial_type\n5\tn/a\tleft\n20\t4\tright\n35\t4\tleft\n",
        "Session 2\n\nLabel;Time (ms)\nleft;5000,0\nright;20000,0\nleft;35000,0\n",
        ",sample,event\n0,500,left\n1,2000,right\n2,3500,left\n",
        "# timestamp marker\n705.0 left\n720.0 right\n735.0 left\n",
        "event_id,timestamp,event_name\n7,720000,right\n6,705000,left\n8,735000,left\n",
        "5.0,left\n20.0,right\n35.0,left\n",
        "start,end,class\n00:05.000,00:09.000,left\n00:20.000,00:24.000,right\n00:35.0,00:39.0,left",
    ],
    ids=["BIDS", "milliseconds", "samples", "clock", "clock in ms", "no heading", "clock times"],
)
def test_a_table_of_events_may_count_in_any_unit_from_the_start_or_on_the_clock(tmp_path, text):
    recording = opened(run(tmp_path, 700), events=saved(tmp_path, text, "e.txt"))
    assert cues(recording) == CUES
    assert marks(recording)[1][2] == (4 if "duration" in text or "end" in text else 0)


def test_timestamps_keep_their_place_across_lost_samples(tmp_path):
    path = run(tmp_path, 3, "a_ExG.csv", np.r_[:1000, 1200:4000])
    events = saved(tmp_path, "TimeStamp,Code\n8,left\n23,right\n38,left\n", "a_Marker.csv")
    assert cues(opened(path)) == [("left", 500), ("right", 1800), ("left", 3300)]
    assert "a_Marker.csv" in opened(path).warnings[0]
    assert find_recordings([tmp_path]) == [path]
    assert not opened(run(tmp_path, 3, "b_ExG.csv")).markers
    events.write_text("time,Code\n8,left\n23,right\n38,left\n")
    with pytest.raises(InputError, match=r"clock.*`timestamp`.*`onset`"):
        opened(path, events=events)
    assert (opened(path).markers, "not used" in opened(path).warnings[-1]) == ((), True)


def test_events_replace_the_markers_of_any_format(tmp_path):
    file, events = Xdf(), saved(tmp_path, "timestamp,label\n52,feet\n,hands\n57,feet\n", "e.csv")
    file.stream(1, "EEG", 100, labels=[*LABELS, "Trigger"])
    file.samples(1, np.c_[eeg(), np.arange(1000) == 300], 50 + np.arange(1000) / 100)
    recording = opened(file.save(tmp_path, 1), events=events)
    assert cues(recording) == [("feet", 200), ("feet", 700)]
    assert any("no time" in warning for warning in recording.warnings)
    events.write_text("onset,label\n2,feet\n7,feet\n")
    assert cues(opened(made.edf(tmp_path), events=events)) == [("feet", 200), ("feet", 700)]


def test_samples_of_a_cropped_fif_are_refused_since_mne_counts_from_before_it(tmp_path):
    np.save(tmp_path / "e.npy", [[200, 0, 1], [700, 0, 2]])
    for first_s in (0, 1):
        made.raw().crop(first_s).save(tmp_path / f"{first_s}_raw.fif", verbose="ERROR")
    assert cues(opened(tmp_path / "0_raw.fif", events=tmp_path / "e.npy")) == [
        ("1", 200),
        ("2", 700),
    ]
    with pytest.raises(InputError, match="onset_s"):
        opened(tmp_path / "1_raw.fif", events=tmp_path / "e.npy")


@pytest.fixture
def trials(tmp_path):
    np.save(tmp_path / "X_train.npy", eeg(1200).reshape(4, 300, 3).transpose(2, 1, 0))
    return tmp_path / "X_train.npy"


@pytest.mark.parametrize(
    "text",
    [
        "0\n1\n1\n0\n",
        "0.0e+00, 1.0e+00, 1.0e+00, 0.0e+00",
        "hand\n0\n1\n1\n0",
        ",0\n0,0\n1,1\n2,1\n3,0\n",
        "trial;label\n2;1\n1;0\n4;0\n3;1\n",
    ],
)
def test_a_list_of_classes_tells_the_trials_and_labels_them(trials, text):
    recording = opened(trials, rate_hz=100, events=saved(trials.parent, text, "e.csv"))
    assert np.array_equal(signal_uv(recording), eeg(1200))
    assert cues(recording) == [("0", 0), ("1", 300), ("1", 600), ("0", 900)]


def test_only_the_file_that_is_named_alike_lends_its_classes(trials):
    np.save(trials.with_name("y_test.npy"), [2, 2, 2, 2])
    assert not opened(trials, rate_hz=100, montage=LABELS).markers
    np.save(trials.with_name("y_train.npy"), ["left hand", "right hand"] * 2)
    assert cues(opened(trials, rate_hz=100))[1] == ("right hand", 300)


def test_the_classes_of_a_test_set_do_not_go_to_the_training_set(tmp_path):
    sets = eeg(1200).reshape(4, 300, 3)
    np.savez(path := tmp_path / "x.npz", x_train=sets, y_train=[1] * 4, x_test=-sets, fs=100)
    np.savez(tmp_path / "e.npz", y_test=[2] * 4)
    assert np.array_equal(signal_uv(opened(path, events=tmp_path / "e.npz")), -eeg(1200))
    with pytest.raises(InputError, match="`train` or `test`"):
        opened(path, events=saved(tmp_path, "2,2,2,2", "e.csv"))


def test_a_class_for_each_sample_is_held(tmp_path):
    np.save(tmp_path / "e.npy", np.repeat([0, 1, 0, 2], 1000))
    assert marks(opened(run(tmp_path), events=tmp_path / "e.npy")) == [
        ("1", 1000, 10),
        ("2", 3000, 10),
    ]


def test_the_withheld_classes_of_a_competition_go_to_their_cues(tmp_path):
    content = made.gdf(eeg()).replace(b"\x01\x03\x02\x03", b"\x0f\x03\x0f\x03")
    savemat(tmp_path / "e.mat", {"classlabel": [[2], [1]]})
    recording = opened(saved(tmp_path, content, "A01E.gdf"), events=tmp_path / "e.mat")
    assert cues(recording) == [("2", 100), ("1", 550)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("left\nright\nleft\n", "3 classes.*4 trials"),
        ("onset,label\n900000,left\n990000,right\n", "do not fit"),
        ("onset,label\n1,left\nsoon,right\n", '"soon"'),
        ("1,2,3\n4,5,9\n1,1,1\n0,2,2\n", "3 columns"),
        ("onset,label\n1,5,left\n4,5,right\n", "3 cells"),
        ("\n", "no events"),
        ("trial,label\n,left\n2,right\n3,left\n4,right\n", "every trial once"),
    ],
)
def test_events_that_do_not_fit_are_refused_with_the_cause(trials, text, message):
    with pytest.raises(InputError, match=message):
        opened(trials, rate_hz=100, montage=LABELS, events=saved(trials.parent, text, "e.csv"))


def test_one_file_of_events_is_not_laid_over_several_recordings(tmp_path):
    paths = [run(tmp_path, name=name) for name in ("a.csv", "b.csv")]
    overrides = StreamOverrides(events=saved(tmp_path, "onset,label\n5,left\n", "e.csv"))
    with pytest.raises(InputError, match=r"events=.*one recording"):
        calibrate_subject(paths, CalibrationSettings(), overrides=overrides, data_dir=tmp_path)


@pytest.mark.parametrize("targets", ["right left right", "left left right", "1 2 2"])
def test_two_columns_of_classes_that_disagree_are_refused(tmp_path, targets):
    def events(heading, targets):
        rows = zip(CUES, targets.split(), strict=True)
        text = "".join(f"{row / 100},{name},{target}\n" for (name, row), target in rows)
        return saved(tmp_path, f"onset_s,{heading},target\n{text}", "e.csv")

    with pytest.raises(InputError, match=r'"label" and "target".*trial_type'):
        opened(run(tmp_path), events=events("label", targets))
    assert cues(opened(run(tmp_path), events=events("trial_type", targets))) == CUES
    agreed = opened(run(tmp_path), events=events("label", "1 2 1"))
    assert cues(agreed) == CUES and any('"target"' in one for one in agreed.warnings)
