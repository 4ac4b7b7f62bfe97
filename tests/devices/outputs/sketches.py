"""The Arduino sketches, compiled for this machine."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent


def compiled(folder, board, sketch):
    """Return a function from the lines that a board is sent to what it says and what it does."""
    if ready := os.environ.get("ROLANDIC_TEST_SKETCHES"):  # Wine has no compiler of its own.
        program = Path(ready, f"{sketch}.exe")
    elif shutil.which("g++"):
        program = folder / f"{sketch}.exe"
        folders = [f"-I{HERE / 'arduino'}", f"-I{HERE.parents[2] / 'docs' / sketch}"]
        flags = ["-std=c++17", "-Wall", "-Wextra", "-Werror", *folders]
        subprocess.run(["g++", *flags, HERE / "arduino" / board, "-o", program], check=True)
    else:
        pytest.skip("needs g++")

    def send(lines):
        script = "".join(f"{line}\n" for line in lines)
        output = subprocess.check_output([program], input=script, text=True).splitlines()
        said = [line[5:] for line in output if line.startswith("said ")]
        assert said[0].startswith("ROLANDIC-")  # It announces itself when it starts.
        return said[1:], [list(map(int, line.split())) for line in output if line[0].isdigit()]

    return send


@pytest.fixture(scope="session")
def board(tmp_path_factory):
    return compiled(tmp_path_factory.mktemp("sketch"), "board.cpp", "servo_hand")


@pytest.fixture(scope="session")
def trigger_box(tmp_path_factory):
    send = compiled(tmp_path_factory.mktemp("sketch"), "trigger_board.cpp", "trigger_box")
    assert send(["HELLO"])[0] == ["ROLANDIC-TRIGGER 1"]
    return lambda lines: [level for (level,) in send(lines)[1]]
