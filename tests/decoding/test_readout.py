import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import Ridge

from rolandic.core.decoding.classes import class_positions
from rolandic.core.decoding.readout import AdaptiveReadout, fit_readout, with_held_out_gain

POSITIONS = class_positions(("left", "right"))


def trials_at(positions, pattern, rng, shift=0.0):
    """Return each trial's (hops, features): its target's pattern, slow noise and fast noise."""
    pattern = np.array(pattern, dtype=float)
    return [
        position * pattern
        + shift
        + 0.5 * rng.normal(size=len(pattern))
        + rng.normal(size=(40, len(pattern)))
        for position in positions
    ]


def calibrated(pattern, rng, n_trials=40):
    labels = np.arange(n_trials) % 2
    trials = trials_at(POSITIONS[labels, 0], pattern, rng)
    return AdaptiveReadout(fit_readout(trials, labels, POSITIONS), POSITIONS)


def play(readout, positions, pattern, rng, shift=0.0):
    """Return each trial's score, adapting after it."""
    scores = []
    for position, trial in zip(positions, trials_at(positions, pattern, rng, shift), strict=True):
        scores.append(readout.control(trial).mean())
        readout.learn(trial, np.array([position]))
    return np.array(scores)


def test_without_a_ridge_the_fit_is_lda():
    labels, rng = np.arange(20) % 2, np.random.default_rng(0)
    mixing = rng.normal(size=(3, 3))
    trials = [trial @ mixing for trial in trials_at(POSITIONS[labels, 0], [1, -0.5, 0], rng)]
    control = AdaptiveReadout(fit_readout(trials, labels, POSITIONS, ridge=0), POSITIONS).control
    lda = LinearDiscriminantAnalysis().fit(np.vstack(trials), np.repeat(labels, 40))
    ratio = control(trials[0])[:, 0] / lda.decision_function(trials[0])
    np.testing.assert_allclose(ratio, abs(ratio[0]), rtol=1e-6)


@pytest.mark.parametrize("n_features", [5, 200])
def test_the_fit_is_ridge_regression_with_fewer_or_more_features_than_hops(n_features):
    labels, rng = np.arange(4) % 2, np.random.default_rng(6)
    trials = trials_at(labels, np.ones(n_features), rng)
    readout = fit_readout(trials, labels, POSITIONS, ridge=0.5)
    z = (np.vstack(trials) - readout.centre) / readout.scale
    expected = Ridge(alpha=0.5 * len(z)).fit(z, np.repeat(POSITIONS[labels, 0], 40)).coef_
    assert np.corrcoef(readout.weights[0], expected)[0, 1] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("strength", [0, 0.3, 2])
def test_trial_means_have_an_rms_of_one_whatever_the_skill(strength):
    rng, pattern = np.random.default_rng(1), [strength, -strength, 0]
    scores = play(calibrated(pattern, rng), rng.choice([-1.0, 1.0], 400), pattern, rng)
    assert np.sqrt(np.mean(scores**2)) == pytest.approx(1, abs=0.2)


def test_a_shift_is_centred_away_however_uneven_the_targets():
    rng, pattern = np.random.default_rng(2), [1, -1, 0]
    positions = rng.choice([-1.0, 1.0], 400, p=[0.15, 0.85])
    scores = play(calibrated(pattern, rng), positions, pattern, rng, shift=np.array([3, 0, 1]))
    assert scores[:3].mean() > 1.3
    left, right = (scores[100:][positions[100:] == side].mean() for side in (-1, 1))
    assert left == pytest.approx(-right, abs=0.15)


def test_lms_follows_a_pattern_that_moves_to_another_feature():
    rng = np.random.default_rng(3)
    readout, positions = calibrated([1, 0, 0], rng), rng.choice([-1.0, 1.0], 150)
    hits = np.sign(play(readout, positions, [0, 0, 1], rng)) == positions
    assert hits[-50:].mean() > 0.9
    assert np.abs(readout.weights[0]).argmax() == 2


def test_graded_targets_keep_their_order_and_their_centre():
    rng, pattern = np.random.default_rng(4), [3, -3, 0]
    positions = rng.choice([-1, -0.5, 0, 0.5, 1], 300)
    scores = play(calibrated(pattern, rng), positions, pattern, rng)
    assert np.polyfit(positions, scores, 1) == pytest.approx([1, 0], abs=0.07)


def test_held_out_trials_correct_the_gain_of_an_overfitted_readout():
    labels, rng = np.arange(20) % 2, np.random.default_rng(5)
    readout = fit_readout(trials_at(labels, np.zeros(60), rng), labels, POSITIONS)
    means = np.mean(trials_at(np.zeros(400), np.zeros(60), rng), axis=1)
    controls = AdaptiveReadout(readout, POSITIONS).control(means)
    readout = with_held_out_gain(readout, controls[:200], np.arange(200) % 2, POSITIONS)
    corrected = AdaptiveReadout(readout, POSITIONS).control(means[200:])
    assert np.sqrt(np.mean(controls**2)) < 0.7
    assert np.sqrt(np.mean(corrected**2)) == pytest.approx(1, abs=0.15)


def test_constant_features_give_a_control_of_zero():
    readout = fit_readout([np.ones((5, 3))] * 4, np.arange(4) % 2, POSITIONS)
    assert AdaptiveReadout(readout, POSITIONS).control(np.ones(3)) == 0
