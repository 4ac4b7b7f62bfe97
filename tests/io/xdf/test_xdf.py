import io
import logging

import numpy as np
import pytest
import pyxdf

from rolandic.core.errors import InputError
from rolandic.core.io.xdf_reader import BOUNDARY, XdfChannel, XdfFile
from rolandic.core.io.xdf_writer import XdfWriter
from tests.io.made import LABELS, Xdf, eeg, gaps, opened, saved

MARKUP = '</label><b a="1">&'


class Grudging(io.BytesIO):
    """A file that takes a few bytes at a time."""

    def write(self, content):
        return super().write(content[:7])


def written(n_samples=1000, file_type=io.BytesIO):
    file = file_type()
    writer = XdfWriter(file)
    channels = [XdfChannel(label, "EEG", "uV") for label in ("C3", "Cz", MARKUP)]
    signal = writer.add_stream("amp\0", "EEG", 250, "float64", channels)
    log = writer.add_stream("log", "Markers", 0, "string", [XdfChannel("text")])
    stamps_s = np.arange(n_samples) / 250 + 2.5 * (np.arange(n_samples) >= 500)
    for row in range(0, n_samples, 5):
        writer.write_samples(signal, eeg(n_samples)[row : row + 5], stamps_s[row : row + 5])
    writer.write_strings(log, ["ü" * 200, "left"], [0.0, 0.02])
    writer.finish()
    return file.getvalue(), stamps_s


def test_pyxdf_reads_what_we_write_at_its_own_rate_across_a_stall(tmp_path, caplog):
    content, stamps_s = written()
    (signal, log), _ = pyxdf.load_xdf(saved(tmp_path, content, "ours.xdf"))
    assert np.array_equal(signal["time_series"], eeg())
    assert signal["time_stamps"] == pytest.approx(stamps_s, abs=1e-9)
    assert signal["info"]["desc"][0]["channels"][0]["channel"][2]["label"] == [MARKUP]
    assert log["time_series"] == [["ü" * 200], ["left"]]
    assert signal["info"]["effective_srate"] == pytest.approx(250)
    warnings = [r.message for r in caplog.records if r.levelno >= logging.WARNING]
    assert all("segments" in warning for warning in warnings)


def test_short_writes_lose_nothing():
    assert written(20, Grudging)[0] == written(20)[0]


def test_any_rows_can_be_read_back(tmp_path):
    content, stamps_s = written()
    xdf = XdfFile(saved(tmp_path, content))
    values, read_s = xdf.streams[0].read(3, 512)
    assert np.array_equal(values, eeg()[3:512])
    assert np.array_equal(read_s, stamps_s[3:512])
    assert list(xdf.streams[1].strings())[1] == (0.02, "left")
    assert not xdf.warnings


def test_a_file_cut_at_any_byte_gives_its_intact_part_or_a_message(tmp_path):
    content, _ = written(15)
    lengths = set()
    for size in range(len(content)):
        try:
            xdf = XdfFile(saved(tmp_path, content[:size]))
        except InputError:
            continue
        values, _ = xdf.streams[0].read(0, 15)
        assert np.array_equal(values, eeg(15)[: len(values)])
        assert f"{len(values) / 250:.1f} s" in xdf.warnings[0]
        lengths.add(len(values))
    assert lengths == {0, 5, 10, 15}


def test_stamps_that_are_left_out_are_deduced_across_chunks(tmp_path):
    xdf, values = Xdf(), eeg(12)
    xdf.stream(7, "EEG", 100, labels=LABELS)
    xdf.samples(7, values[:4], [5.0, None, 6.0, None])
    xdf.samples(7, values[4:8], [None] * 4)
    xdf.samples(7, values[8:], [None, None, None, 9.0])
    stream = XdfFile(xdf.save(tmp_path, 7)).streams[0]
    assert stream.read(9, 12)[1] == pytest.approx([6.07, 6.08, 9.0])
    assert stream.read(0, 12)[0] == pytest.approx(values)


def test_reading_goes_on_from_the_boundary_after_damage(tmp_path):
    xdf = Xdf()
    xdf.stream(1, "EEG", 100, labels=LABELS)
    xdf.samples(1, eeg()[:400], np.arange(400) / 100)
    damaged_at = len(xdf.content)
    xdf.content += b"\xff" * 50
    xdf.chunk(5, BOUNDARY)
    xdf.samples(1, eeg()[600:], np.arange(600, 1000) / 100)
    recording = opened(xdf.save(tmp_path, 1))
    assert (recording.n_samples, gaps(recording)) == (800, [(400, 200)])
    assert f"byte {damaged_at:,}" in recording.warnings[0]
