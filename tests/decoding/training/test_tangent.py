import numpy as np
from pyriemann.tangentspace import tangent_space

from rolandic.core.decoding.training.tangent import Whitening, strongest_filters


def covariances(count, size, jitter=0.5):
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(size, size)) @ (
        np.eye(size) + jitter * rng.normal(size=(count, size, size))
    )
    return roots @ roots.swapaxes(1, 2)


def test_tangents_are_pyriemanns_but_for_a_rotation():
    trials = covariances(6, 4)
    whitening = Whitening.of(trials.mean(axis=0))
    shrunk = trials + whitening.ridge * np.eye(4)
    ours = whitening.tangents(trials).reshape(6, -1)
    theirs = tangent_space(shrunk, shrunk.mean(axis=0))
    np.testing.assert_allclose(ours @ ours.T, theirs @ theirs.T, atol=1e-8)


def test_near_the_mean_the_filters_score_as_the_tangent_weights_do():
    trials, weights = covariances(20, 4, jitter=0.01), np.diag([1, -2, 0.5, 0]) + 0.3
    whitening = Whitening.of(trials.mean(axis=0))
    shrunk = trials + whitening.ridge * np.eye(4)
    filters = strongest_filters([weights], [whitening], 4)
    scores = sum(f.strength * np.log(f.weights @ shrunk @ f.weights) for f in filters)
    exact = np.sum(whitening.tangents(trials) * weights, axis=(1, 2))
    np.testing.assert_allclose(scores, exact, atol=0.05 * exact.std())
