"""Decode a signal that your own program acquires. Here it comes from MNE.

python push_chunks.py model.json S007R12.edf
"""

import sys

import mne

from rolandic.core import api

model_file, eeg_file = sys.argv[1:]
raw = mne.io.read_raw(eeg_file, verbose="error")
samples_uv = raw.get_data(units="uV").T

engine = api.Engine(api.load_model(model_file), channels=raw.ch_names)
for start in range(0, 800, 10):
    for frame in engine.push(samples_uv[start : start + 10]):
        if frame.control is not None:
            print(f"{frame.time_s:.2f} s: {frame.control[0]:+.2f}")
