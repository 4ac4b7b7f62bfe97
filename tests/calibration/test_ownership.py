"""A model that is fitted to someone else's recordings."""

import io
import os
import shutil
import sys

import pytest

from rolandic.app.cli.main import run
from rolandic.core import api
from rolandic.core.store.store import Store
from tests.commands import rolandic_json

pytestmark = pytest.mark.slow

FIT = {"classes": "T1=left,T2=right", "decoder": "fft", "channels": ["C3", "Cz", "C4"]}


@pytest.fixture(autouse=True)
def _no_reports(monkeypatch):
    monkeypatch.setattr(
        "rolandic.core.reports.calibration.write_calibration_report", lambda _, path: path
    )


@pytest.fixture
def edf(public_data):
    return public_data / "eegmmidb" / "S007" / "S007R04.edf"


def cues(subject="S1"):
    settings = {"profile": "openbci-cyton-motor", "trials": 12, "seed": 1, "subject": subject}
    return api.run("sim:skill=1", task="cue", **settings).recording


def test_another_subjects_run_needs_a_yes_and_leaves_a_trace():
    theirs = cues()
    fit = ("calibrate", theirs, "--decoder", "fft", "--subject", "S2")
    unasked = rolandic_json(*fit)
    assert not unasked["promoted"]
    assert all(words in " ".join(unasked["warnings"]) for words in ('"S1"', "--yes"))
    assert rolandic_json(*fit, "--yes")["promoted"]
    models = rolandic_json("subject", "S2")["models"]
    assert [model["current"] for model in models] == [False, True]
    assert all(theirs.name in one["provenance"] and "S1" in one["provenance"] for one in models)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminal")
@pytest.mark.parametrize("answer", ["y", ""])
def test_the_command_asks_on_a_terminal(answer, monkeypatch):
    import pty

    theirs, (ours, its) = cues(), pty.openpty()
    with (
        io.FileIO(ours, "r+") as keyboard,
        os.fdopen(its) as keys,
        os.fdopen(its, "w", closefd=False) as screen,
    ):
        keyboard.write(f"{answer}\n".encode())
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", keys)
            patch.setattr(sys, "stderr", screen)
            assert run(["calibrate", str(theirs), "--decoder", "fft", "--subject", "S2"]) == 0
    assert [model.current for model in Store().subject("S2").models()] == [answer == "y"]


def test_a_run_with_no_subject_or_under_another_spelling_is_taken_unasked():
    for recorded in (None, "s2"):
        assert api.calibrate_subject([cues(recorded)], decoder="fft", subject="S2").question == ""
    assert Store().subjects() == ["S2", "simulated"]


def test_a_foreign_file_is_whoever_first_uses_it_by_name(edf, tmp_path):
    assert api.calibrate_subject([edf], **FIT).promoted
    assert api.calibrate_subject([edf], subject="S007", **FIT).promoted
    copy = shutil.copy(edf, tmp_path / "copy.edf")
    other = api.calibrate_subject([copy], subject="S008", **FIT)
    assert not other.promoted and "S007" in other.question
    assert api.calibrate_subject([copy], subject="S008", confirmed=True, **FIT).promoted
    for name in ("S007", "S008", None):
        assert api.calibrate_subject([copy], subject=name, **FIT).promoted


def test_a_file_that_a_released_model_learnt_from_is_its_subjects(edf):
    api.calibrate_subject([edf], subject="S007", **FIT)
    Store().subject("S007").journal.path.unlink()
    assert "S007" in api.calibrate_subject([edf], subject="S008", **FIT).question


def test_a_file_in_a_subjects_folder_is_theirs_even_when_it_is_played_as_a_source(edf, data_dir):
    Store().subject("S007").create()
    copy = shutil.copy(edf, data_dir / "S007")
    played = api.run(str(copy), task="cue", classes=FIT["classes"], subject="S008").recording
    for file in (copy, played):
        assert "S007" in api.calibrate_subject([file], subject="S008", **FIT).question
