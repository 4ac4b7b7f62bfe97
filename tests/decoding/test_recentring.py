import numpy as np
import pytest
from pyriemann.tangentspace import tangent_space
from scipy.linalg import fractional_matrix_power

from rolandic.core.decoding.recentring import Reference, regularised
from rolandic.core.signal.features.covariance import channel_blocks, to_matrices, to_vectors

ALL = np.ones((2, 4), dtype=bool)


def covariances(n, seed, samples=30):
    """Return (n, 2, 4, 4) of correlated channels."""
    mixing = np.eye(4) + 0.5 * np.random.default_rng(0).normal(size=(2, 4, 4))
    x = mixing @ np.random.default_rng(seed).normal(size=(n, 2, 4, samples))
    return x @ x.swapaxes(-1, -2) / samples


def test_near_the_reference_x_is_the_tangent_vector_with_half_its_trace():
    mean, near = covariances(2, 1, samples=100_000)
    tangent = to_matrices(tangent_space(near[:1], mean[0]))[0]
    expected = to_vectors(tangent - np.trace(tangent) / 8 * np.eye(4))
    assert Reference(mean, ALL).mean_x(to_vectors(near)[None])[0] == pytest.approx(
        expected, abs=3e-4
    )


@pytest.mark.parametrize("present", [ALL, ALL & [True, False, True, True]])
def test_the_quick_scores_are_the_weighted_sums_of_x(present):
    reference, windows = Reference(covariances(1, 1)[0], present), to_vectors(covariances(5, 2))
    weights = np.random.default_rng(3).normal(size=(3, 2, 10))
    expected = np.sum(weights * reference.mean_x(windows), axis=2).T
    assert reference.scorer(weights)(windows).mean(axis=0) == pytest.approx(expected)


def test_the_reference_moves_along_the_geodesic():
    start, end = covariances(2, 1)
    power = np.linalg.solve(start[0], regularised(end[0]))
    expected = start[0] @ fractional_matrix_power(power, 0.3)
    assert Reference(start, ALL).moved(to_vectors(end), 0.3).matrices[0] == pytest.approx(expected)


def test_a_missing_channel_has_no_say_and_does_not_fade_from_the_reference():
    mean = covariances(1, 1, samples=10_000)[0]
    reference, dead = Reference(mean, ALL & [True, False, True, True]), mean.copy()
    dead[:, 1], dead[:, :, 1] = 0, 0
    assert reference.mean_x(to_vectors(dead)[None]) == pytest.approx(0, abs=1e-9)
    assert reference.moved(to_vectors(dead), 1).matrices == pytest.approx(mean, rel=0.05, abs=0.05)


@pytest.mark.parametrize("n_channels", [1, 24, 25, 47, 64, 129, 1024])
def test_blocks_cover_every_channel(n_channels):
    blocks = channel_blocks(n_channels)
    assert {*blocks.ravel()} == {*range(n_channels)} and blocks.shape[1] <= 24
