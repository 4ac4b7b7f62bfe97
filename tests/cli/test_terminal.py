"""Shells, terminals and the standard streams."""

import io
import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import redirect_stderr
from pathlib import Path
from types import SimpleNamespace

import pytest

from rolandic.app.cli.frontend import Terminal
from rolandic.app.cli.main import main
from rolandic.core import process as running
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import Started
from rolandic.core.tasks.settings import TaskSettings
from tests.commands import PROGRAM, refusal, rolandic

pytestmark = pytest.mark.slow

BRIEF = ("free", "--headless", "--duration", 1, "--json")


def test_wildcards_are_expanded_on_windows(tmp_path, monkeypatch, capsys):
    (tmp_path / "run.csv").write_text("C3,C4\n" + "1,2\n3,5\n" * 100)
    arguments = ["rolandic", "info", str(tmp_path / "r*.csv"), "--rate", "100", "--json"]
    monkeypatch.setattr(sys, "argv", arguments)
    monkeypatch.setattr("typer.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    with pytest.raises(SystemExit, match="0"):
        main()
    assert json.loads(capsys.readouterr().out)["channels"] == ["C3", "C4"]


def test_what_a_plug_in_prints_stays_out_of_the_json(sim_model, tmp_path):
    (plugin := tmp_path / "chatty.py").write_text("print('Hello')")
    result = rolandic(*BRIEF, "--model", sim_model, "--plugin", plugin)
    assert json.loads(result.out)["duration_s"] == 1
    assert "Hello" in result.err


def test_a_plug_in_that_exits_with_a_message_fails_the_command(tmp_path):
    (plugin := tmp_path / "quitter.py").write_text("import sys; sys.exit('No driver')")
    result = rolandic(*BRIEF, "--plugin", plugin)
    assert (result.status, result.err) == (1, "Error: No driver\n")


def test_a_run_goes_on_while_its_terminal_is_held_up_or_closed(sim_model, monkeypatch):
    ended, waits, execute = threading.Event(), [], running.execute

    def execute_and_tell(*arguments):
        try:
            return execute(*arguments)
        finally:
            ended.set()

    class Stuck(io.StringIO):
        def write(self, text):
            waits.append(ended.wait(60))
            raise BrokenPipeError

    monkeypatch.setattr(running, "execute", execute_and_tell)
    with redirect_stderr(Stuck()):
        summary = Terminal().run(
            RunSettings(model=str(sim_model), task=TaskSettings(trials=1), seed=1)
        )
    assert len(summary.trials) == 1
    assert set(waits) == {True}


def test_ctrl_c_early_in_a_calibration_is_named_as_the_cause(monkeypatch):
    execute = running.execute

    def interrupted(plan, link):
        link.watch = lambda update: (
            isinstance(update, Started) and signal.raise_signal(signal.SIGINT)
        )
        return execute(plan, link)

    monkeypatch.setattr(running, "execute", interrupted)
    assert "stopped too early" in refusal("calibrate", "--source", "sim", "--headless")


def test_an_operator_hears_a_runs_warnings_before_its_first_trial():
    said = rolandic("cursor", "--headless", "--trials", 1, "--seed", 1).err
    assert said.index("starts from the prior") < said.index("trial 1")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_under_standard_output_is_told_in_words():
    with Path("/dev/full").open("w") as full:
        command = [*PROGRAM, "protocol", "status", "first-visit", "--json"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "standard output" in done.stderr


def test_running_out_of_memory_is_told_in_words(monkeypatch):
    monkeypatch.setattr(running, "execute", lambda *_: bytearray(1 << 60))
    result = rolandic("cursor", "--headless")
    assert (result.status, "memory" in result.err) == (1, True)


def test_a_command_works_with_no_standard_streams_as_under_pythonw(sim_model, tmp_path):
    out = tmp_path / "run.xdf"
    script = "import sys, rolandic.app.cli.main as m; sys.stdout = sys.stderr = None; m.main()"
    command = [sys.executable, "-c", script, *BRIEF, "--model", sim_model, "--out", out]
    assert subprocess.run(list(map(str, command)), check=False).returncode == 0
    assert out.exists()


def test_letters_that_the_code_page_lacks_spoil_neither_a_command_nor_its_json(tmp_path):
    (path := tmp_path / "王.csv").write_text("王,C4\n" + "1,2\n3,5\n" * 100, "utf-8")
    command = [*PROGRAM, "info", str(path), "--rate", "100"]
    western = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert b"? 1" in subprocess.check_output(command, env=western)
    told = json.loads(subprocess.check_output([*command, "--json"], env=western))
    assert told["channels"] == ["王", "C4"]
