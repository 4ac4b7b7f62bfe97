import threading

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rolandic.core.signal.inputs import Break, Chunk, Gap
from rolandic.core.signal.ring import RingBuffer


def write(ring, count):
    rows = np.arange(ring.written, ring.written + count, dtype=float)
    ring.write(np.column_stack([rows, -rows]), rows / 10, arrived_s=rows[-1])


@given(st.lists(st.tuples(st.integers(1, 40), st.booleans()), min_size=1, max_size=30))
def test_each_row_is_read_once_in_order_or_counted_as_lost(steps):
    ring = RingBuffer(16, 2, np.float32)
    reader, inputs = ring.reader(), []
    for count, reads in steps:
        write(ring, count)
        inputs += reader.read(0) if reads else []
    row = 0
    for item in inputs + reader.read(0):
        if isinstance(item, Gap):
            row += item.n_samples
        elif isinstance(item, Chunk):
            rows = np.arange(row, row := row + len(item.values))
            assert np.array_equal(item.values, np.column_stack([rows, -rows]))
            assert np.array_equal(item.timestamps_s, rows / 10)
            assert (item.arrived_s, item.values.dtype) == (rows[-1], np.float32)
    assert row == ring.written


def test_a_slow_reader_costs_a_quick_one_nothing_and_misses_no_event():
    ring = RingBuffer(10, 2, float)
    quick, slow = ring.reader(), ring.reader()
    write(ring, 4)
    ring.post(Break(reason="stall"))
    write(ring, 4)
    assert [type(item) for item in quick.read(0)] == [Chunk, Break, Chunk]
    write(ring, 9)
    assert len(quick.read(0)[0].values) == 9
    notice, gap, stall, chunk = slow.read(0)
    assert " 7 samples" in notice.text
    assert (gap.n_samples, stall.reason, chunk.values[0, 0]) == (7, "stall", 7)
    assert (quick.overrun, slow.overrun) == (0, 7)


def test_a_write_wakes_a_waiting_reader():
    ring = RingBuffer(10, 2, float)
    reader = ring.reader()
    assert reader.read(0.01) == []
    threading.Timer(0.01, write, (ring, 3)).start()
    assert len(reader.read(timeout_s=3600)[0].values) == 3
