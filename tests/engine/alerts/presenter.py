"""An amplifier and a presenter on LSL, whose markers the test chooses."""

import threading
from contextlib import contextmanager
from itertools import count

from tests.devices.sources.peers import eeg, marker_outlet, signal_outlet, unique_name


@contextmanager
def sending(channels, labels):
    """Yield the signal's name. Its markers are "NAME cues", and come ten times a second."""
    name, stop = unique_name(), threading.Event()
    signal, markers = signal_outlet(name, channels), marker_outlet(f"{name} cues")

    def send():
        for n in count():
            if stop.wait(0.1):
                return
            signal.push_chunk(eeg(25, len(channels), seed=n))
            markers.push_sample([labels[n % len(labels)]])

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield name
    finally:
        stop.set()
        thread.join()
