import numpy as np
import pytest
from scipy import signal

from rolandic.core.errors import InputError
from rolandic.core.signals import filter_design as design

RATES_HZ = [125, 160, 500, 2048, 16_000]


def assert_filter_alike(ours, theirs, rate_hz):
    noise = np.random.default_rng(0).normal(size=2 * rate_hz)
    expected = signal.sosfilt(theirs, noise)
    np.testing.assert_allclose(signal.sosfilt(ours, noise), expected, atol=1e-8 * expected.std())


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, 8])
@pytest.mark.parametrize("band_hz", [(8, 13), (1, 40), (47, 53), (20, 62.3)])
def test_band_passes_are_scipys(band_hz, order, rate_hz):
    theirs = signal.butter(order, band_hz, "bandpass", fs=rate_hz, output="sos")
    assert_filter_alike(design.bandpass(band_hz, order, rate_hz), theirs, rate_hz)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_the_other_filters_are_scipys(rate_hz):
    theirs = signal.butter(2, 1, "highpass", fs=rate_hz, output="sos")
    assert_filter_alike(design.highpass(1, rate_hz), theirs, rate_hz)
    theirs = signal.ellip(6, 0.05, 70, 50, fs=rate_hz, output="sos")
    assert_filter_alike(design.lowpass(50, rate_hz), theirs, rate_hz)
    for order in (2, 3):
        theirs = signal.butter(order, (47, 53), "bandstop", fs=rate_hz, output="sos")
        assert_filter_alike(design.bandstop((47, 53), order, rate_hz), theirs, rate_hz)
    theirs = np.concatenate(signal.iirnotch(60, 30, rate_hz))[None]
    assert_filter_alike(design.notch(60, 2, rate_hz), theirs, rate_hz)


@pytest.mark.parametrize("band_hz", [(0, 13), (13, 8), (70, 140)])
def test_a_band_that_cannot_be_had_is_refused(band_hz):
    with pytest.raises(InputError, match="band"):
        design.bandpass(band_hz, 2, 160)
