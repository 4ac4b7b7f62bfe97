"""How well each start tells rest from one imagined hand, with no label.

    python -m benchmarks.one_handed_prior FOLDER

FOLDER holds PhysioNet's S001 to S012. Each person is scored with priors of the other eleven, by the
area under the ROC curve of their trials, re-centred on all of them and averaged over both hands.
"""

import sys
from pathlib import Path

import numpy as np
from sklearn.metrics import roc_auc_score

from rolandic.core.calibration.cued import read_cued
from rolandic.core.calibration.population import pool, read_subject
from rolandic.core.calibration.screening import screen
from rolandic.core.decoding.methods.auto import BANDS_HZ, prior_weights
from rolandic.core.decoding.methods.csp import covariance
from rolandic.core.decoding.prior.prior import one_handed
from rolandic.core.decoding.recentring import Reference, regularised
from rolandic.core.decoding.training.electrodes import motor_strip
from rolandic.core.io.readers import open_recording
from rolandic.core.signal.features.covariance import ORDER, Covariance, to_vectors
from rolandic.core.signal.sides import opposite

STARTS = ("Somatotopy", "Either fist", "This hand", "The other hand")


def areas(paths, fist, hands):
    recordings = [open_recording(path) for path in paths]
    data = screen(read_cued(recordings, "T0=rest,T1=left,T2=right", (0.5, None))).data
    channels, bands = motor_strip(data.channels), []
    for band_hz in BANDS_HZ:
        trials = data.band_passed(channels, band_hz, ORDER)
        matrices = np.array([covariance(trial.samples) for trial in trials])
        reference = Reference(
            regularised(matrices.mean(0))[None], np.ones((1, len(channels)), bool)
        )
        bands.append([reference.mean_x(one[None, None])[0] for one in to_vectors(matrices)])
    x, cues = np.hstack(bands), np.array(data.classes)[data.labels]
    feature = Covariance(channels=channels, bands_hz=BANDS_HZ)
    for side in ("left", "right"):
        sided = [one_handed(fist, hands, hand, side) for hand in (side, opposite(side))]
        priors = None, fist.replace(classes=("rest", side)), *sided
        used = cues != opposite(side)
        weights = (prior_weights(feature, ("rest", side), prior)[0] for prior in priors)
        yield [roc_auc_score(cues[used] == side, x[used] @ one) for one in weights]


def main(folder):
    people = [
        [next(folder.rglob(f"S{number:03}R{run:02}.edf")) for run in (4, 8, 12)]
        for number in range(1, 13)
    ]
    cohorts = [
        [read_subject(paths, classes) for paths in people]
        for classes in ("T0=rest,T1=fist,T2=fist", "T1=left,T2=right")
    ]
    rows = []
    for own, paths in enumerate(people):
        fist, hands = (pool(cohort[:own] + cohort[own + 1 :]) for cohort in cohorts)
        rows.append(np.mean(list(areas(paths, fist, hands.on(fist.channels))), axis=0))
    for start, area in zip(STARTS, np.mean(rows, axis=0), strict=True):
        print(f"{start}: {area:.3f}")
    gains = np.array(rows) @ [0, -1, 1, 0]
    print(
        f"This hand less either fist: {gains.mean():.3f} ± {gains.std(ddof=1) / 12**0.5:.3f} (SE)"
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
