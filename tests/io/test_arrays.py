"""An array, its axes and its labels: from NumPy, from the rows of a table, or from folders."""

import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from rolandic.core.calibration.cued import read_cued
from rolandic.core.calibration.segments import _Reopening
from rolandic.core.errors import InputError
from rolandic.core.io.readers import as_recordings, find_recordings, group_by_subject
from tests.io.made import LABELS, edf, eeg, gaps, marks, opened, saved, signal_uv, table

TRIALS = eeg(1800).reshape(6, 300, 3).transpose(0, 2, 1)
CLASSES = ["left", "right", "right", "left", "left", "right"]
CUES = [(name, 300 * i, 3) for i, name in enumerate(CLASSES)]
NAMED = {"rate_hz": 100, "montage": LABELS}


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("text", ["U", "S"])
def test_an_npz_is_read_as_the_same_variables_of_matlab_are(tmp_path, save, text):
    names, classes = np.array(LABELS, text), np.array(CLASSES, text)[:, None]
    save(tmp_path / "x.npz", X=TRIALS[:, None], y=classes, sfreq=100, ch_names=names)
    recording = opened(tmp_path / "x.npz")
    assert (recording.format, recording.info.signal_labels) == ("NumPy", LABELS)
    assert np.array_equal(signal_uv(recording), eeg(1800))
    assert marks(recording) == CUES


@pytest.mark.parametrize(
    ("name", "axes", "taken"),
    [
        ("x.npz", (0, 1, 2), "first"),
        ("x.npz", (0, 2, 1), "first"),
        ("x.mat", (0, 1, 2), "first"),
        ("x.mat", (1, 2, 0), "third"),
        ("x.mat", (2, 1, 0), "third"),
    ],
)
def test_as_many_trials_as_channels_are_read_by_custom_with_a_warning(tmp_path, name, axes, taken):
    variables = {"X": TRIALS[:3].transpose(axes), "y": [1, 2, 2]}
    path = tmp_path / name
    savemat(path, variables) if name == "x.mat" else np.savez(path, **variables)
    recording = opened(path, **NAMED)
    assert np.array_equal(signal_uv(recording), eeg(1800)[:900])
    assert f"{taken} axis" in " ".join(recording.warnings)


def test_arrays_need_no_names_and_classes_may_be_one_hot(tmp_path):
    np.savez(tmp_path / "x.npz", TRIALS.astype(">f4"), np.eye(2)[[0, 1, 1, 0, 0, 1]])
    assert "".join(mark[0] for mark in marks(opened(tmp_path / "x.npz", rate_hz=100))) == "011001"


def test_a_continuous_npz_counts_from_zero_or_on_its_own_clock(tmp_path):
    np.savez(tmp_path / "x.npz", eeg=eeg(), fs=100, onsets=[100, 700], labels=[1, 2])
    assert marks(opened(tmp_path / "x.npz")) == [("1", 100, 0), ("2", 700, 0)]
    stamps = 7000 + np.arange(1000) / 100
    np.savez(
        tmp_path / "x.npz", eeg=eeg(), timestamps=stamps, markers=[1, 2], marker_times=[7001, 7007]
    )
    assert marks(opened(tmp_path / "x.npz")) == [("1", 100, 0), ("2", 700, 0)]


def test_nothing_is_ever_unpickled(tmp_path):
    trap = np.array([Trap(tmp_path / "ran")])
    np.save(tmp_path / "x.npy", trap)
    np.savez(tmp_path / "x.npz", data=eeg(), fs=100, info=trap)
    np.save(tmp_path / "signal.npy", TRIALS)
    for path, events in (("x.npy", None), ("signal.npy", tmp_path / "x.npy")):
        with pytest.raises(InputError, match="never unpickled"):
            opened(tmp_path / path, events=events, **NAMED)
    assert "info" in opened(tmp_path / "x.npz").warnings[0]
    assert not (tmp_path / "ran").exists()


def test_numpy_files_that_are_cut_or_swell_are_refused(tmp_path):
    np.save(tmp_path / "x.npy", eeg())
    with pytest.raises(InputError, match="cut off"):
        opened(saved(tmp_path, (tmp_path / "x.npy").read_bytes()[:-8], "cut.npy"), **NAMED)
    with zipfile.ZipFile(tmp_path / "x.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.npy", bytes(1 << 25))
    with pytest.raises(InputError, match="200 times"):
        opened(tmp_path / "x.npz")


def test_another_process_opens_an_array_with_the_same_axes(tmp_path):
    np.save(tmp_path / "x.npy", TRIALS)
    read = pickle.loads(pickle.dumps(_Reopening(opened(tmp_path / "x.npy", **NAMED))))
    assert np.array_equal(read(0, 1800).values, eeg(1800))


LONG = eeg(12_000)
BY_CHANNEL = table("", *LONG)
SAMPLES = ",".join(f"s{i}" for i in range(300))
ROWS = TRIALS[:, 0].T


