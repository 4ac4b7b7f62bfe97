"""Waiting for a condition that another thread or process brings about."""

import threading
import time


def wait_for(condition, timeout_s=60.0):
    """Return the first true value of `condition()`, or fail."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not true after {timeout_s} s"
        threading.Event().wait(0.01)
    return value
