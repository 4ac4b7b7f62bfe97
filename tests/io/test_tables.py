"""The text of a table: its delimiters, numbers, rate and faulty lines."""

import re
import tempfile
from pathlib import Path

import numpy as np
import pytest

from rolandic.core.errors import InputError
from tests.io.made import LABELS, eeg, gaps, marks, opened, saved, signal_uv, table

SAMPLES_UV = (eeg(600) + np.array([0, 2000, 0])).round(2)
TIMES_S = np.arange(600) / 100
CLASSES = np.repeat(["rest", "left", "right"], 200)
CLEAN = table("time,C3,Cz,C4,label", TIMES_S, *SAMPLES_UV.T, CLASSES)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)
AS_SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": GERMAN,
    "points between thousands": re.sub(r"(\d)(\d{3},)", r"\1.\2", GERMAN),
    "quoted commas between thousands": re.sub(r"(\d)(\d{3}\.\d+)", r'"\1,\2"', CLEAN),
    "tabs in UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "aligned by spaces": CLEAN.replace(",", "   "),
    "byte-order mark and CRLF": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "title": "sep=,\nSubject 7, second visit\n\n" + CLEAN,
    "other case": HEADER.swapcase() + "\n" + BODY,
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "NumPy's heading": "# " + CLEAN,
    "row of units": f"{HEADER}\ns,µV,µV,µV,\n{BODY}".encode("cp1252"),
    "no last line feed": CLEAN.rstrip(),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "index of pandas": table(",time,C3,Cz,C4,y", range(600), TIMES_S, *SAMPLES_UV.T, CLASSES),
    "index of R": table(HEADER, range(1, 601), TIMES_S, *SAMPLES_UV.T, CLASSES),
    "units in the names": table(
        "Time (ms),C3 [mV],Cz_mV,C4 (mV),class", TIMES_S * 1000, *SAMPLES_UV.T / 1000, CLASSES
    ),
    "units in capitals": table(
        "TIME_MS,C3_UV,CZ_UV,C4_UV,y", TIMES_S * 1000, *SAMPLES_UV.T, CLASSES
    ),
    "a unit for the time alone": f"{HEADER}\ns,-,-,-,-\n{BODY}",
    "minutes": table("Time (min),C3,Cz,C4,label", TIMES_S / 60, *SAMPLES_UV.T, CLASSES),
    "code fence": f"```csv\n{CLEAN}```\n",
    "text columns": table(
        "time,C3,Cz,C4,hand,uuid,comment",
        *(TIMES_S, *SAMPLES_UV.T, CLASSES, [f"x{row}" for row in range(600)], [""] * 600),
    ),
    "clock over midnight": table(
        HEADER,
        np.datetime64("2024-02-29T23:59:57") + np.arange(600) * np.timedelta64(10, "ms"),
        *SAMPLES_UV.T,
        CLASSES,
    ),
    "rate in the title": table("Sampling rate: 100 Hz\nC3,Cz,C4,label", *SAMPLES_UV.T, CLASSES),
}


@pytest.mark.parametrize("way", AS_SAVED)
def test_a_table_is_the_same_however_it_was_saved(tmp_path, way):
    recording = opened(saved(tmp_path, AS_SAVED[way]))
    assert (recording.info.rate_hz, recording.info.signal_labels) == (100, LABELS)
    assert signal_uv(recording) == pytest.approx(SAMPLES_UV)
    assert marks(recording) == [("rest", 0, 2), ("left", 200, 2), ("right", 400, 2)]
    assert (recording.faults, recording.warnings) == ((), ())


@pytest.mark.parametrize(
    ("line", "rate_hz"),
    [
        ("Sampling rate: 1.024 Hz", 1024),
        ("Sampling rate: 1 000 Hz", 1000),
        ("Sample rate (kHz): 1,2", 1200),
        ("Sample rate: 250,000", 250),
        ("# fs = 2.5e+02", 250),
    ],
)
def test_a_stated_rate_may_be_spelt_in_any_way(tmp_path, line, rate_hz):
    text = table(f"{line}\nC3;Cz;C4", *SAMPLES_UV.T, delimiter=";")
    assert opened(saved(tmp_path, text)).info.rate_hz == rate_hz


@pytest.mark.parametrize("name", ["time", "time (s)"])
def test_a_stated_rate_that_the_times_deny_is_questioned(tmp_path, name):
    recording = opened(saved(tmp_path, "Sample rate: 500\n" + CLEAN.replace("time", name)))
    assert re.search(r"0\.01 .*500 Hz.*rate_hz=", recording.warnings[0])


