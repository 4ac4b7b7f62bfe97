import io
import logging

import numpy as np
import pytest
import pyxdf

from rolandic.core.errors import InputError
from rolandic.core.recordings.xdf.file import XdfFile
from rolandic.core.recordings.xdf.format import BOUNDARY
from rolandic.core.recordings.xdf.writer import XdfChannel, XdfWriter
from tests.recordings.made import LABELS, Xdf, eeg, gaps, marks, opened, saved, signal_uv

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
    stamps_s = np.arange(n_samples) / 250 + 1.5 * (np.arange(n_samples) >= 500)
    for row in range(0, n_samples, 5):
        writer.write_samples(signal, eeg(n_samples)[row : row + 5], stamps_s[row : row + 5])
    writer.write_strings(log, ["ü" * 200, "left"], [0.0, 0.02])
    writer.finish()
    return file.getvalue(), stamps_s


def test_pyxdf_reads_what_we_write_and_keeps_its_gap(tmp_path, caplog):
    content, stamps_s = written()
    (signal, log), _ = pyxdf.load_xdf(saved(tmp_path, content, "ours.xdf"))
    assert np.array_equal(signal["time_series"], eeg())
    assert signal["time_stamps"] == pytest.approx(stamps_s, abs=1e-9)
    assert signal["info"]["desc"][0]["channels"][0]["channel"][2]["label"] == [MARKUP]
    assert log["time_series"] == [["ü" * 200], ["left"]]
    assert [r.message for r in caplog.records if r.levelno >= logging.WARNING] == []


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
        assert "recovered" in xdf.warnings[0]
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
    xdf.content += b"\xff" * 50
    xdf.chunk(5, BOUNDARY)
    xdf.samples(1, eeg()[600:], np.arange(600, 1000) / 100)
    recording = opened(xdf.save(tmp_path, 1))
    assert (recording.n_samples, gaps(recording)) == (800, [(400, 200)])
    assert "damaged" in recording.warnings[0]


def test_the_signal_is_found_by_type_and_markers_keep_their_own_times(tmp_path):
    xdf = Xdf()
    xdf.stream(1, "Markers", 0, form="string", name="cues")
    xdf.stream(2, "Accelerometer", 100, 9)
    xdf.stream(3, "Markers", 10_000, form="string", name="cues")
    xdf.stream(4, "EEG", 100, labels=LABELS)
    xdf.stream(5, "Markers", 0)
    xdf.samples(2, eeg(1000, 9), np.arange(1000) / 100)
    xdf.samples(3, ["left", "right"], [1.0, 7.25])
    xdf.samples(4, eeg(), np.arange(1000) / 100)
    xdf.samples(5, [[769], [769]], [2.0, 3.0])
    recording = opened(xdf.save(tmp_path, 1, 2, 3, 4, 5))
    assert signal_uv(recording) == pytest.approx(eeg())
    assert [m[:2] for m in marks(recording)] == [
        ("left", 100),
        ("769", 200),
        ("769", 300),
        ("right", 725),
    ]
    assert not recording.warnings


def test_clock_offsets_bring_two_computers_together_across_a_reset(tmp_path):
    xdf = Xdf()
    xdf.stream(1, "EEG", 100, labels=LABELS)
    xdf.stream(2, "Markers", 0, form="string")
    for offset_s in (1000, 1100):  # The amplifier's clock starts from 0 twice.
        for time_s in range(5):
            xdf.offset(1, 2 * time_s, offset_s + (0.3 if time_s == 3 else 0))
            xdf.samples(1, eeg(200), 2 * time_s + np.arange(200) / 100)
    xdf.offset(2, 0, 0)
    xdf.samples(2, ["left", "right"], [1004.0, 1104.0])
    recording = opened(xdf.save(tmp_path, 1, 2))
    assert marks(recording) == [("left", 400, 0), ("right", 1400, 0)]
    assert gaps(recording) == [(1000, "break")]


def test_markers_on_another_clock_are_reported_and_not_piled_up(tmp_path):
    xdf = Xdf()
    xdf.stream(1, "EEG", 100, labels=LABELS)
    xdf.stream(2, "Markers", 0, form="string")
    xdf.samples(1, eeg(), 1.7e9 + np.arange(1000) / 100)
    xdf.samples(2, ["left", "right"], [1.0, 5.0])
    recording = opened(xdf.save(tmp_path, 1, 2))
    assert not recording.markers
    assert "clocks may differ" in recording.warnings[0]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ({"n_channels": 5000}, "1,024"),
        ({"name": "x" * (1 << 22)}, "4 MiB"),
        ({"kind": "Gaze"}, "no samples"),
    ],
)
def test_a_stream_past_the_limits_or_of_another_kind_is_refused(tmp_path, header, message):
    xdf = Xdf()
    xdf.stream(1, **{"kind": "EEG", "rate_hz": 100} | header)
    xdf.samples(1, np.zeros((1, header.get("n_channels", 1))), [0.0])
    with pytest.raises(InputError, match=message):
        opened(xdf.save(tmp_path, 1))