@pytest.mark.parametrize(
    "text",
    [
        BY_CHANNEL,
        table("", *eeg()),
        table("", *eeg(), delimiter=";").replace(".", ","),
        table("", *eeg(), delimiter=" "),
        table("Subject 7\n," + ",".join(map(str, range(1000))), range(3), *eeg()),
        table("", LABELS, *eeg()).replace("\n", ",\r\n"),
    ],
    ids=["long", "short", "decimal commas", "spaces", "pandas", "named"],
)
def test_each_row_may_be_a_channel(tmp_path, text):
    recording = opened(saved(tmp_path, text), **NAMED)
    assert np.array_equal(signal_uv(recording), LONG[: 12_000 if text == BY_CHANNEL else 1000])


def test_rows_may_hold_the_times_and_the_labels(tmp_path):
    rows = np.c_[np.arange(1000) * 10, eeg() / 1000, np.repeat([1, 2], 500)]
    names = ["Time (ms)", *(f"{label} (mV)" for label in LABELS), "label"]
    recording = opened(saved(tmp_path, table("", names, *rows)))
    assert (recording.info.rate_hz, recording.info.signal_labels) == (100, LABELS)
    assert signal_uv(recording) == pytest.approx(eeg())
    assert marks(recording) == [("1", 0, 5), ("2", 500, 5)]


@pytest.mark.parametrize(
    "text",
    [
        table(f"{SAMPLES},label", *ROWS, CLASSES),
        table(f"id,class,{SAMPLES}", [f"t{i}x" for i in range(6)], CLASSES, *ROWS),
        table("", CLASSES, *ROWS),
        table("", *ROWS, [1 + (name == "right") for name in CLASSES]),
    ],
    ids=["last", "first", "no heading", "codes"],
)
def test_each_row_may_be_a_trial_if_its_one_channel_is_named(tmp_path, text):
    with pytest.raises(InputError, match=r"6 trials.*montage="):
        opened(saved(tmp_path, text), rate_hz=100)
    with pytest.raises(InputError, match="6 trials"):
        opened(saved(tmp_path, text), **NAMED)
    recording = opened(saved(tmp_path, text), rate_hz=100, montage=["C3"])
    assert np.array_equal(signal_uv(recording), eeg(1800)[:, :1])
    assert [
        t.name for t in read_cued([recording], None if "left" in text else "1=left,2=right").trials
    ] == CLASSES


def test_a_heading_tells_the_channel_and_the_place_of_each_sample(tmp_path):
    names = [f"{label}_t{i}" for label in LABELS for i in range(300)]
    order = np.argsort(names)
    heading, rows = ",".join(np.array(names)[order]), TRIALS.reshape(6, -1)[:, order]
    recording = opened(saved(tmp_path, table(f"{heading},y", *rows.T, CLASSES)), rate_hz=100)
    assert (recording.info.signal_labels, marks(recording)) == (("C3", "C4", "Cz"), CUES)
    assert np.array_equal(signal_uv(recording), eeg(1800)[:, [0, 2, 1]])


def test_more_trials_than_samples_are_not_taken_for_channels(tmp_path):
    text = table(SAMPLES[: SAMPLES.index("s80")] + "y", *eeg(200, 80).T, np.arange(200) % 2)
    with pytest.raises(InputError, match="200 trials"):
        opened(saved(tmp_path, text), rate_hz=100)


def test_rows_that_go_through_the_channels_are_trials_cued_at_time_zero(tmp_path):
    heading = "label,channel," + ",".join(f"{i / 100:.2f}" for i in range(-100, 200))
    rows = TRIALS.reshape(18, 300).T
    recording = opened(saved(tmp_path, table(heading, np.repeat(CLASSES, 3), LABELS * 6, *rows)))
    assert np.array_equal(signal_uv(recording), eeg(1800))
    assert marks(recording) == [(name, row + 100, 2) for name, row, _ in CUES]
    with pytest.raises(InputError, match="Sort"):
        opened(saved(tmp_path, table(heading, CLASSES * 3, np.repeat(LABELS, 6), *rows)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("", *eeg())[:-900], "Line 3 .*cut off"),
        (table("", *eeg()).replace(".", ","), "commas.*decimal"),
        (table("", *eeg()[:500], ["1", "oops", "2"], *eeg()[500:]), 'Line 2 .*"oops"'),
        (table("", ["1.5", "2.5uV", "2.5"], *eeg()), "Column 1 .*text"),
    ],
    ids=["cut", "commas", "text", "text at the edge"],
)
def test_rows_that_could_be_misread_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        opened(saved(tmp_path, text), **NAMED)


