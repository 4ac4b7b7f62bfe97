"""A pyRiemann pipeline, from MNE's data to a live run.

pip install pyriemann
python own_pipeline.py lsl S007R04.edf S007R08.edf
"""

import sys

import mne
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from rolandic.core import api

source, *files = sys.argv[1:]
raws = [mne.io.read_raw_edf(file) for file in files]
pipeline = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
classes = {"T1": "left", "T2": "right"}
calibration = api.calibrate(raws, classes=classes, decoder=pipeline, band_hz=(8, 30), window_s=1.0)
print(calibration.model, calibration.verdict, sep="\n")
api.save_model(calibration.model, "pipeline.json")

summary = api.run(source, task="cursor", model="pipeline.json")
print(f"{summary.hits} hits in {len(summary.trials)} trials, recorded in {summary.recording}")
