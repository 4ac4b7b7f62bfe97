"""Classifiers as users make them, for `decoder="tests.decoding.own.pipelines:riemann"`."""

from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline


def riemann(*last):
    return make_pipeline(Covariances("oas"), TangentSpace(), *last or [LogisticRegression()])


def mne_csp():
    return make_pipeline(CSP(2), LinearDiscriminantAnalysis())