def test_a_clock_of_whole_seconds_gives_the_rate(tmp_path):
    clock = [f"12:00:{(row + 30) // 100:02}" for row in range(600)]
    recording = opened(saved(tmp_path, table("time,C3,Cz,C4", clock, *SAMPLES_UV.T)))
    assert (recording.info.rate_hz, recording.faults) == (100, ())


@pytest.mark.parametrize("name", ["Sum", ""])
def test_a_closing_row_of_totals_is_no_sample(tmp_path, name):
    recording = opened(saved(tmp_path, f"{CLEAN}{name},911.5,1200000.5,-75.5,\n"))
    assert np.array_equal(signal_uv(recording), SAMPLES_UV)
    assert len(recording.warnings) == 1


def test_a_time_without_a_unit_is_guessed_aloud_unless_it_may_count_rows(tmp_path):
    recording = opened(saved(tmp_path, table("t,C3,Cz,C4", range(0, 2400, 4), *SAMPLES_UV.T)))
    assert recording.info.rate_hz == 250
    assert re.search(r"\bms\b.*250 Hz", recording.warnings[0])
    with pytest.raises(InputError, match="rate_hz="):
        opened(saved(tmp_path, table("t,C3,Cz,C4", range(600), *SAMPLES_UV.T)))


def test_missing_rows_are_a_gap_and_an_empty_cell_is_no_number(tmp_path):
    lines = CLEAN.splitlines(keepends=True)
    lines[10] = "0.09,,#N/A,1.5,rest\n"
    recording = opened(saved(tmp_path, "".join(lines[:101] + lines[121:])))
    assert gaps(recording) == [(100, 20)]
    assert np.array_equal(signal_uv(recording)[9], [np.nan, np.nan, 1.5], equal_nan=True)


def test_a_cut_last_line_is_dropped_with_a_warning(tmp_path):
    text = table("C3,Cz,C4", *np.char.mod("%.3f", SAMPLES_UV.T))
    for cut in range(2, 18):
        recording = opened(saved(tmp_path, text[:-cut]), rate_hz=100)
        assert np.array_equal(signal_uv(recording), SAMPLES_UV[:-1])
        assert re.search(r"recording\.csv.* 601 .* 599 ", recording.warnings[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("\n3.0,", "\n3.0,1,"), "Line 302 .* 6 cells"),
        (CLEAN.replace("\n3.0,", "\n3.0,O"), 'Line 302 .* "O'),
        (CLEAN.replace(".", ","), "5 names.* 9 columns"),
        ("C3;C4\n" + "1,234;987\n12;5\n" * 9, '"1,234"'),
        ("C3;C4\n" + "19.987;25\n20.012;-1.487\n" * 9, '"-1.487"'),
        ("C3;C4\n" + "19,987;25\n20,012;-1,487\n" * 9, '"-1,487"'),
        (table("", *SAMPLES_UV.T).replace(".", ","), "commas.*decimal"),
        (table("time,name,value", TIMES_S, LABELS * 200, eeg(600)[:, 0]), "rows.*channels"),
        ("\n".join([HEADER, *reversed(BODY.split())]), "times.*rows"),
        (re.sub(r"-([\d.]+)", r"(\1)", CLEAN), r'Line \d+ .* "\('),
        (table("time,a,b", TIMES_S, SAMPLES_UV[:, 0], ["1.5", "2.5-", "3.5-"] * 200), '"2.5-"'),
        (table("time,a,b", TIMES_S, SAMPLES_UV[:, 0], ["2.5uV"] * 600), '"2.5uV"'),
        ("C3,C4\nabout 1.5,2.5\n" + "1.5,2.5\n" * 9, '"about 1.5,2.5"'),
        ("Dear all,\nthe cap is in the drawer.\n", "numbers.*XDF"),
        (bytes(range(256)) * 4 + b"\1", "format.*XDF"),
        ("", r"csv.* empty"),
    ],
    ids=lambda text: str(text)[:12],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        opened(saved(tmp_path, text))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="only Linux has a device that is full")
def test_a_full_temporary_folder_is_named_with_its_cure(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda: Path("/dev/full").open("w+b"))  # noqa: SIM115
    monkeypatch.setattr(tempfile, "tempdir", "/scratch")
    with pytest.raises(InputError, match=r"/scratch.*space.*recording\.csv.*TMPDIR"):
        opened(saved(tmp_path, CLEAN))
