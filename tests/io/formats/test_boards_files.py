"""What a Daisy, a Crown and a board with a raised rate leave in their files."""

import numpy as np
import pytest

from rolandic.core.calibration.cued import read_cued
from rolandic.core.hardware.boards import find_board
from tests.io.made import eeg, gaps, opened, saved, signal_uv, table

N = np.arange(2000)


def brainflow(folder, name, counters, stamps, samples_uv=None):
    board = find_board(name)
    signal, values = np.equal(board.types, "eeg"), np.zeros((len(stamps), len(board.labels)))
    values[:, signal] = eeg(len(stamps), signal.sum()) if samples_uv is None else samples_uv
    values[:, 0], values[:, board.timestamp_column] = counters, stamps
    values[[10, 1000], -1] = 1, 2
    np.savetxt(folder / "board.csv", values, "%.6f", "\t")
    return folder / "board.csv"


def openbci_gui(folder, name, counters, stamps, samples_uv):
    names = [
        "Sample Index",
        *(f"EXG Channel {n}" for n in range(16)),
        "Timestamp",
        "Marker Channel",
    ]
    head = "%OpenBCI Raw EXG Data\n%Sample Rate = 125 Hz\n" + ",".join(names)
    codes = (N == 10) + 2 * (N == 1000)
    return saved(folder, table(head, counters, *samples_uv.T, stamps, codes), "gui.txt")


@pytest.mark.parametrize("write", [brainflow, openbci_gui])
def test_a_daisys_halves_are_aligned_and_its_first_sample_is_not_used(tmp_path, write):
    samples_uv = 20 * np.sin(2 * np.pi * 11 * (N[:, None] / 125 - np.repeat([0, 0.004], 8)))
    samples_uv[0, 8:] = 90_000
    recording = opened(write(tmp_path, "cyton_daisy", 2 * N % 256, 1.7e9 + N / 125, samples_uv))
    assert recording.n_samples == len(N) and signal_uv(recording).max() == 90_000
    (segment,) = read_cued([recording], "1=left,2=right", find_artefacts=False).segments
    cyton_uv, daisy_uv = segment.samples_uv[5:][:, [2, 10]].T
    assert np.abs(segment.samples_uv[:]).max() < 21
    assert np.std(cyton_uv - daisy_uv) < 0.005 * np.std(cyton_uv)


@pytest.mark.parametrize("board", [None, "crown"])
@pytest.mark.parametrize("ticks_per_s", [1, 1000])
def test_a_crown_is_stamped_in_either_unit_and_its_counter_finds_loss(tmp_path, ticks_per_s, board):
    kept = np.delete(N, [700, 701])
    stamps = np.round(1.7e9 + kept / 256, 3) * ticks_per_s
    recording = opened(brainflow(tmp_path, "crown", kept % 32, stamps), board=board)
    assert (recording.info.rate_hz, len(recording.info.signal_labels)) == (256, 8)
    assert gaps(recording) == [(700, 2)]


def test_a_raised_rate_is_found_from_the_timestamps(tmp_path):
    rows = np.arange(5000)
    path = brainflow(tmp_path, "cyton_wifi", rows % 256, 1.7e9 + rows / 2000)
    recording = opened(path, board="cyton_wifi")
    assert recording.info.rate_hz == 2000 and "2000 Hz" in recording.warnings[0]
