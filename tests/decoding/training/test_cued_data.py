from dataclasses import replace

import numpy as np
import pytest

from rolandic.core.calibration.cued import read_cued
from rolandic.core.decoding.training.cued_data import SignalReader
from rolandic.core.signal.features.csp import BandPass
from rolandic.core.signal.features.fft import Fft
from tests.decoding.planted import planted_data, planted_recording


@pytest.fixture
def recording():
    """Six cues of 240 samples, at rows 320, 640 and so on."""
    return planted_recording(each=3)


def test_trials_whose_windows_overlap_get_the_same_values_as_alone(recording):
    data = read_cued([recording], interval_s=(0.0, 2.0))
    feature = Fft(channels=["C3"], window_s=1.0)
    alone = [replace(data, trials=(trial,)).values([feature])[0] for trial in data.trials]
    np.testing.assert_array_equal(data.values([feature]), alone)
    backwards = replace(data, trials=data.trials[::-1])
    np.testing.assert_array_equal(backwards.values([feature]), alone[::-1])


def test_a_reader_gives_any_span_in_any_order_as_the_chain_gives_the_whole():
    data = planted_data(rate_hz=1000, each=6)
    feature = BandPass(channels=("C4", "Cz"), band_hz=(8, 30))
    whole, reader = (
        data.chain(feature).push(data.segments[0].samples_uv),
        SignalReader(data, feature),
    )
    for first, stop in [(5, 9), (900, 3500), (1000, 1100), (6000, 9000), (9000, 9100), (0, 1024)]:
        np.testing.assert_array_equal(reader.read(0, first, stop), whole[first:stop])