def class_folders(folder, suffix, names=CLASSES):
    for i, (trial, name) in enumerate(zip(TRIALS, names, strict=True)):
        (folder / name).mkdir(parents=True, exist_ok=True)
        if suffix == "npy":
            np.save(folder / name / f"{name}_{8 + i}.npy", trial)
        else:
            saved(
                folder / name, table("t,C3,Cz,C4", np.arange(300) / 100, *trial), f"label_{i}.csv"
            )
    return folder


@pytest.mark.parametrize(("suffix", "options"), [("csv", {}), ("npy", NAMED)])
def test_a_folder_for_each_class_is_one_recording_in_the_order_of_its_trials(
    tmp_path, suffix, options
):
    saved(class_folders(tmp_path, suffix), "Recorded on day 2.\n", "README.txt")
    recording = opened(tmp_path, **options)
    assert np.array_equal(signal_uv(recording), eeg(1800))
    assert (marks(recording), len(gaps(recording))) == (CUES, 5)
    files = [opened(file, **options) for file in sorted(tmp_path.glob("*/*"))]
    assert [trial.name for trial in read_cued(files).trials] == sorted(CLASSES)
    for given in (tmp_path.glob("*/*"), [tmp_path / "left", tmp_path / "right"]):
        assert as_recordings([*given]) == [tmp_path]


def test_folders_may_have_any_names_but_only_known_ones_are_searched_for(tmp_path):
    class_folders(tmp_path / "own", "csv", "ababba")
    assert [mark[0] for mark in marks(opened(tmp_path / "own"))] == list("ababba")
    assert len(find_recordings([tmp_path / "own"])) == 6
    people = [class_folders(tmp_path / "all" / name, "csv") for name in ("ann", "bo")]
    assert group_by_subject([tmp_path / "all"]) == {folder.name: [folder] for folder in people}
    with pytest.raises(InputError, match="folder for each class"):
        opened(tmp_path / "all")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("t,C4,Cz,C3", np.arange(300) / 100, *TRIALS[0]), "odd.*channels"),
        (table("t,C3,Cz,C4", np.arange(300) / 250, *TRIALS[0]), "odd.*250 Hz"),
    ],
    ids=["channels", "rate"],
)
def test_a_file_that_is_unlike_the_others_is_named(tmp_path, text, message):
    saved(class_folders(tmp_path, "csv") / "left", text, "odd9.csv")
    with pytest.raises(InputError, match=message):
        opened(tmp_path)


def test_folders_of_cued_runs_are_not_taken_for_classes(tmp_path):
    for name in ("S01", "S02"):
        (tmp_path / name).mkdir()
        edf(tmp_path / name)
    with pytest.raises(InputError, match="markers of their own"):
        opened(tmp_path)


@pytest.mark.parametrize("copy", ["left/label_0 - Copy.csv", "right/label_9.csv"])
def test_a_copied_file_is_refused_with_its_original(tmp_path, copy):
    original = class_folders(tmp_path, "csv") / "left/label_0.csv"
    (tmp_path / copy).write_bytes(original.read_bytes())
    with pytest.raises(InputError, match="same samples") as refusal:
        opened(tmp_path)
    assert copy in str(refusal.value) and "left/label_0.csv" in str(refusal.value)
    with pytest.raises(InputError, match="same signal"):
        read_cued([opened(file) for file in sorted(tmp_path.glob("*/*"))])


def test_a_repeated_trial_of_an_array_is_refused_unless_it_is_flat_or_has_no_cue(tmp_path):
    trials, file = TRIALS[[0, 1, 2, 3, 1, 5]], tmp_path / "x.npz"
    np.savez(file, X=trials, y=CLASSES)
    with pytest.raises(InputError, match="trial 2 and trial 5"):
        opened(file, **NAMED)
    np.savez(file, X=trials, y=[*CLASSES[:4], "", "right"])
    assert len(opened(file, **NAMED).markers) == 5
    trials[[1, 4]] = 0
    np.savez(file, X=trials, y=CLASSES)
    assert len(opened(file, **NAMED).markers) == 6


@pytest.mark.parametrize(("odd", "scale"), [("left/*", 1e-3), ("*/right_9*", 1e-6), ("*/*8*", 1e3)])
def test_files_in_another_unit_are_named(tmp_path, odd, scale):
    files = {*class_folders(tmp_path, "npy").glob(odd)}
    for file in files:
        np.save(file, np.load(file) * scale)
    with pytest.raises(InputError, match="another unit") as refusal:
        opened(tmp_path, **NAMED)
    assert {file for file in tmp_path.glob("*/*") if file.name in str(refusal.value)} == files


def test_the_axes_are_told_in_their_order_and_a_given_montage_is_not_asked_for(tmp_path):
    np.save(tmp_path / "x.npy", TRIALS)
    (note,) = (one for one in opened(tmp_path / "x.npy", **NAMED).warnings if "×" in one)
    assert "6 trials, 3 channels, 300 samples" in note and "montage" not in note
