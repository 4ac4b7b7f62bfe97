"""Playing with no calibration: python -m benchmarks.accuracy_prior FOLDER

FOLDER is as for `benchmarks.accuracy`. Each subject's three runs are played in order as one
recording, from a prior that was rebuilt without them.
"""

import argparse
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
from joblib import Parallel, delayed
from scipy.signal import lfilter

from benchmarks.accuracy import CAPS, CLASSES, find_subjects
from rolandic.core.calibration.population import pool, read_subject
from rolandic.core.decoding.prior.prior import Prior, save_prior
from rolandic.core.io.export.raw import to_raw
from rolandic.core.io.readers import open_recording
from rolandic.core.process import execute
from rolandic.core.session.settings import ReplaySettings

FIST = "T0=rest,T1=fist,T2=fist"
CASES = {
    # The classes, how it adapts, and what is shuffled.
    "unsupervised": (CLASSES, "unsupervised", ""),
    "supervised": (CLASSES, "supervised", ""),
    "off": (CLASSES, "off", ""),
    "shuffled-trials": (CLASSES, "unsupervised", "trials"),
    "shuffled-labels": (CLASSES, "supervised", "labels"),
    "noise": (CLASSES, "supervised", "samples"),
    "fist-unsupervised": (FIST, "unsupervised", ""),
    "fist-shuffled-trials": (FIST, "unsupervised", "trials"),
    "fist-supervised": (FIST, "supervised", ""),
}


def shuffled(
    raw: mne.io.BaseRaw, what: str, classes: str, rng: np.random.Generator
) -> mne.io.BaseRaw:
    """Permute the cues' labels, or whole trials with what precedes each, or all the samples."""
    if what == "samples":
        white = np.diff(raw.get_data(), prepend=0)[:, rng.permutation(raw.n_times)]
        noise = mne.io.RawArray(lfilter([1], [1, -0.9], white), raw.info)
        return noise.set_annotations(raw.annotations)
    notes, rate_hz = raw.annotations, raw.info["sfreq"]
    cues = np.flatnonzero(
        np.isin(notes.description, [pair.split("=")[0] for pair in classes.split(",")])
    )
    order = rng.permutation(len(cues))
    if what == "labels":
        notes.description[cues] = notes.description[cues[order]]
        return raw
    onsets = np.rint(notes.onset[cues] * rate_hz).astype(int)
    stops = onsets + np.rint(notes.duration[cues] * rate_hz).astype(int)
    stops = np.minimum(stops, [*onsets[1:], raw.n_times])
    pieces = [raw.get_data(start=a, stop=b) for a, b in pairwise([0, *stops])]
    # Each piece starts where the last one ended, since a step would look like an artefact.
    values = np.hstack([np.diff(pieces[i], prepend=pieces[i][:, :1]) for i in order]).cumsum(axis=1)
    ends = np.cumsum([pieces[i].shape[1] for i in order])
    starts_s, moved = (ends - (stops - onsets)[order]) / rate_hz, cues[order]
    marks = mne.Annotations(starts_s, notes.duration[moved], notes.description[moved])
    return mne.io.RawArray(values, raw.info).set_annotations(marks)


def score(paths: list[Path], prior: Prior, case: str, cap: str, seed: int) -> float:
    """Return the per cent of the trials that were hits. A void trial counts against it."""
    classes, adapt, what = CASES[case]
    with TemporaryDirectory() as folder, mne.use_log_level("error"):
        raw = mne.concatenate_raws([to_raw(open_recording(path)) for path in paths])
        raw.pick(CAPS[cap] or "all")
        raw = shuffled(raw, what, classes, np.random.default_rng(seed)) if what else raw
        raw.save(path := Path(folder, "session_raw.fif"))
        saved = str(save_prior(prior, Path(folder, "prior.json")))
        plan = ReplaySettings(path=path, model="prior", prior=saved, classes=classes, adapt=adapt)
        summary = execute(plan)
    return 100 * summary.hits / len(summary.trials)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--caps", nargs="+", choices=CAPS, default=["64"])
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    subjects, parallel = list(find_subjects(arguments.folder).values()), Parallel(arguments.jobs)
    priors: dict[str, list[Prior]] = {}
    print("| Channels | Case | Hits, % | Standard error |\n|---|---|---|---|")
    for cap, case in ((cap, case) for cap in arguments.caps for case in arguments.only):
        if (classes := CASES[case][0]) not in priors:
            cohort = parallel(delayed(read_subject)(paths, classes) for paths in subjects)
            priors[classes] = [pool(cohort[:i] + cohort[i + 1 :]) for i in range(len(cohort))]
        jobs = enumerate(zip(subjects, priors[classes], strict=True))
        scores = np.array(parallel(delayed(score)(*job, case, cap, seed) for seed, job in jobs))
        error = scores.std(ddof=1) / np.sqrt(len(scores))
        print(f"| {cap} | {case} | {scores.mean():.1f} | {error:.1f} |", flush=True)


if __name__ == "__main__":
    main()
