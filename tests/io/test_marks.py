"""The marks file: what it holds, and that everything which reads a recording heeds it."""

import shutil
from dataclasses import replace

import mne
import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.analysis.export import export_recordings
from rolandic.core.errors import InputError
from rolandic.core.io.marks import Marks, marks_path, read_marks, with_marks, write_marks
from rolandic.core.io.readers import as_recordings, find_recordings
from rolandic.core.signal.inputs import Gap
from rolandic.core.store.people import describe
from rolandic.core.store.store import Store
from tests.commands import refusal, rolandic_json
from tests.io.made import eeg, marks, opened, raw, saved, table
from tests.papers.planted import write_planted

MARKS = Marks(bad_channels=["Cz"], bad_spans_s=[(2, 3.5)])
CAP = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4")


@pytest.fixture
def path(tmp_path):
    raw().save(tmp_path / "x_raw.fif", verbose="error")
    return tmp_path / "x_raw.fif"


def test_marks_join_what_the_file_states_and_leave_it_as_it_was(path):
    content = path.read_bytes()
    write_marks(path, Marks(bad_channels=["Cz"], bad_spans_s=[(9, 99), (2, 3), (2.5, 3.5)]))
    assert read_marks(path).bad_spans_s == ((2, 3.5), (9, 99))
    recording = opened(path)
    assert recording.marked_bad == ("Cz",)
    assert marks(recording)[1::2] == [("BAD_marked", 200, 1.5), ("BAD_marked", 900, 1)]
    assert "x_raw.fif.marks.toml: Cz and 2 spans" in rolandic_json("info", path)["warnings"][0]
    write_marks(path, Marks())
    assert [*path.parent.iterdir()] == [path] and path.read_bytes() == content


def test_a_span_lasts_over_the_samples_that_were_lost_in_it(path):
    recording = replace(opened(path), faults=((250, Gap(n_samples=5)),))
    write_marks(path, MARKS)
    assert marks(with_marks(recording))[1] == ("BAD_marked", 200, 1.55)


def test_a_typed_file_needs_no_checksum_and_no_exact_spelling(path):
    text = 'Bad-Channels = ["cz.", "CH1"]\r\nBAD_SPANS_S = [[2, 3]]\r\n'
    marks_path(path).write_text(text, "utf-16")
    assert opened(path).marked_bad == ("Cz", "C3")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('bad_channels = ["C33"]', 'mean "C3"'),
        ("bad_spans_s = [[2000, 3000]]", "lasts 10 s"),
        ("bad_spans_s = [[3, 2]]", "3 to 2"),
        ("bad_spans_s = [[1,5, 2,5]]", "bad_spans_s"),
        ("bad_span = [[1, 2]]", "bad_spans_s"),
        ("bad_spans_s = [[1, 2], [3", "TOML"),
        ("version = 2", "newer"),
    ],
)
def test_a_wrong_marks_file_is_refused_by_name(path, text, named):
    marks_path(path).write_text(text)
    with pytest.raises(InputError, match=named) as refused:
        opened(path)
    assert marks_path(path).name in str(refused.value)


def test_marks_of_another_file_of_that_name_are_neither_used_nor_overwritten(path):
    write_marks(path, MARKS)
    kept = marks_path(path).read_bytes()
    raw(eeg(seed=1)).save(path, overwrite=True, verbose="error")
    for act in (opened, lambda path: write_marks(path, Marks())):
        with pytest.raises(InputError, match="another recording"):
            act(path)
    assert marks_path(path).read_bytes() == kept


def test_a_read_only_folder_is_named_and_keeps_its_marks(path, monkeypatch):
    write_marks(path, MARKS)
    # No permission stops an administrator.
    monkeypatch.setattr("rolandic.core.io.marks.can_write_in", lambda folder: False)
    with pytest.raises(InputError, match="read-only"):
        write_marks(path, Marks(bad_channels=["C3"]))
    assert read_marks(path) == MARKS


