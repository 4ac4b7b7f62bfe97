import numpy as np
import pytest
from scipy import signal

from rolandic.core.errors import InputError
from rolandic.core.signal.filters import (
    RAW,
    AnalyticFilter,
    Preprocessing,
    Preprocessor,
    SosBank,
    SosFilter,
    bandpass,
    stack_taps,
)
from rolandic.core.signal.stream import Channel, StreamInfo

SAMPLES = np.random.default_rng(0).normal(size=(400, 3)) + np.array([0, 50, -1000])


def gain(preprocessing, rate_hz, freq_hz, top_hz=40):
    tone = np.sin(2 * np.pi * freq_hz * np.arange(6 * rate_hz) / rate_hz)[:, None]
    filtered = Preprocessor(preprocessing.branch(rate_hz, top_hz), 1).push(tone)
    return np.sqrt(2) * filtered[len(filtered) // 2 :].std()


def test_sections_agree_with_scipy_started_from_the_first_sample():
    sos = signal.butter(4, 20, fs=160, output="sos")
    start = signal.sosfilt_zi(sos)[:, :, None] * SAMPLES[0]
    expected, _ = signal.sosfilt(sos, SAMPLES, axis=0, zi=start)
    np.testing.assert_allclose(SosFilter(sos, 3).push(SAMPLES), expected, atol=1e-9)


def test_each_channel_can_have_its_own_sections():
    bank = [bandpass(band_hz, 3, 160) for band_hz in ((8, 12), (12, 20), (20, 30))]
    together = SosBank([(sos, range(n, n + 1)) for n, sos in enumerate(bank)]).push(SAMPLES)
    for channel, sos in enumerate(bank):
        alone = SosFilter(sos, 1).push(SAMPLES[:, [channel]])
        np.testing.assert_array_equal(together[:, [channel]], alone)


def test_an_analytic_bank_agrees_with_scipy():
    rng = np.random.default_rng(1)
    filters = [rng.normal(size=n) + 1j * rng.normal(size=n) for n in (5, 31)]
    analytic = AnalyticFilter(stack_taps(filters)).push(SAMPLES)
    for band, taps in enumerate(filters):
        expected = signal.lfilter(taps, 1, SAMPLES - SAMPLES[0], axis=0)
        np.testing.assert_allclose(analytic[:, band], expected, atol=1e-9)


def test_a_band_that_the_rate_cannot_carry_is_refused():
    with pytest.raises(InputError, match=r"160 Hz.*110.*140 Hz"):
        bandpass((110, 140), 5, 160)


@pytest.mark.parametrize(
    ("rate_hz", "low_hz", "high_hz"),
    [(125, 125, 125), (256, 256, 256), (300, 150, 300), (512, 256, 512), (1200, 240, 400)],
)
def test_decimation_is_by_a_whole_factor(rate_hz, low_hz, high_hz):
    assert Preprocessing().branch(rate_hz, 40).rate_hz == low_hz
    assert Preprocessing().branch(rate_hz, 140).rate_hz == high_hz
    assert RAW.branch(rate_hz, 40).rate_hz == rate_hz


@pytest.mark.parametrize("rate_hz", [125, 160, 250, 300, 1000, 2048])
def test_the_rhythms_pass_and_both_mains_frequencies_do_not(rate_hz):
    for freq_hz in (8, 20, 40):
        assert gain(Preprocessing(), rate_hz, freq_hz) == pytest.approx(1, abs=0.02)
    assert gain(Preprocessing(), rate_hz, 50) < 0.001
    assert gain(Preprocessing(), rate_hz, 60) < 0.001


@pytest.mark.parametrize("rate_hz", [300, 500, 2000])
def test_nothing_folds_into_the_rhythms(rate_hz):
    folds_to_40_hz = Preprocessing().branch(rate_hz, 40).rate_hz - 40
    assert gain(Preprocessing(), rate_hz, folds_to_40_hz) < 0.001


def test_high_gamma_loses_the_harmonics_of_the_stated_mains_only():
    info = StreamInfo(name="grid", rate_hz=1200, channels=[Channel(label="1")], mains_hz=60)
    preprocessing = Preprocessing.for_stream(info)
    assert gain(preprocessing, 1200, 120, top_hz=140) < 0.001
    assert gain(preprocessing, 1200, 100, top_hz=140) == pytest.approx(1, abs=0.02)


def test_raw_changes_nothing():
    np.testing.assert_array_equal(Preprocessor(RAW.branch(1000, 40), 3).push(SAMPLES), SAMPLES)


@pytest.mark.parametrize("band_hz", [(0, 13), (13, 8), (70, 140)])
def test_a_band_that_cannot_be_had_is_refused(band_hz):
    with pytest.raises(InputError, match="band"):
        bandpass(band_hz, 2, 160)
