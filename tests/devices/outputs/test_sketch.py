"""The Arduino sketches, compiled for this machine. Each line that one is sent lasts 100 ms."""

import numpy as np
import pytest

pytestmark = pytest.mark.slow

OPEN, FIST = [20, 20, 20, 20, 160, 90], [120, 150, 150, 150, 30, 90]
CLOSING = ["HELLO"] + ["POSE 100"] * 7


def test_it_moves_only_after_the_handshake(board):
    assert board(["POSE 100"] * 3) == ([], [OPEN] * 3)
    said, angles = board(CLOSING)
    assert (said, angles[-1]) == (["ROLANDIC-HAND 1"], FIST)


def test_it_keeps_to_its_speed_and_its_travel(board):
    _, angles = board(CLOSING + ["POSE 100"] * 5 + ["POSE 50\r"] * 5 + ["POSE 0"] * 5)
    assert 20 <= np.abs(np.diff(angles, axis=0)).max() <= 23
    assert (np.min(angles, axis=0) == np.minimum(OPEN, FIST)).all()
    assert (np.max(angles, axis=0) == np.maximum(OPEN, FIST)).all()
    assert angles[17] == [70, 85, 85, 85, 95, 90]


@pytest.mark.parametrize(
    "text",
    ["POSE 101", "POSE -1", "POSE 5x", "POSE 1POSE 0", "POSE 9\0", "POSE 4294967346", "x" * 99],
)
def test_it_ignores_a_damaged_line(board, text):
    assert board(["HELLO", text, text])[1] == [OPEN] * 3


@pytest.mark.parametrize("instead", ["", "POSE"])
def test_the_watchdog_opens_it_and_asks_for_a_new_handshake(board, instead):
    _, angles = board(CLOSING + [instead] * 12 + ["POSE 100"] * 2 + CLOSING)
    assert angles[7:12] == [FIST] * 5
    assert angles[12] != FIST
    assert angles[19:22] == [OPEN] * 3
    assert angles[-1] == FIST


def test_the_wrist_lifts_with_the_hand_open_and_has_a_watchdog_of_its_own(board):
    _, angles = board(["HELLO"] + ["POSE 0", "WRIST 100"] * 5 + ["POSE 0"] * 12)
    assert (angles[10], angles[-1]) == ([*OPEN[:5], 135], OPEN)


def test_the_trigger_box_stops_at_a_stop_at_the_limit_and_without_a_heartbeat(trigger_box):
    assert trigger_box(["START 1 5000", "KEEP 1", "HELLO", "STOP", "KEEP 1"]) == [1, 1, 1, 0, 0]
    assert trigger_box(["START 1 300"] + ["KEEP 1"] * 4) == [1, 1, 1, 0, 0]
    assert trigger_box(["START 1 5000"] + ["HELLO"] * 5 + ["KEEP 1"]) == [1] * 5 + [0, 0]
    assert sum(trigger_box(["START 1 30000"] + ["KEEP 1"] * 150)) == 100


@pytest.mark.parametrize("text", ["START 1", "START 1 5x", "START 1 9999999", "KEEP 2", "x" * 99])
def test_a_damaged_line_stops_the_trigger_box_and_never_starts_it(trigger_box, text):
    assert trigger_box([text, "START 1 5000", text]) == [0, 1, 0]
