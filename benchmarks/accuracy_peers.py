"""pyRiemann's two usual pipelines, on data read by MNE: nothing of Rolandic is in their path."""

from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.preprocessing import Whitening
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

PEERS = {
    "CSP + LDA": lambda: make_pipeline(CSP(6), LinearDiscriminantAnalysis()),
    "Tangent space + LR": lambda: make_pipeline(TangentSpace(), LogisticRegression()),
}


def band_passed(samples, rate_hz: float):
    return sosfilt(butter(4, (8, 30), "bandpass", fs=rate_hz, output="sos"), samples)


def read_trials(path: Path, channels: Sequence[str]):
    """Return the OAS covariances of 8 to 30 Hz, 0.5 to 4 s after each cue, and their labels."""
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    names = [name.strip(".").lower() for name in raw.ch_names]
    samples = raw.get_data([names.index(label.lower()) for label in channels], units="uV")
    rate_hz = raw.info["sfreq"]
    filtered = band_passed(samples, rate_hz)
    cues = [note for note in raw.annotations if note["description"] in ("T1", "T2")]
    starts = [round((cue["onset"] + 0.5) * rate_hz) for cue in cues]
    epochs = np.array([filtered[:, start : start + round(3.5 * rate_hz)] for start in starts])
    labels = np.array([cue["description"] for cue in cues])
    return Covariances("oas").fit_transform(epochs), labels


def peer_hits(runs, held_out: int, peer: str) -> tuple[int, int]:
    """Return the hits on one run: frozen, and refitted after each of its trials."""
    ordered = [run for number, run in enumerate(runs) if number != held_out] + [runs[held_out]]
    covariances, labels = (np.concatenate(part) for part in zip(*ordered, strict=True))
    first = len(labels) - len(runs[held_out][1])
    frozen = adapting = 0
    for trial in range(first, len(labels)):
        fitted = PEERS[peer]().fit(covariances[:trial], labels[:trial])
        right = fitted.predict(covariances[trial:]) == labels[trial:]
        adapting += int(right[0])
        if trial == first:
            frozen = int(right.sum())
    return frozen, adapting


def recentred_hits(training, test) -> int:
    """Whiten each run by its own Riemannian mean. For the tested run, that uses later trials."""
    runs = [*training, test]
    centred = [Whitening(metric="riemann").fit_transform(covariances) for covariances, _ in runs]
    labels = np.concatenate([labels for _, labels in training])
    fitted = PEERS["Tangent space + LR"]().fit(np.concatenate(centred[:-1]), labels)
    return int(np.sum(fitted.predict(centred[-1]) == test[1]))
