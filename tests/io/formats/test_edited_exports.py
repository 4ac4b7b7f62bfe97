"""A device's table, after its owner has added classes to it or saved it with pandas."""

import re

import numpy as np
import pytest

from rolandic.core.calibration.cued import read_cued
from rolandic.core.errors import InputError
from tests.io import vendors
from tests.io.made import eeg, marks, opened, saved, signal_uv, table

ROWS = np.arange(1000)
ZEROS, SIGNAL = 0 * ROWS, eeg(1000, 8).T
CLOCK = [f"2024-01-05 12:00:{row / 256:06.3f}" for row in ROWS]
CYTON = [ROWS % 256, *SIGNAL, *[ZEROS] * 13, 1.7e9 + ROWS / 250, ZEROS]
EXG = ",".join(f"EXG Channel {i}" for i in range(8))
EXPORTS = {
    "OpenBCI": table(
        f"%OpenBCI EXG Data\n%Sample Rate = 250 Hz\nSample Index,{EXG},Timestamp,Marker Channel",
        *CYTON[:9],
        *CYTON[-2:],
    ),
    "OpenBCI without its comments": table(f"Sample Index,{EXG},Timestamp", *CYTON[:9], CYTON[-2]),
    "old OpenBCI": table(
        "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz", *CYTON[:12], 1557936053329 + 4 * ROWS
    ),
    "BrainFlow": table("", *CYTON),
    "BrainFlow by pandas": table(",".join(map(str, range(24))), *CYTON),
    "Unicorn": table("", *eeg(1000, 14).T, ZEROS + 80, 5000 + ROWS, ZEROS + 1),
    "Mind Monitor": table("TimeStamp,RAW_TP9,RAW_AF7,Elements", CLOCK, *SIGNAL[:2], [""] * 1000),
    "OpenViBE": table(
        "Time:250Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration",
        *(ROWS / 250, ROWS // 32, *SIGNAL[:2], [",,"] * 1000),
    ),
    "Neuroelectrics": re.sub(r"\t2\t17", "\t0\t17", vendors.easy()).replace("\t", ","),
}


def edited(text, name="", cells=None, *, indexed=False):
    """Add a last column, and pandas' index before the first."""
    lines = text.splitlines()
    above, rows = lines[:-1000], lines[-1000:]
    if above and not above[-1].startswith("%"):
        above[-1] = "," * indexed + above[-1] + f",{name}" * (cells is not None)
    rows = [f"{i}," * indexed + row for i, row in enumerate(rows)]
    if cells is not None:
        rows = [f"{row},{cell}" for row, cell in zip(rows, cells, strict=True)]
    return "\n".join(above + rows) + "\n"


def read(folder, program, text):
    return opened(saved(folder, text, "x.easy" if program == "Neuroelectrics" else "x.csv"))


@pytest.mark.parametrize("program", EXPORTS)
@pytest.mark.parametrize(
    ("name", "labels"),
    [("label", ["rest", "left", "right"]), ("class", [0, 1, 2]), ("hand", [3, 1, 2])],
)
def test_an_added_column_gives_markers_and_leaves_the_signal(tmp_path, program, name, labels):
    original = read(tmp_path, program, EXPORTS[program])
    signal, cells = signal_uv(original), np.repeat([*labels, labels[0]], [260, 260, 260, 220])
    recording = read(tmp_path, program, edited(EXPORTS[program], name, cells))
    assert (recording.format, recording.info) == (original.format, original.info)
    assert np.array_equal(signal_uv(recording), signal)
    cues = [mark[:2] for mark in marks(recording) if mark[0] != str(labels[0])]
    assert cues == [(str(labels[1]), 260), (str(labels[2]), 520)]


@pytest.mark.parametrize(
    "program", [p for p in EXPORTS if p not in ("old OpenBCI", "Neuroelectrics")]
)
@pytest.mark.parametrize("cells", [None, ROWS // 500 + 1])
def test_the_index_of_pandas_shifts_nothing(tmp_path, program, cells):
    original = read(tmp_path, program, EXPORTS[program])
    signal, text = signal_uv(original), edited(EXPORTS[program], "y", cells, indexed=True)
    for way in (text, re.sub(r"(?m)^,", "Unnamed: 0,", text)):
        recording = read(tmp_path, program, way)
        assert (recording.info, recording.faults) == (original.info, ())
        assert np.array_equal(signal_uv(recording), signal)
        assert len(recording.markers) == (0 if cells is None else 2)


@pytest.mark.parametrize(("save", "name"), [(np.save, "x.npy"), (np.savetxt, "x.txt")])
def test_brainflows_own_array_is_read_as_its_table_is(tmp_path, save, name):
    save(tmp_path / name, [*CYTON[:9], *eeg().T / 20, *CYTON[12:-1], ROWS == 300])
    recording = opened(tmp_path / name)
    assert np.array_equal(signal_uv(recording), SIGNAL.T)
    assert (recording.info.rate_hz, marks(recording)) == (250, [("1", 300, 0)])


def test_testbench_takes_a_column_that_is_named_among_its_labels(tmp_path):
    title, *rows = vendors.emotiv_testbench().splitlines()
    rows = [f"{row}, {'left' if i < 500 else 'right'}" for i, row in enumerate(rows)]
    recording = opened(saved(tmp_path, "\n".join([title.replace("MARKER", "MARKER hand"), *rows])))
    assert [mark[:2] for mark in marks(recording)] == [("left", 0), ("1", 100), ("right", 500)]


@pytest.mark.parametrize("name", ["label", "trigger", ""])
def test_a_zero_is_a_class_when_it_is_named(tmp_path, name):
    codes = np.repeat([0, 1, 0, 2, 0, 1, 0], 300)
    path = saved(tmp_path, table(name and f"C3,Cz,C4,{name}", *eeg(2100).T, codes))
    recording = opened(path, rate_hz=100)
    assert [trial.name for trial in read_cued([recording], "1=left,2=right").trials] == [
        *("left", "right", "left")
    ]
    trials = read_cued([recording], "0=left,2=right").trials
    assert [trial.cue for trial in trials if trial.name == "left"] == [0, 600, 1200, 1800]


def test_the_zeros_between_pulses_are_no_class(tmp_path):
    path = saved(tmp_path, table("C3,Cz,C4,label", *eeg().T, ROWS % 300 // 299 * (ROWS // 300 + 1)))
    with pytest.raises(InputError, match='"0"'):
        read_cued([opened(path, rate_hz=100)], "0=left,1=right")


@pytest.mark.parametrize("per_s", [1, 1000, 10**6])
def test_unix_times_give_the_rate_from_any_column(tmp_path, per_s):
    times = (1_700_000_000 + ROWS / 250) * per_s
    path = saved(tmp_path, table("", ROWS % 32, *SIGNAL, [""] * 1000, times, delimiter=", "))
    assert (opened(path).info.rate_hz, len(opened(path).info.signal_labels)) == (250, 8)
    assert any(re.search("250 Hz.*256 Hz", text) for text in opened(path, rate_hz=256).warnings)
