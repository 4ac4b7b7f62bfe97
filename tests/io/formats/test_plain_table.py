import numpy as np
import pytest

from rolandic.core.errors import InputError
from tests.io.made import LABELS, eeg, gaps, marks, opened, saved, signal_uv, table

SAMPLES_UV = (eeg(600) + np.array([0, 2000, 0])).round(2)
TIMES_S = np.arange(600) / 100


def test_the_same_signal_comes_out_of_volts_an_offset_another_order_and_a_counter(tmp_path):
    volts = (SAMPLES_UV[:, ::-1] + 250_000) / 1e6
    text = table("time,n,c4,EEG.CZ,EEG C3-REF", TIMES_S, np.arange(600) % 256, *volts.T)
    recording = opened(saved(tmp_path, text))
    assert recording.info.signal_labels == LABELS[::-1]
    assert signal_uv(recording)[:, ::-1] - 250_000 == pytest.approx(SAMPLES_UV, abs=1e-6)


@pytest.mark.parametrize("header", ["", "0,1,2"])
def test_bare_numbers_need_a_rate_and_take_a_montage(tmp_path, header):
    path = saved(tmp_path, table(header, *SAMPLES_UV.T))
    with pytest.raises(InputError, match="rate_hz="):
        opened(path)
    recording = opened(path, rate_hz=250, montage=LABELS)
    assert recording.info.signal_labels == LABELS
    assert np.array_equal(signal_uv(recording), SAMPLES_UV)


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("marker", {50: 1.0, 300: 2.0}, [("1", 50, 0), ("2", 300, 0)]),
        ("label", dict.fromkeys(range(400, 600), 1), [("0", 0, 4), ("1", 400, 2)]),
        ("trigger", dict.fromkeys(range(400, 600), 1), [("1", 400, 2)]),
    ],
)
def test_a_zero_is_a_marker_only_as_one_of_two_classes(tmp_path, name, column, expected):
    codes = [column.get(row, 0) for row in range(600)]
    text = table(f"time,C3,Cz,C4,{name}", TIMES_S, *SAMPLES_UV.T, codes)
    assert marks(opened(saved(tmp_path, text))) == expected


def test_a_last_column_of_classes_with_no_name_is_not_signal(tmp_path):
    recording = opened(
        saved(tmp_path, table("", *SAMPLES_UV.T, [1] * 300 + [2] * 300)), rate_hz=100
    )
    assert np.array_equal(signal_uv(recording), SAMPLES_UV)
    assert marks(recording) == [("1", 0, 3), ("2", 300, 3)]


def test_a_column_that_begins_blank_is_judged_by_what_comes_later(tmp_path):
    late, codes = [*[""] * 300, *SAMPLES_UV[300:, 1]], [*[""] * 400, 7, *[""] * 199]
    recording = opened(
        saved(tmp_path, table("time,G1,G2,key", TIMES_S, eeg(600)[:, 0], late, codes))
    )
    assert recording.info.signal_labels == ("G1", "G2")
    assert np.array_equal(signal_uv(recording)[300:, 1], SAMPLES_UV[300:, 1])
    assert marks(recording) == [("7", 400, 0)]


def test_two_trials_of_one_class_in_a_row_stay_two(tmp_path):
    rows, classes = np.arange(600), np.repeat(["left", "left", "right"], 200)
    text = table("time,trial,C3,Cz,C4,label", TIMES_S, rows // 200, *SAMPLES_UV.T, classes)
    recording = opened(saved(tmp_path, text))
    assert marks(recording) == [("left", 0, 2), ("left", 200, 2), ("right", 400, 2)]
    assert not recording.faults


@pytest.mark.parametrize(("length", "before", "held_s"), [(200, 50, 1.5), (40, 0, 0)])
def test_epochs_are_kept_apart_and_cued_at_their_time_zero(tmp_path, length, before, held_s):
    times_s = (np.arange(600) % length - before) / 100
    text = table("time,condition,C3,Cz,C4", times_s, ["left"] * 600, *SAMPLES_UV.T)
    recording, starts = opened(saved(tmp_path, text)), range(0, 600, length)
    assert marks(recording) == [("left", start + before, held_s) for start in starts]
    assert gaps(recording) == [(start, "break") for start in starts[1:]]
