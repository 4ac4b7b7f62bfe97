"""Calibrate on two runs, compare with a pyRiemann pipeline, and replay a third run.

pip install pyriemann
python calibrate_and_compare.py S007R04.edf S007R08.edf S007R12.edf
"""

import sys

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from rolandic.core import api

*training, unseen = sys.argv[1:]
# The shipped prior was learnt from these very runs, so the calibration leaves it out.
calibration = api.calibrate(training, classes="T1=left,T2=right")
pipeline = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
print(f"auto {calibration.accuracy:.0%}, pipeline {api.compare(calibration, pipeline):.0%}")

summary = api.replay(unseen, model=calibration.model)
print(f"{summary.hits} hits in {len(summary.trials)} trials")
