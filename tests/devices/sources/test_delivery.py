import numpy as np
import pytest

from rolandic.core.devices.sources.monitors import STALL_S, BurstMonitor, DeliveryMonitor

RATE_HZ = 250


def advice(arrivals_s, n_rows, n_lost=0):
    monitor, waits_s = DeliveryMonitor("amp", RATE_HZ), np.diff(arrivals_s, prepend=0)
    pushes = zip(arrivals_s, waits_s, strict=True)
    return [notice.text for times_s in pushes for notice in monitor.push(n_rows, n_lost, *times_s)]


def test_advice_is_given_once_and_only_when_it_is_due():
    ticks = np.arange(1, 500)
    assert advice(ticks * 0.04004 + np.random.default_rng(0).random(499) * 0.04, 10) == []
    (wrong_rate,) = advice(ticks * 10 / 256, 10)
    assert all(named in wrong_rate for named in ("250", "256.0", "rate_hz="))
    (bursts,) = advice(ticks * 0.5, 125)
    assert "500 ms" in bursts and "FTDI" in bursts
    (loss,) = advice(ticks * 0.08, 19, n_lost=1)[:1]
    assert " 5 %" in loss


@pytest.mark.parametrize(
    ("arrivals", "stall_s"),
    [
        pytest.param([(0.04, 10)] * 20, 1.0, id="steady"),
        pytest.param([(0.5, 125)] * 3, 1.0, id="short bursts"),
        pytest.param([(1.2, 1), (0.01, 299)] * 3, 1.7, id="long bursts, each in two parts"),
        pytest.param([(0, 300)], 1.7, id="the first of them"),
        pytest.param([(0.04, 10)] * 20 + [(3, 10)], 1.0, id="a wait that lost samples"),
        pytest.param([(3, 750)] + [(0.04, 10)] * 10, 1.0, id="steady again after a backlog"),
        pytest.param([(0.04, 200)] * 20, 1.0, id="ahead of real time"),
        pytest.param([(60, 15_000)] * 2, 5.5, id="too far apart"),
    ],
)
def test_a_silence_is_a_stall_once_the_last_burst_no_longer_explains_it(arrivals, stall_s):
    monitor, now_s = BurstMonitor(RATE_HZ), 0.0
    for waited_s, n_rows in arrivals:
        monitor.push(n_rows, now_s := now_s + waited_s, waited_s)
    assert monitor.overdue_s(stall_s) == pytest.approx(STALL_S)
