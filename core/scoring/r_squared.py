"""r², the coefficient of determination: the share of a feature's variance that class explains."""

import numpy as np

from rolandic.core.signal.arrays import FloatArray, IntArray

_SHUFFLES = 200


def r_squared(values: FloatArray, labels: IntArray) -> FloatArray:
    """Return the share of the variance over trials, the first axis, that the class explains.

    For two classes that is the squared correlation, made negative where the first is lower.
    """
    return _explained(_standardised(values), labels).reshape(values.shape[1:])


def r_squared_p_value(r2: float, labels: IntArray) -> float:
    """Return the p-value of an r², by a one-way analysis of variance."""
    from scipy.special import betainc

    n_classes = labels.max() + 1
    return float(betainc((len(labels) - n_classes) / 2, (n_classes - 1) / 2, max(1 - abs(r2), 0)))


def r_squared_threshold(values: FloatArray, labels: IntArray) -> float:
    """Return the 95th percentile of max |r²| under shuffled labels: a family-wise threshold."""
    random, standardised = np.random.default_rng(0), _standardised(values)
    shuffles = (random.permutation(labels) for _ in range(_SHUFFLES))
    peaks = [np.abs(_explained(standardised, shuffled)).max() for shuffled in shuffles]
    return float(np.quantile(peaks, 0.95))


def correlation(values: FloatArray, targets: FloatArray) -> FloatArray:
    """Return Pearson's r of each column of `values` with `targets`: 0 for one that is constant."""
    x, y = values - values.mean(axis=0), targets - targets.mean()
    return np.asarray(y @ x / (np.linalg.norm(x, axis=0) * np.linalg.norm(y) + 1e-300))


def signed_r2(values: FloatArray, targets: FloatArray) -> float:
    """Return r·|r|, for `targets` that may be graded."""
    r = float(correlation(values, targets))
    return r * abs(r)


def _standardised(values: FloatArray) -> FloatArray:
    """Return (trials, values), with each column centred and of unit norm."""
    centred = (values - values.mean(axis=0)).reshape(len(values), -1)
    return np.asarray(centred / (np.linalg.norm(centred, axis=0) + 1e-9))


def _explained(standardised: FloatArray, labels: IntArray) -> FloatArray:
    members = np.eye(labels.max() + 1)[labels].T
    sums = members @ standardised
    signs = np.sign(sums[0]) if len(members) == 2 else 1
    return np.asarray(signs * (1 / members.sum(axis=1) @ sums**2))
