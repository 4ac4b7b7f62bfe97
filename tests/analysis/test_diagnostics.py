from dataclasses import replace

import numpy as np
import pytest

from rolandic.core.analysis.diagnostics import diagnose
from rolandic.core.calibration.validation import MappedTrials
from tests.decoding.planted import CAP, planted_data


def test_the_map_finds_where_and_at_which_frequency_the_classes_differ(data):
    found = diagnose(MappedTrials(data))
    channel, freq = found.peak
    assert CAP[channel] in ("C3", "C4")
    assert 8 <= found.freqs_hz[freq] <= 20
    assert (
        found.map.r2[0].min() < -found.map.threshold and found.map.r2[1].max() > found.map.threshold
    )
    assert np.abs(found.map.r2[:, found.freqs_hz > 25]).max() < found.map.threshold


def test_labels_that_mean_nothing_stay_under_the_threshold(data):
    names = np.random.default_rng(1).permutation([trial.name for trial in data.trials])
    trials = [trial._replace(name=name) for trial, name in zip(data.trials, names, strict=True)]
    found = diagnose(MappedTrials(replace(data, trials=tuple(trials))))
    assert np.abs(found.map.r2).max() < found.map.threshold


def test_desynchronisation_follows_the_cue_on_its_own_side(data):
    found = diagnose(MappedTrials(data))
    left, right = found.erd_db.mean[:, 0, 0]
    during, before = abs(found.times_s - 0.9) < 0.2, found.times_s < -0.8
    assert (right - left)[during].min() > 3
    assert (right - left)[before].max() < 3


def test_spectra_are_in_squared_microvolts_per_hertz():
    """Far above the rhythm there is only white noise, of 4 µV² over 80 Hz."""
    found = diagnose(MappedTrials(planted_data(channels=("C3", "C4"))))
    level_db = found.spectra_db.mean[..., found.freqs_hz > 32].mean()
    assert level_db == pytest.approx(10 * np.log10(4 / 80), abs=1)
