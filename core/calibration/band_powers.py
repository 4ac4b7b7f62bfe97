"""Trials' band power at each electrode, by which a calibration is screened and explained."""

from collections.abc import Sequence

import numpy as np

from rolandic.core.decoding.contract import Band
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.feature import floored_log

RHYTHMS_HZ = ((10.0, 15.0), (15.0, 30.0), (8.0, 13.0))
_ORDER = 4
_MIN_TO_AVERAGE = 5
"""Fewer channels keep their own reference, because a common average costs one of them."""


def log_powers(data: CuedData, channels: Sequence[str], band_hz: Band) -> FloatArray:
    """Return (trials, channels), against the common average."""
    averaged = len(channels) >= _MIN_TO_AVERAGE
    trials = (signal.samples for signal in data.band_passed(channels, band_hz, _ORDER))
    rereferenced = (x - averaged * x.mean(axis=1, keepdims=True) for x in trials)
    return floored_log(np.array([np.mean(x**2, axis=0) for x in rereferenced]))
