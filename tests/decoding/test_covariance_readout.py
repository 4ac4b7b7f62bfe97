"""The read-out of `auto`, on covariances in which a target changes the power of one source."""

import numpy as np
import pytest
from pydantic import ValidationError

from rolandic.core.decoding.covariance_readout import CovarianceReadout
from rolandic.core.signal.features.covariance import Covariance, to_vectors

FEATURE = Covariance(channels=list("abcdef"), bands_hz=[(8, 13)])
POSITIONS = np.array([[-1.0], [1.0]])
USUAL, OTHER = np.array([1.0, -1, 0, 0, 0, 0]), np.array([0, 0, 1.0, -1, 0, 0])


def trial(rng, target, pattern, effect=0.25):
    spread = np.exp(effect * target * pattern + 0.15 * rng.normal(size=6))
    x = spread[:, None] * rng.normal(size=(12, 6, 16))
    return to_vectors(x @ x.swapaxes(1, 2) / 16)


def started(rng):
    rest, prior = trial(rng, 0, USUAL), to_vectors(np.diag(USUAL))[None] * 0.35
    return CovarianceReadout.centred_on(FEATURE, lambda: [rest], np.zeros(1), prior, POSITIONS)


def play(targets, pattern, seed=0, **effect):
    """Return the read-out, and each trial's mean control before it was learnt from."""
    rng = np.random.default_rng(seed)
    readout, controls = started(rng).start(POSITIONS), []
    for target in targets:
        hops = trial(rng, target, pattern, **effect)
        controls.append(readout.control(hops).mean())
        readout.learn(hops, np.array([float(target)]))
    return readout, np.array(controls)


def coin(n, right=0.5):
    return np.where(np.random.default_rng(1).random(n) < right, 1, -1)


@pytest.mark.parametrize("pattern", [USUAL, OTHER, -USUAL], ids=["usual", "stranger", "reverse"])
def test_a_persons_own_trials_overrule_the_prior(pattern):
    _, controls = play(targets := coin(80), pattern)
    assert np.mean(np.sign(controls) == targets, where=np.arange(80) >= 24) >= 0.85


def test_noise_scores_at_chance():
    hits = [np.sign(play(coin(100), USUAL, seed, effect=0)[1]) == coin(100) for seed in range(10)]
    assert np.mean(hits) == pytest.approx(0.5, abs=0.05)


def test_a_class_that_comes_four_times_as_often_does_not_move_the_boundary():
    _, controls = play(targets := coin(300, right=0.8), USUAL)
    left, right = (controls[100:][targets[100:] == target].mean() for target in (-1, 1))
    assert right == pytest.approx(-left, abs=0.25) and 0.6 < right < 1.2


def test_small_targets_give_a_small_control_and_do_not_raise_the_gain():
    targets = np.concatenate([coin(60), 0.3 * coin(150)])
    _, controls = play(targets, USUAL, effect=0.4)
    assert 0.15 < np.mean((controls * np.sign(targets))[-50:]) < 0.45


def test_saved_it_gives_the_same_control_and_its_bars_add_up_to_that():
    readout, _ = play(coin(10), USUAL)
    again = CovarianceReadout.model_validate_json(readout.frozen().model_dump_json())
    window = trial(np.random.default_rng(5), 1, USUAL)
    assert np.array_equal(again.start(POSITIONS).control(window), readout.control(window))
    shown = [readout.gained_weights @ readout.z_scores(hop) for hop in window]
    assert np.ptp(shown - readout.control(window)) < 1e-9


def test_with_a_step_of_zero_no_weight_moves():
    rng = np.random.default_rng(0)
    stored = started(rng).replace(step=0)
    readout = stored.start(POSITIONS)
    readout.learn(trial(rng, 1, USUAL), np.ones(1))
    assert readout.frozen().filters.weights == stored.filters.weights


@pytest.mark.parametrize(
    "damage", [{"centre": [0.0]}, {"n_channels": 5}, {"references": [(-np.eye(6)).tolist()]}]
)
def test_a_damaged_one_is_refused(damage):
    with pytest.raises(ValidationError):
        started(np.random.default_rng(0)).replace(**damage)
