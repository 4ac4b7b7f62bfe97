import numpy as np
import pytest

from rolandic.core.devices.sources.cues import CuePlacer, StampedCue
from rolandic.core.signal.inputs import Chunk, Marker, Notice

START_S = 5000.0


def place(true_s, stamps_s, cues, *, block, period_s=None, offset_s=0.0):
    """Deliver each block 1 ms after its last sample, and the cues that came before it."""
    placer, placed, waiting = CuePlacer(lambda: offset_s, period_s), [], list(cues)
    for start in range(0, len(true_s), block):
        rows = slice(start, start + block)
        arrived_s = true_s[rows][-1] + 0.001
        while waiting and waiting[0].arrived_s < arrived_s:
            placer.expect(waiting.pop(0))
        placer.extend(Chunk(stamps_s[rows, None], stamps_s[rows], arrived_s))
        placed += placer.place()
    return placed


@pytest.mark.parametrize(
    ("signal_clock_s", "cue_clock_s", "offset_s", "late_s"),
    [
        (0, 0, 0, 0.7),
        (-900, 0, 900, 0.7),
        (1.7e9, 0, 0, 0.7),
        (1.7e9, 1.7e9, 0, 0.7),
        (0, 1.7e9, 0, 0),
        (-START_S, 1.7e9, 0, 0),
    ],
)
def test_cues_hold_to_a_sample_for_half_an_hour_whatever_the_clocks(
    signal_clock_s, cue_clock_s, offset_s, late_s
):
    true_s = START_S + np.arange(450_000) / 250.25
    onsets = np.arange(1000, 449_000, 20_011)
    cues = [StampedCue("left", 0, true_s[i] + cue_clock_s, true_s[i] + late_s) for i in onsets]
    placed = place(true_s, true_s + signal_clock_s, cues, block=100, offset_s=offset_s)
    assert [marker.row for marker in placed] == pytest.approx(onsets, abs=1)


def test_a_cue_inside_a_burst_is_dated_back_from_its_end():
    true_s = START_S + np.arange(2000) / 250
    stamps_s = 1.7e9 + np.repeat(true_s[124::125], 125) + np.tile(np.arange(125), 16) * 1e-6
    cues = [StampedCue("left", 4.0, true_s[1030], true_s[1030])]
    placed = place(true_s, stamps_s, cues, block=125, period_s=1 / 250)
    assert placed == [Marker(label="left", row=1030, duration_s=4.0)]


def test_cues_from_before_the_signal_are_not_piled_on_its_first_row():
    true_s = START_S + np.arange(500) / 250
    cues = [StampedCue("left", 0, START_S - ago_s, START_S - ago_s) for ago_s in (9, 3)]
    placed = place(true_s, true_s, cues, block=10)
    assert [type(item) for item in placed] == [Notice, Notice]
    assert all("left" in notice.text for notice in placed)


@pytest.mark.parametrize("signal_clock_s", [0, 1.7e9])
@pytest.mark.parametrize(("rate_hz", "block"), [(250, 10), (2000, 1), (30_000, 600)])
def test_a_cue_that_comes_seconds_late_marks_its_own_row(rate_hz, block, signal_clock_s):
    true_s = START_S + np.arange(6 * rate_hz) / rate_hz
    onsets = {rate_hz: 2.0, 3 * rate_hz // 2: 2.4, 2 * rate_hz: 3.7}
    cues = [StampedCue("left", 0, true_s[i], true_s[i] + late_s) for i, late_s in onsets.items()]
    placed = place(true_s, true_s + signal_clock_s, cues, block=block)
    # On a clock of its own, the signal is dated by its arrival, which is 1 ms late here.
    within = 0.0011 * rate_hz if signal_clock_s else 0
    assert [marker.row for marker in placed] == pytest.approx(list(onsets), abs=within)


@pytest.mark.parametrize(("set_by_s", "expected"), [(0, Marker), (-100, Notice), (100, Notice)])
def test_a_late_cue_from_before_a_break_keeps_its_row_unless_the_clock_was_set(set_by_s, expected):
    placer, true_s = CuePlacer(lambda: 0.0, None), START_S + np.arange(500) / 250
    placer.extend(Chunk(true_s[:, None], true_s, true_s[-1]))
    placer.restart()
    placer.extend(Chunk(true_s[:50, None], true_s[:50] + 3.5 + set_by_s, true_s[49] + 3.5))
    placer.expect(StampedCue("left", 0, true_s[100], true_s[49] + 3.5))
    (placed,) = placer.place()
    assert isinstance(placed, expected) and getattr(placed, "row", 100) == 100
