"""Plays an EDF file over LSL at 25 times real time, in jittered chunks, with plain pylsl.

It sends volts, and stays until its standard input is closed.
"""

import sys
import threading

import mne
import numpy as np
import pylsl

SPEED = 25


def main(path, name):
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    volts, rate_hz = raw.get_data().T.astype(np.float32, order="C"), raw.info["sfreq"]
    info = pylsl.StreamInfo(name, "EEG", volts.shape[1], rate_hz, "float32", name)
    info.set_channel_labels(raw.ch_names)
    signal = pylsl.StreamOutlet(info)
    markers = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name} cues", "Markers", 1, 0, "string", name))
    print("ready", flush=True)
    signal.wait_for_consumers(60)
    start_s, rng = pylsl.local_clock(), np.random.default_rng(0)
    cues, row = list(raw.annotations), 0
    while row < len(volts):
        chunk = volts[row : row + rng.integers(1, 60)]
        row += len(chunk)
        # As a presenter that knows its schedule does, announce each cue ahead of its time.
        while cues and cues[0]["onset"] < row / rate_hz + 20:
            cue = cues.pop(0)
            markers.push_sample([cue["description"]], start_s + cue["onset"])
        due_s = start_s + row / rate_hz / SPEED + rng.uniform(0, 0.02)
        threading.Event().wait(due_s - pylsl.local_clock())
        signal.push_chunk(chunk, start_s + (row - 1) / rate_hz)
    sys.stdin.read()


if __name__ == "__main__":
    main(*sys.argv[1:])
