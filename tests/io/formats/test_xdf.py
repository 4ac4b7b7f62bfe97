"""Finding the signal and the markers among another program's streams."""

import re

import numpy as np
import pytest

from rolandic.core.errors import InputError
from tests.io.made import LABELS, Xdf, eeg, gaps, marks, opened, signal_uv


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
    assert re.search(r" 1\.0 s.* 1700000000\.0", recording.warnings[0])


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ({"n_channels": 5000}, "1,024"),
        ({"name": "x" * (1 << 26)}, "64 MiB"),
        ({"kind": "Gaze"}, "EEG.*Gaze"),
    ],
)
def test_a_stream_past_the_limits_or_of_another_kind_is_refused(tmp_path, header, message):
    xdf = Xdf()
    xdf.stream(1, **{"kind": "EEG", "rate_hz": 100} | header)
    xdf.samples(1, np.zeros((1, header.get("n_channels", 1))), [0.0])
    with pytest.raises(InputError, match=message):
        opened(xdf.save(tmp_path, 1))
