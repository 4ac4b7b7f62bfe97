import numpy as np
import pytest

from rolandic.core.devices.sources.registry import open_source
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.io.readers import open_recording
from rolandic.core.signal.features.resting import resting_rhythm
from tests.io.made import signal_uv

RATE_HZ = 160
PAIR = ("C3", "C4")


def planted(height_db, peak_hz=11.0, duration_s=120, seed=0):
    """Two channels of 1/f noise, with a Gaussian peak on their spectrum in dB."""
    freqs_hz = np.fft.rfftfreq(duration_s * RATE_HZ, 1 / RATE_HZ).clip(0.5)
    power_db = height_db * np.exp(-(((freqs_hz - peak_hz) / 1.5) ** 2) / 2) - 10 * np.log10(
        freqs_hz
    )
    white = np.random.default_rng(seed).normal(size=(2, duration_s * RATE_HZ))
    return 50 * np.fft.irfft(np.fft.rfft(white) * 10 ** (power_db / 20)).T


@pytest.mark.parametrize(("height_db", "peak_hz"), [(5, 8.5), (10, 11), (20, 13)])
def test_a_planted_peak_is_found_at_its_height_and_frequency(height_db, peak_hz):
    rhythm = resting_rhythm(planted(height_db, peak_hz), PAIR, RATE_HZ)
    assert rhythm.smr_db == pytest.approx(height_db, abs=0.7)
    assert rhythm.mu_hz == pytest.approx(peak_hz, abs=0.3)


def test_noise_alone_has_no_peak():
    rhythms = [resting_rhythm(planted(0, seed=seed), PAIR, RATE_HZ) for seed in range(10)]
    assert [rhythm.mu_hz for rhythm in rhythms] == [None] * 10
    assert max(rhythm.smr_db for rhythm in rhythms) < 1.5


def test_gaps_artefacts_an_offset_and_the_scale_change_nothing():
    clean = planted(10)
    spoilt = 45 * clean + 50_000
    spoilt[1000:2000] = np.nan
    spoilt[5000:5500] += np.random.default_rng(1).normal(0, 50_000, (500, 2))
    expected, found = (resting_rhythm(samples, PAIR, RATE_HZ) for samples in (clean, spoilt))
    assert (found.smr_db, found.mu_hz) == pytest.approx((expected.smr_db, expected.mu_hz), abs=0.3)


def test_a_rhythm_that_the_neighbours_share_is_not_counted():
    everywhere = planted(15)[:, :1]
    samples = np.hstack([planted(0, seed=1), planted(0, seed=2)]) + everywhere
    assert resting_rhythm(samples, ("C3", "FC3", "CP3", "C1"), RATE_HZ).mu_hz is None


def test_it_needs_ten_seconds_of_c3_or_c4():
    samples = planted(10)
    assert resting_rhythm(samples, ("O1", "O2"), RATE_HZ) is None
    assert resting_rhythm(samples[: 9 * RATE_HZ], PAIR, RATE_HZ) is None
    samples[:, 0] = 0
    assert [s.electrode for s in resting_rhythm(samples, PAIR, RATE_HZ).spectra] == ["C4"]


def test_the_simulators_rhythm_is_within_its_range():
    source = open_source(SourceSettings(spec="sim"), 1)
    samples = np.vstack([source.read(0)[0].values for _ in range(400)])
    rhythm = resting_rhythm(samples, source.info.signal_labels, source.info.rate_hz)
    assert 10.3 < rhythm.mu_hz < 12.2 and rhythm.smr_db > 6


def test_mu_stays_when_the_eyes_close_and_is_not_the_occipital_alpha(public_data):
    for run in ("S001R01.edf", "S001R02.edf"):
        recording = open_recording(public_data / "eegmmidb" / "S001" / run)
        rhythm = resting_rhythm(signal_uv(recording), recording.info.signal_labels, RATE_HZ)
        assert 11 < rhythm.mu_hz < 12.5 and 5 < rhythm.smr_db < 10
