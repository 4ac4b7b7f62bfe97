"""pyRiemann's usual pipeline on whole trials. No filter or decoder of Rolandic is in its path."""

from itertools import pairwise

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from benchmarks.accuracy.people import Person


def band_passed(person: Person) -> np.ndarray:
    """Filter causally from 8 to 30 Hz, starting afresh after each break."""
    sos = butter(4, (8, 30), "bandpass", fs=person.rate_hz, output="sos")
    edges = sorted({0, *person.breaks, len(person.samples_uv)})
    segments = (person.samples_uv[start:stop] for start, stop in pairwise(edges))
    return np.vstack([sosfilt(sos, segment - segment[0], axis=0) for segment in segments])


def peer_hits(person: Person, n_first: int, refit_every: int | None) -> np.ndarray:
    """Return whether each trial after the first so many was classified rightly.

    The pipeline is OAS covariances from 0.5 s after the cue to its end, the tangent space and
    logistic regression. Each fit is on all the trials so far.
    """
    filtered, labels = band_passed(person), person.labels
    spans = zip(person.onsets + round(0.5 * person.rate_hz), person.stops, strict=True)
    oas = Covariances("oas").fit_transform
    covariances = np.array([oas(filtered[start:stop].T[None])[0] for start, stop in spans])
    hits, step = [], refit_every or len(labels)
    for seen in range(n_first, len(labels), step):
        pipeline = make_pipeline(TangentSpace(), LogisticRegression())
        pipeline.fit(covariances[:seen], labels[:seen])
        hits += list(pipeline.predict(covariances[seen:][:step]) == labels[seen:][:step])
    return np.array(hits)
