import numpy as np

from rolandic.core.decoding.training import running_ridge
from rolandic.core.decoding.training.running_ridge import RunningRidge


def taught(prior, n_trials):
    """Two channels in one band, of which the first is louder for the target at +1."""
    rng = np.random.default_rng(0)
    ridge = RunningRidge(np.eye(2)[None], 1, np.array([prior]), np.empty((0, 3)), np.empty((0, 1)))
    for target in rng.choice([-1.0, 1.0], n_trials):
        samples = rng.normal(size=(2, 30)) * [[np.exp(target / 4)], [1]]
        ridge = ridge.learning(np.cov(samples)[None], np.array([target]))
    return ridge


def test_the_weights_are_those_of_the_regression_written_out():
    prior = np.array([0.3, 0.1, -0.3])
    ridge = taught(prior, 40)
    x, y = (values - values.mean(axis=0) for values in (ridge.tangents, ridge.targets[:, 0]))
    expected_spread = np.diag([1, 0.3, 1]) / 20 + 0.5**2 * np.outer(prior, prior)
    weighted = x.T * 0.995 ** np.arange(40)[::-1]
    change = np.linalg.solve(
        weighted @ x + np.linalg.inv(expected_spread), weighted @ (y - x @ prior)
    )
    assert np.allclose(ridge.solution.weights[0], prior + change)


def test_contrary_trials_undo_the_prior_even_when_few_are_kept(monkeypatch):
    monkeypatch.setattr(running_ridge, "_KEPT_TRIALS", (10, 10))
    ridge = taught([-0.35, 0, 0.35], 100)
    assert len(ridge.tangents) == 10 and ridge.solution.weights[0, 0] > 0.5
