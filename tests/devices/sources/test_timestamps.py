"""Loss and jumps told from timestamps, for each way in which senders stamp."""

import numpy as np
import pytest

from rolandic.core.devices.sources.monitors import TimestampMonitor
from rolandic.core.signal.inputs import Gap

RATE_HZ = 250
N = np.arange(15_000)


def faults(stamps_s, block=50):
    monitor = TimestampMonitor(RATE_HZ)
    return [
        (start + row, fault)
        for start in range(0, len(stamps_s), block)
        for row, fault in monitor.push(stamps_s[start : start + block], waited_s=0.2)
    ]


def stamped_by_chunk(ends_s, size):
    """LSL counts back from the stamp of a chunk's last sample."""
    return (ends_s[:, None] - np.arange(size)[::-1] / RATE_HZ).ravel()


def hiccups(rng, count):
    return rng.exponential(1e-4, count) + rng.exponential(0.02, count) * (rng.random(count) < 0.02)


LOSSLESS = {
    "a rate that is a little off": lambda rng: 1.7e9 + N / 250.3,
    "a rate that is half the stated one": lambda rng: N / 125,
    "stamps rounded to the millisecond": lambda rng: np.round(N / 256, 3),
    "noise of over a period": lambda rng: N / 250 + rng.normal(0, 0.005, len(N)),
    "samples stamped in bursts": lambda rng: N // 125 / 2 + N % 125 * 1e-5,
    "bursts with one stamp": lambda rng: N // 10 / 25,
    "samples stamped on a busy computer": lambda rng: np.maximum.accumulate(
        N / 250 + hiccups(rng, len(N))
    ),
    "jittered chunks": lambda rng: stamped_by_chunk(N[:1500] / 25 + rng.random(1500) / 10, 10),
    "chunks from a loop that sleeps": lambda rng: stamped_by_chunk(
        np.cumsum(0.04 + hiccups(rng, 1500)), 10
    ),
    "chunks at twenty times real time": lambda rng: stamped_by_chunk(N[:1500] / 500, 10),
}


@pytest.mark.parametrize("sender", LOSSLESS)
def test_a_lossless_sender_gives_no_fault(sender):
    for seed in range(10):
        assert faults(LOSSLESS[sender](np.random.default_rng(seed))) == []


def test_the_wait_for_a_burst_is_no_jump_but_a_missing_burst_is():
    stamps_s = N // 300 * 1.2 + N % 300 * 1e-5
    assert faults(stamps_s, block=300) == []
    assert [row for row, _ in faults(np.delete(stamps_s, slice(900, 1200)), block=300)] == [900]


@pytest.mark.parametrize("packet", [1, 10])
@pytest.mark.parametrize(
    ("stamps_s", "missed"),
    [
        (N / 250, 0),
        (1.7e9 + N / 249.7, 0),
        (N / 2500, 0),
        (N / 250 + np.random.default_rng(0).uniform(-4e-4, 4e-4, len(N)), 0.1),
    ],
)
def test_five_percent_of_loss_is_found_where_it_happened(stamps_s, missed, packet):
    kept = np.repeat(np.random.default_rng(1).random(len(N) // packet) > 0.05, packet)
    missing = np.diff(N[kept]) - 1
    true = {(row + 1, Gap(n_samples=missing[row])) for row in np.flatnonzero(missing)}
    found = set(faults(stamps_s[kept]))
    assert found <= true and len(found) >= (1 - missed) * len(true)


def test_whole_chunks_lost_by_a_steady_sender_that_stamps_on_arrival_are_found():
    rng = np.random.default_rng(2)
    ends_s = (N[:1500] / 25 + rng.uniform(0, 3e-4, 1500))[rng.random(1500) > 0.05]
    lost = sum(gap.n_samples for _, gap in faults(stamped_by_chunk(ends_s, 10)))
    assert lost == pytest.approx(10 * (1500 - len(ends_s)), rel=0.1)


@pytest.mark.parametrize("jump_s", [-1.7e9, -2, 0.3011, 5, 3600])
def test_a_jump_either_way_is_one_break(jump_s):
    ((row, fault),) = faults(1.7e9 + N / 250 + jump_s * (N >= 7010))
    assert row == 7010 and fault.kind == "break"
    assert f"{abs(jump_s + 1 / 250):.1f} s" in fault.reason
