import re
from dataclasses import replace

import numpy as np
import pytest

from rolandic.core.calibration.cued import read_cued
from rolandic.core.signal.features.fft import Fft
from rolandic.core.signal.inputs import Break, Chunk, Gap, Marker
from tests.decoding.planted import planted_recording


@pytest.fixture
def recording():
    """Six cues of 240 samples, at rows 320, 640 and so on."""
    return planted_recording(each=3)


def spans(data):
    return [(trial.segment, trial.cue, trial.start, trial.stop) for trial in data.trials]


def test_a_trial_runs_from_half_a_second_after_its_cue_to_the_end_or_as_asked(recording):
    assert spans(read_cued([recording]))[0] == (0, 320, 400, 560)
    assert spans(read_cued([recording], interval_s=(0.25, 1.0)))[0] == (0, 320, 360, 480)


def test_a_cue_with_no_length_lasts_four_seconds_or_until_the_next(recording):
    cues = [("left", 320), ("right", 640), ("left", 1700)]
    markers = tuple(Marker(label=label, row=row) for label, row in cues)
    stops = [trial.stop for trial in read_cued([replace(recording, markers=markers)]).trials]
    assert stops == [640, 1280, recording.n_samples]


def test_a_short_gap_moves_later_cues_along_the_sample_clock(recording):
    data = read_cued([replace(recording, faults=((600, Gap(n_samples=5)),))])
    assert [trial.cue for trial in data.trials[:3]] == [320, 645, 965]
    np.testing.assert_array_equal(
        data.segments[0].samples_uv[645], recording.read(640, 641).values[0]
    )


def test_no_trial_spans_a_break(recording):
    data = read_cued([replace(recording, faults=((800, Break(reason="stall")),))])
    assert spans(data)[:2] == [(0, 320, 400, 560), (1, 160, 240, 400)]
    assert re.search(r"\b1\b.*\b6\b.*planted", data.warnings[0])


def test_recordings_are_joined_on_shared_channels_at_one_rate(recording):
    other = planted_recording(channels=("C4", "C3", "Oz"), rate_hz=250, each=3)
    data = read_cued([recording, other])
    assert (data.channels, data.info.rate_hz) == (("C3", "C4"), 160)
    assert spans(data)[6] == (1, 320, 400, 560)
    assert any("250" in warning and "160" in warning for warning in data.warnings)
    feature = Fft(channels=["C3"], centres_hz=[12.5])
    resampled, native = data.values([feature])[6], read_cued([other]).values([feature])[0]
    np.testing.assert_allclose(resampled, native, rtol=0.03, atol=0.02)


def test_a_trial_with_an_artefact_is_marked(recording):
    values = recording.read(0, recording.n_samples).values.copy()
    values[1080:1160] += 2000 * np.sin(np.arange(80) / 6)[:, None]
    moved = replace(recording, read=lambda a, b: Chunk(values[a:b], np.arange(a, b) / 160))
    assert [trial.artefact for trial in read_cued([moved]).trials[:3]] == ["", "", "movement"]
