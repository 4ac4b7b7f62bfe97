import numpy as np

from rolandic.core.acquisition.delivery import DeliveryMonitor

RATE_HZ = 250


def advice(arrivals_s, n_rows, n_lost=0):
    monitor, waits_s = DeliveryMonitor("amp", RATE_HZ), np.diff(arrivals_s, prepend=0)
    pushes = zip(arrivals_s, waits_s, strict=True)
    return [notice.text for times_s in pushes for notice in monitor.push(n_rows, n_lost, *times_s)]


def test_advice_is_given_once_and_only_when_it_is_due():
    ticks = np.arange(1, 500)
    assert advice(ticks * 0.04004 + np.random.default_rng(0).random(499) * 0.04, 10) == []
    (wrong_rate,) = advice(ticks * 10 / 256, 10)
    assert all(named in wrong_rate for named in ("250", "256.0", "--rate"))
    (bursts,) = advice(ticks * 0.5, 125)
    assert "500 ms" in bursts and "FTDI" in bursts
    (loss,) = advice(ticks * 0.08, 19, n_lost=1)[:1]
    assert " 5 %" in loss
