import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rolandic.core.signal.hops import HopCutter, hop_end
from rolandic.core.signal.stream import Channel, StreamInfo


def cutter(rate_hz=160.0):
    channels = (Channel(label="C3"), Channel(label="n", kind="counter"), Channel(label="C4"))
    return HopCutter(StreamInfo(name="test", rate_hz=rate_hz, channels=channels))


def ramp(start, stop):
    return np.repeat(np.arange(start, stop, dtype=float)[:, None], 3, axis=1)


@given(st.integers(20, 50_000), st.integers(0, 10**7))
def test_a_hop_ends_at_the_sample_nearest_its_time(rate, index):
    assert hop_end(index, float(rate)) == (index * rate + 10) // 20


def test_a_fractional_rate_does_not_drift():
    assert hop_end(20 * 3600, 499.83) == 1_799_388


def test_hops_hold_each_sample_of_the_signal_channels_once():
    hops = cutter(250.0).push(ramp(0, 55))
    assert [hop.end_sample for hop in hops] == [13, 25, 38, 50]
    assert np.array_equal(np.concatenate([hop.samples_uv for hop in hops]), ramp(0, 50)[:, :2])


def test_a_short_gap_repeats_the_last_sample_and_keeps_the_clock_true():
    clock = cutter()
    (hop,) = clock.push(ramp(0, 3)) + clock.skip(2) + clock.push(ramp(5, 8))
    assert hop.samples_uv[:, 0].tolist() == [0, 1, 2, 2, 2, 5, 6, 7]
    assert (hop.bridged, hop.invalid, clock.lost_samples) == (2, None, 2)
    assert [clock.sample_at(row) for row in range(6)] == [0, 1, 2, 5, 6, 7]
    assert [clock.row_at(sample) for sample in (2, 3, 5, 7)] == [2, 3, 3, 5]


def test_after_a_long_gap_the_next_hop_holds_nothing_from_before():
    clock = cutter()
    clock.push(ramp(0, 11))
    assert clock.skip(17) == []
    (hop,) = clock.push(ramp(100, 105))
    assert hop.restarts
    assert hop.samples_uv.min() == 100


@pytest.mark.parametrize("garbage", [np.nan, np.inf, -1e300])
def test_a_value_that_is_no_number_is_held_and_flagged(garbage):
    values = ramp(0, 8)
    values[4, 2] = garbage
    (hop,) = cutter().push(values)
    assert hop.samples_uv[4].tolist() == [4, 3]
    assert np.argwhere(hop.invalid).tolist() == [[4, 1]]


@pytest.mark.parametrize("hz", [8, 12, 20, 30])
def test_channels_that_lag_half_a_sample_are_aligned_in_any_chunks(hz):
    channels = Channel(label="C3"), Channel(label="C1", lag_ms=4), Channel(label="railed")
    info = StreamInfo(name="Daisy", rate_hz=125, channels=channels)
    values = np.sin(2 * np.pi * hz * (np.arange(250)[:, None] / 125 - [0, 0.004, 0]))
    values[:, 2] = 187_500.02

    def aligned(n_chunks):
        clock = HopCutter(info)
        hops = [hop for part in np.array_split(values, n_chunks) for hop in clock.push(part)]
        return np.concatenate([hop.samples_uv for hop in hops])

    c3, c1, railed = aligned(1)[4:].T
    assert np.std(c3 - c1) < (0.005 if hz <= 12 else 0.06) * np.std(c3)
    assert np.std(c3) > 0.9 * np.sqrt(0.5) and (railed == 187_500.02).all()
    assert np.array_equal(aligned(1), aligned(37))
