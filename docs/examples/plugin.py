"""A feature, a decoder and a source of your own.

rolandic calibrate --plugin plugin.py --source sim --decoder line-length --channels C3,Cz,C4
rolandic cursor --plugin plugin.py --source noise:250
"""

import time

import numpy as np

from rolandic.core import api


class LineLength(api.Feature):
    """How far each channel travels in a window. Its fields are stored in the model."""

    kind: str = "line-length"

    def names(self):
        return tuple(f"Line length {label}" for label in self.signals)

    def measure(self, rate_hz):
        return lambda window: np.log(np.abs(np.diff(window, axis=0)).mean(axis=0) + 1e-9)


def central_line_lengths(trials: api.TrainingTrials):
    return [LineLength(channels=[label for label in trials.channels if label.startswith("C")])]


class Noise(api.Device):
    channels = ("C3", "Cz", "C4")
    simulated = True

    def __init__(self, text):
        self.rate_hz = float(text or 250)
        self._random = np.random.default_rng()
        self._started, self._sent = time.monotonic(), 0

    def read(self):
        time.sleep(0.01)
        due = int((time.monotonic() - self._started) * self.rate_hz)
        count, self._sent = due - self._sent, due
        return self._random.normal(0, 10, (count, len(self.channels)))


api.register_feature(LineLength)
api.register_decoder("line-length", central_line_lengths)
api.register_source("noise", Noise)
