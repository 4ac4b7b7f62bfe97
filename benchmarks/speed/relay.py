"""A bare pylsl relay, which computes nothing: one value out for every eight samples in."""

import sys

import pylsl

if __name__ == "__main__":
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("Relay", "Control", 1, 20, "float32", "relay"))
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", sys.argv[1])[0], as_numpy=True)
    inlet.info()
    waiting = 0
    while True:
        values, _ = inlet.pull_chunk(0.05, min_samples=1)
        waiting += len(values)
        while waiting >= 8:
            outlet.push_sample([0.0])
            waiting -= 8
