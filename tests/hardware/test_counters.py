import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rolandic.core.hardware.counters import CounterMonitor
from rolandic.core.hardware.profiles import load_profile
from rolandic.core.signal.inputs import Break, Gap

N = np.arange(3000)
COUNTERS = {
    "openbci-cyton": N % 256,
    "openbci-cyton-daisy": 2 * N % 256,
    "openbci-ganglion": 100 + N // 2 % 100,
    "muse": (65_500 + N // 12) % 65_536,
    "unicorn": N + 1,
}


def faults(name, counters, stamps_s=None, cuts=()):
    profile = load_profile(name)
    monitor = CounterMonitor(profile.counter, profile.rate_hz)
    found, edges = [], [0, *sorted(cuts), len(counters)]
    for start, stop in pairwise(edges):
        stamps = None if stamps_s is None else stamps_s[start:stop]
        pushed = monitor.push(np.asarray(counters[start:stop], float), stamps)
        found += [(start + row, fault) for row, fault in pushed]
    return found


@pytest.mark.parametrize("name", COUNTERS)
@given(seed=st.integers(0, 99), cuts=st.lists(st.integers(0, 2000), max_size=20))
def test_scattered_loss_is_counted_exactly_in_any_chunks_and_despite_bursts(name, seed, cuts):
    profile = load_profile(name)
    size = profile.counter.samples_per_packet
    kept = np.repeat(np.random.default_rng(seed).random(len(N) // size) > 0.05, size)
    arrivals_s = 1.7e9 + np.ceil(N / profile.rate_hz * 2) / 2
    missing = np.diff(N[kept]) - 1
    expected = [(row + 1, Gap(n_samples=missing[row])) for row in np.flatnonzero(missing)]
    assert faults(name, COUNTERS[name][kept], arrivals_s[kept], cuts) == expected


@pytest.mark.parametrize("lost", [256, 259, 512])
def test_timestamps_reveal_whole_turns_of_the_counter(lost):
    n = np.delete(N, slice(1000, 1000 + lost))
    assert faults("openbci-cyton", n % 256, n / 250) == [(1000, Gap(n_samples=lost))]


def test_samples_that_were_only_held_up_are_not_lost():
    arrivals_s = np.where((N >= 1000) & (N < 1256), 1256, N) / 250
    assert faults("openbci-cyton", N % 256, arrivals_s) == []


@pytest.mark.parametrize("cuts", [(), (3,), (2, 3, 4)])
def test_a_daisy_that_repeats_a_number_has_lost_nothing(cuts):
    counters = [0, 2, 2, 6, 8, 12]
    assert faults("openbci-cyton-daisy", counters, cuts=cuts) == [(5, Gap(n_samples=1))]


def test_the_older_ganglion_firmware_has_a_single_sample_numbered_zero():
    turn = [0, *np.repeat(np.arange(101, 201), 2)]
    assert faults("openbci-ganglion", turn * 3) == []


@pytest.mark.parametrize(
    ("jump_s", "named"), [(-60, "back.* 60.0 s"), (3600, "forward.* 3600.0 s")]
)
def test_a_clock_that_is_set_is_a_break_and_no_loss(jump_s, named):
    ((row, fault),) = faults("openbci-cyton", N % 256, N / 250 + jump_s * (N >= 700))
    assert row == 700 and re.search(named, fault.reason)


def test_a_counter_that_starts_again_is_a_break():
    ((row, fault),) = faults("unicorn", N % 2000, N / 250)
    assert row == 2000 and isinstance(fault, Break)
