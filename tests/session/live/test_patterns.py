"""A decoder's patterns are those of its sources, and not its filters."""

import numpy as np
import pytest

from rolandic.core.decoding.covariance_readout import CovarianceReadout
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.online.decoder import Decoder, without_channel
from rolandic.core.decoding.readout import Readout
from rolandic.core.session.live.patterns import WeightHistory, heaviest_patterns
from rolandic.core.signal.features.covariance import Covariance, to_vectors
from rolandic.core.signal.features.csp import Csp, CspBand
from rolandic.core.signal.features.fft import Fft
from rolandic.core.signal.features.plv import Plv
from rolandic.core.signal.filters import RAW

CHANNELS = ("C3", "Cz", "C4", "Pz")
MIXING = np.array([[1, 0.6, 0.1, 0.3], [0.9, 1, 0.9, 0.8], [0, 0.4, 1, 0.2], [0.1, 0.2, 0, 1]]).T
"""(channels, sources). The filter of the first source looks nothing like its pattern."""
FILTERS = np.linalg.inv(MIXING)
POSITIONS = np.array([[-1.0], [1.0]])


def covariance(first_power=1.0):
    return MIXING * [first_power, 9, 1, 1] @ MIXING.T


def model_of(feature, readout, **fields):
    return Model(
        decoder="test",
        rate_hz=160,
        channels=CHANNELS,
        classes=("left", "right"),
        preprocessing=RAW,
        features=(feature,),
        readout=readout,
        **fields,
    )


def linear(feature, weights, **fields):
    ones = np.ones(len(weights))
    readout = Readout(centre=ones, scale=ones, weights=[weights], contrast=[weights], noise=[1])
    return model_of(feature, readout, covariance=covariance(), **fields)


def patterns_of(model):
    return heaviest_patterns(WeightHistory().add(Decoder(model), 0))


def csp():
    return Csp(channels=CHANNELS, bands=[CspBand(band_hz=(8, 30), filters=FILTERS)])


def test_a_csp_filter_shows_as_its_sources_pattern_heaviest_first():
    patterns = patterns_of(linear(csp(), [-3.0, 1], selected=(2, 0)))
    assert patterns.names == ("CSP 3, 8-30 Hz", "CSP 1, 8-30 Hz")
    assert np.array([one.values for one in patterns.maps]) == pytest.approx(MIXING.T[[2, 0]])
    assert patterns.weights[0, 0] == pytest.approx(-3 * patterns.weights[0, 1])


def test_an_excluded_channel_is_in_no_pattern():
    patterns = patterns_of(without_channel(linear(csp(), [4.0, 3, 2, 1]), "Pz"))
    assert {one.electrodes for one in patterns.maps} == {CHANNELS[:3]}


def test_a_power_has_a_pattern_and_a_phase_has_only_a_weight():
    power = patterns_of(linear(Fft(channels=("Cz", "C4"), centres_hz=(10, 20)), [0.0, 1, 5, 2]))
    assert power.names[0] == "FFT C4, 10 Hz"
    assert power.maps[0].values == pytest.approx(covariance()[2] / covariance()[2].max())
    phase = patterns_of(linear(Plv(channels=("C3", "C4")), [1.0]))
    assert phase.maps == (None,) and phase.weights.shape == (1, 1)


def test_lms_finds_the_pattern_of_the_source_that_follows_the_target():
    feature = Covariance(channels=CHANNELS, bands_hz=((8, 13), (18, 26)))

    def trial(position):
        return to_vectors(np.array([covariance(), covariance(2**-position)])).reshape(1, -1)

    untrained = CovarianceReadout.centred_on(
        feature, lambda: [trial(0)] * 10, np.zeros(1), np.zeros((1, 20)), POSITIONS
    )
    decoder, history = Decoder(model_of(feature, untrained)), WeightHistory()
    history.add(decoder, 0)
    for n, position in enumerate([-1.0, 1.0] * 5, 1):
        decoder.learn(trial(position), [position])
        update = history.add(decoder, n)
    patterns = heaviest_patterns(update)
    assert patterns.names[0] == "18-26 Hz" and patterns.n_trials == tuple(range(11))
    assert patterns.maps[0].values == pytest.approx(MIXING[:, 0], abs=0.06)
    assert patterns.weights[0, 0] == 0 and patterns.weights[-1, 0] < 0, "less power is right"


def test_the_weights_start_again_when_a_model_with_other_inputs_takes_over():
    history, first = WeightHistory(), linear(csp(), [4.0, 3, 2, 1])
    history.add(Decoder(first), 0)
    assert list(history.add(Decoder(without_channel(first, "Pz")), 1).weights) == [0, 1]
    assert list(history.add(Decoder(linear(csp(), [1.0], selected=(0,))), 2).weights) == [2]
