"""The Arduino sketch, compiled for this machine. Each line that it is sent lasts 100 ms."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent
OPEN, FIST = [20, 20, 20, 20, 160], [120, 150, 150, 150, 30]
CLOSING = ["HELLO"] + ["POSE 100"] * 7


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    if not shutil.which("g++"):
        pytest.skip("needs g++")
    program = tmp_path_factory.mktemp("sketch") / "board.exe"
    folders = [f"-I{HERE / 'arduino'}", f"-I{HERE.parents[1] / 'docs' / 'servo_hand'}"]
    flags = ["-std=c++17", "-Wall", "-Wextra", "-Werror", *folders]
    subprocess.run(["g++", *flags, HERE / "arduino" / "board.cpp", "-o", program], check=True)

    def send(lines):
        script = "".join(f"{line}\n" for line in lines)
        output = subprocess.check_output([program], input=script, text=True).splitlines()
        said = [line[5:] for line in output if line.startswith("said ")]
        return said, [list(map(int, line.split())) for line in output if line[0].isdigit()]

    return send


def test_it_moves_only_after_the_handshake(board):
    assert board(["POSE 100"] * 3) == ([], [OPEN] * 3)
    said, angles = board(CLOSING)
    assert (said, angles[-1]) == (["ROLANDIC-HAND 1"], FIST)


def test_it_keeps_to_its_speed_and_its_travel(board):
    _, angles = board(CLOSING + ["POSE 100"] * 5 + ["POSE 50\r"] * 5 + ["POSE 0"] * 5)
    assert 20 <= np.abs(np.diff(angles, axis=0)).max() <= 23
    assert (np.min(angles, axis=0) == np.minimum(OPEN, FIST)).all()
    assert (np.max(angles, axis=0) == np.maximum(OPEN, FIST)).all()
    assert angles[17] == [70, 85, 85, 85, 95]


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
