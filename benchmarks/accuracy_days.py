"""Learning across days: python -m benchmarks.accuracy_days FOLDER

FOLDER holds data set 2b of BCI Competition IV cut into trials, as B0101T.mat to B0405E.mat: `data`
is samples × channels × trials at 250 Hz, and `label` 1 for left or 2 for right. A day's trials are
laid end to end. Day 1 calibrates, and days 2 to 5 are scored.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
from joblib import Parallel, delayed
from pyriemann.estimation import Covariances
from scipy.io import loadmat

from benchmarks.accuracy_peers import band_passed, recentred_hits
from rolandic.core import api
from rolandic.core.decoding.model import load_model

RATE_HZ, CUE_S = 250, 3.9
CHANNELS = ["C3", "Cz", "C4"]
METHODS = ("frozen", "unsupervised", "supervised", "daily", "prior", "prior-unsupervised", "peer")


def read_days(paths: Sequence[Path]) -> tuple[np.ndarray, np.ndarray]:
    """Return (trials, channels, samples) in µV, and each trial's class from 0."""
    days = [loadmat(path) for path in paths]
    labels = np.concatenate([day["label"].ravel() for day in days]).astype(int) - 1
    return np.concatenate([day["data"].transpose(2, 1, 0) for day in days]), labels


def as_file(paths: Sequence[Path], path: Path) -> Path:
    trials, labels = read_days(paths)
    raw = mne.io.RawArray(np.hstack(trials) * 1e-6, mne.create_info(CHANNELS, RATE_HZ, "eeg"))
    onsets_s = np.arange(len(labels)) * trials.shape[2] / RATE_HZ
    raw.set_annotations(mne.Annotations(onsets_s, CUE_S, np.array(["left", "right"])[labels]))
    raw.save(path)
    return path


def score(paths: Sequence[Path], method: str) -> float:
    """Return the per cent of the cues of days 2 to 5 that were hit."""
    n_cues = len(read_days(paths[1:])[1])
    with TemporaryDirectory() as folder, mne.use_log_level("error"):
        if method == "peer":
            days = [read_days([path]) for path in paths]
            oas = Covariances("oas").fit_transform
            cut = [(oas(band_passed(x, RATE_HZ)[..., 125:975]), y) for x, y in days]
            return 100 * sum(recentred_hits(cut[:1], day) for day in cut[1:]) / n_cues
        later = as_file(paths[1:], Path(folder, "later_raw.fif"))
        if method.startswith("prior"):
            adapt = method.partition("-")[2] or "supervised"
            return 100 * api.replay(later, model="prior", adapt=adapt).hits / n_cues
        model = api.calibrate([as_file(paths[:1], Path(folder, "first_raw.fif"))]).model
        if method != "daily":
            adapt = "off" if method == "frozen" else method
            return 100 * api.replay(later, model=model, adapt=adapt).hits / n_cues
        hits = 0
        for number, path in enumerate(paths[1:]):
            day = as_file([path], Path(folder, f"{number}_raw.fif"))
            summary = api.run(str(day), task="cursor", model=model, data_dir=folder)
            hits, model = hits + summary.hits, load_model(summary.model)
        return 100 * hits / n_cues


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    names = sorted({path.name[:3] for path in arguments.folder.glob("B0*.mat")})
    subjects = [sorted(arguments.folder.glob(f"{name}*.mat")) for name in names]
    print(f"| Method | {' | '.join(names)} | Mean |\n|---|{'---|' * (len(names) + 1)}")
    for method in arguments.only:
        scores = Parallel(arguments.jobs)(delayed(score)(paths, method) for paths in subjects)
        cells = " | ".join(f"{value:.1f}" for value in (*scores, np.mean(scores)))
        print(f"| {method} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