def test_a_marks_file_is_no_recording(path):
    write_marks(path, MARKS)
    everything = sorted(path.parent.iterdir())
    assert find_recordings([path.parent]) == find_recordings(everything) == [path]
    assert as_recordings(everything) == [path]
    assert "recording itself" in refusal("info", marks_path(path))


def test_any_file_of_a_brainvision_recording_finds_its_marks(tmp_path):
    mne.export.export_raw(tmp_path / "x.vhdr", raw(), verbose="error")
    write_marks(tmp_path / "x.eeg", MARKS)
    assert opened(tmp_path / "x.vhdr").marked_bad == ("Cz",)


def test_a_folder_of_trials_has_its_own_marks_and_those_of_its_files(tmp_path):
    folder = tmp_path / "trials"
    for number, name in enumerate(("left", "right", "left")):
        (folder / name).mkdir(parents=True, exist_ok=True)
        saved(folder / name, table("C3,Cz,C4", *eeg(400, seed=number).T), f"{number}.csv")
    write_marks(folder, Marks(bad_channels=["C4"], bad_spans_s=[(9, 10)]))
    write_marks(folder / "right" / "1.csv", Marks(bad_spans_s=[(3, 9)]))
    recording = opened(shutil.copytree(tmp_path, tmp_path / "copy") / "trials", rate_hz=100)
    assert [m[1:] for m in marks(recording) if m[0] == "BAD_marked"] == [(700, 1), (900, 1)]
    assert recording.marked_bad == ("C4",)


def test_exports_keep_the_marks(path, tmp_path):
    write_marks(path, MARKS)
    for to in ("fif", "edf", "bids"):
        (file,) = export_recordings([path], to, tmp_path / to).files
        exported = opened(file)
        assert ("BAD_marked", 200, 1.5) in marks(exported)
        assert exported.marked_bad == ("Cz",) * (to != "edf")


def test_features_lack_a_marked_channel_and_are_nan_in_a_marked_span(path):
    write_marks(path, MARKS)
    found = api.features(path, "fft")
    blank_s = found["time_s"][np.isnan(found["values"]).any(axis=(1, 2))]
    assert list(found["channels"]) == ["C3", "C4"]
    assert (blank_s.min(), blank_s.max()) == pytest.approx((2.05, 3.85))


@pytest.fixture
def cued(tmp_path):
    """A run of 24 trials, of which the third and the last are marked, as is Cz."""
    path = write_planted(
        tmp_path / "P1.edf", "amplitude", seed=1, n_trials=24, channels=CAP, cue_s=1.5
    )
    recording = opened(path)
    cues = [marker for marker in recording.markers if marker.label in ("left", "right")]
    onsets_s = [cues[index].row / recording.info.rate_hz for index in (2, -1)]
    write_marks(path, MARKS.replace(bad_spans_s=[(at_s + 1, at_s + 1.1) for at_s in onsets_s]))
    return path


def test_a_calibration_leaves_out_what_is_marked(cued):
    calibration = api.calibrate(cued, decoder="fft")
    assert calibration.n_trials == 22 and "Cz" not in calibration.data.channels
    assert any("2 of the 24 trials" in warning for warning in calibration.warnings)


def test_a_hemisphere_is_calibrated_without_its_marked_channel(cued):
    write_marks(cued, Marks(bad_channels=["FC4"]))
    describe(Store().subject("P1"), {"affected_side": "left"})
    saved = api.calibrate_subject([cued], subject="P1", channels="ipsilesional", decoder="fft")
    assert saved.calibration.data.channels == ("C4", "CP4")


def test_an_evaluation_does_not_count_a_marked_trial_as_a_miss(cued):
    done = api.evaluate(cued, "fft", calibration_trials=12)
    assert [row["outcome"] != "void" for row in done.rows("trials")] == [True] * 10
