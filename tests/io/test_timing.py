import numpy as np
import pytest

from rolandic.core.io.timing import SampleTimes, typical_step
from rolandic.core.signal.rates import nominal_rate


def placed(times, times_s):
    return [marker.row for marker in times.place([(t, "cue", 0.0) for t in times_s])[0]]


@pytest.mark.parametrize("true_hz", [499.5, 500.5])
def test_markers_stay_within_a_sample_over_half_an_hour_of_drift_and_jitter(true_hz):
    rows = np.arange(900_000)
    jitter_s = np.random.default_rng(0).uniform(-0.002, 0.002, len(rows) // 10).repeat(10)
    times = SampleTimes(rows / true_hz + jitter_s, 500)
    cues = rows[1000::50_000]
    assert placed(times, cues / true_hz) == pytest.approx(cues, abs=1)
    assert (times.faults, times.rate_warnings()) == ([], [])


def test_a_rate_that_is_off_by_over_one_percent_is_reported():
    assert "490.00 Hz" in SampleTimes(np.arange(5000) / 490, 500).rate_warnings()[0]


def test_scattered_loss_is_counted_and_shifts_no_marker():
    kept = np.flatnonzero(np.random.default_rng(0).random(10_000) > 0.05)
    times = SampleTimes(kept / 250, 250)
    assert sum(gap.n_samples for _, gap in times.faults) == kept[-1] - kept[0] + 1 - len(kept)
    assert placed(times, kept[::500] / 250) == list(range(0, len(kept), 500))


def test_bursts_are_no_gaps_but_a_loss_among_them_is():
    arrivals_s = (np.arange(10_000) // 125 + 1) * 0.5 + np.arange(10_000) % 125 * 1e-5
    times = SampleTimes(arrivals_s, 250)
    assert times.faults == []
    assert placed(times, [10.2]) == pytest.approx([2550], abs=2)
    ((row, gap),) = SampleTimes(np.delete(arrivals_s, slice(5000, 5500)), 250).faults
    assert (row, gap.n_samples) == (5000, 500)


@pytest.mark.parametrize("jump_s", [-3.0, 3600.0])
def test_a_jump_in_either_direction_is_a_break(jump_s):
    times = SampleTimes(np.arange(2000) / 100 + jump_s * (np.arange(2000) >= 1000), 100)
    assert [(row, fault.kind) for row, fault in times.faults] == [(1000, "break")]
    assert placed(times, [9.5, 11 + jump_s]) == [950, 1100]


@pytest.mark.parametrize(
    ("stamps_s", "rate_hz"),
    [
        (np.round(np.arange(5000) / 512, 3), 512),
        (np.round(np.arange(5000) / 800, 3), 800),
        (np.delete(np.arange(5000), slice(5, None, 20)) / 250, 250),
        (np.arange(50_000) // 125 / 2, 250),
        (np.arange(5000) / 251 + 60 * (np.arange(5000) > 99), 251),
    ],
)
def test_the_rate_is_found_through_rounding_loss_bursts_and_pauses(stamps_s, rate_hz):
    assert nominal_rate(1 / typical_step(stamps_s)) == pytest.approx(rate_hz, rel=1e-4)
