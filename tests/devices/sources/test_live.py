"""The live source on drivers that misbehave."""

import threading

import numpy as np
import pytest

from rolandic.core.devices.sources import live
from rolandic.core.devices.sources.cues import MarkerChannelCues
from rolandic.core.devices.sources.driver import POLL_S, Driver
from rolandic.core.errors import RunError
from rolandic.core.hardware.boards import find_board
from rolandic.core.hardware.profiles import Profile
from rolandic.core.signal.describe import describe_stream
from rolandic.core.signal.inputs import Break, Gap, Marker
from rolandic.core.signal.stream import StreamOverrides
from tests.devices.sources.peers import Log
from tests.waiting import wait_for

pytestmark = pytest.mark.slow


class ScriptedDriver(Driver):
    """Gives some seconds of C3 and a marker channel at once, and then does as it is told."""

    def __init__(self, seconds, then):
        values = np.zeros((100 * seconds, 2))
        values[50::100, 1] = np.arange(1, seconds + 1)
        stamps_s = np.arange(len(values)) / 100
        self._blocks = zip(np.split(values, seconds), np.split(stamps_s, seconds), strict=True)
        self._then = then
        self.drained, self.released = threading.Event(), threading.Event()

    def describe(self, overrides, first_values):
        return describe_stream("amp", 100, 2, labels=["C3", "Trigger"], overrides=overrides)

    def pull(self):
        if not (rows := next(self._blocks, None)):
            self.drained.set()
            self._then()
        return rows

    def recover(self, silent_s):
        return False

    def release(self):
        self.released.set()


def opened(driver, cues=None):
    return Log(live.LiveSource(driver, Profile(), StreamOverrides(), cues))


def test_a_driver_that_crashes_ends_the_run_after_its_last_sample():
    driver = ScriptedDriver(3, then=lambda: 1 / 0)
    log = opened(driver)
    with pytest.raises(RunError, match=r"amp.*ZeroDivisionError"):
        log.until(lambda: False)
    assert log.rows == 300
    wait_for(driver.released.is_set)


def test_a_driver_that_hangs_does_not_hold_up_closing():
    freed = threading.Event()
    driver = ScriptedDriver(1, then=freed.wait)
    source = opened(driver).source
    wait_for(driver.drained.is_set)
    source.close()
    assert not driver.released.is_set()
    freed.set()
    wait_for(driver.released.is_set)


def test_a_driver_that_blocks_is_a_stall():
    freed = threading.Event()
    log = opened(ScriptedDriver(1, then=freed.wait))
    log.until(lambda: log.of(Break)).source.close()
    freed.set()
    [(row, stall)] = log.placed(Break)
    assert row == 100 and '"amp"' in stall.reason


def test_an_overrun_is_a_gap_and_later_cues_keep_their_rows(monkeypatch):
    monkeypatch.setattr(live, "_RING_S", (2.995, 2.995))
    driver = ScriptedDriver(10, then=lambda: threading.Event().wait(POLL_S))
    log = opened(driver, MarkerChannelCues(""))
    wait_for(driver.drained.is_set)
    log.until_rows(300).source.close()
    assert log.placed(Gap) == [(0, Gap(n_samples=700))]
    assert [(m.row, m.label) for m in log.of(Marker)] == [(50, "8"), (150, "9"), (250, "10")]


def test_closing_waits_for_as_long_as_a_driver_needs_to_let_go():
    driver = ScriptedDriver(1, then=lambda: threading.Event().wait(POLL_S))
    driver.release_s = find_board("muse_2").release_s
    driver.release = lambda: threading.Event().wait(1) or driver.released.set()
    opened(driver).source.close()
    assert driver.released.is_set()
