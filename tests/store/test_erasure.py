import shutil
import subprocess

import pytest

from rolandic.core import api
from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.calibration.subject_calibration import calibrate_subject
from rolandic.core.errors import InputError
from rolandic.core.store.allocation import Erased, allocate, study_journal
from rolandic.core.store.corrections import move_run
from rolandic.core.store.erasure import erase, plan_erasure
from rolandic.core.store.people import add_note
from rolandic.core.store.store import Store
from tests.commands import PROGRAM, refusal, rolandic, rolandic_json
from tests.waiting import wait_for


def test_all_of_a_subject_goes_and_nothing_of_anyone_else(play, tmp_path):
    store, out = Store(), tmp_path / "out"
    subject, other = store.subject("S1"), store.subject("S2")
    play()
    own, given, replaced = (play("--out", out / f"{name}.xdf")[0] for name in "abc")
    taken, _ = play("--out", out / "d.xdf", subject="S2")
    kept, _ = play(subject="S2")
    move_run(subject, given, "S2")
    move_run(other, taken, "S1")
    shutil.copy(kept, replaced)
    subject.set_note(own, "Tired")
    (out / "a.html").write_text("The user's own page")
    assert rolandic_json("report", own)["report"] == str(out / "a-report-2.html")
    studies = [study_journal(store.root, name) for name in ("Theirs", "Not theirs")]
    for journal, name in zip(studies, ("S1", "S2"), strict=True):
        allocate(journal, name, {"real": "real", "sham": "yoked"}, [4])
        (journal.path.parent / "reports" / "today").mkdir(parents=True)
        (journal.path.parent / "reports" / "today" / "runs.csv").write_text(name)
    planned = plan_erasure(subject)
    assert own.exists() and (len(planned.recordings), planned.unreachable) == (3, (replaced,))
    assert erase(subject) == planned
    assert sorted(path.name for path in out.iterdir()) == ["a.html", "b.xdf", "c.xdf"]
    assert [(journal.path.parent / "reports").exists() for journal in studies] == [False, True]
    assert store.subjects() == ["S2"]
    assert [run.path for run in other.runs()] == [given, kept]
    assert [[one.subject for one in journal.all(Erased)] for journal in studies] == [["S1"], []]


def test_a_folder_that_is_no_subjects_is_not_erased(data_dir):
    (letter := data_dir / "Documents" / "letter.txt").parent.mkdir(parents=True)
    letter.write_text("Dear all")
    with pytest.raises(InputError, match="Documents"):
        erase(Store().subject("Documents"))
    assert letter.exists()


def test_nobody_is_erased_during_their_session():
    add_note(subject := Store().subject("S1"), "Here")
    with subject.in_session(), pytest.raises(InputError, match=r"S1.*session"):
        erase(subject)
    assert subject.journal.read()


def test_nobody_is_erased_during_a_run_elsewhere_and_a_killed_run_holds_nothing(data_dir):
    command = [*PROGRAM, "run", "rest", "--subject", "S1", "--speed", "0.05", "--headless"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as run:
        try:
            (recording,) = wait_for(lambda: list(data_dir.glob("S1/*/*.xdf")))
            wait_for(Store().subject("S1").runs)
            assert "run" in refusal("subject", "s1", "--erase", "--yes")
        finally:
            run.kill()
    assert recording.exists()
    wait_for(lambda: rolandic("subject", "S1", "--erase", "--yes").status == 0)
    assert Store().subjects() == []


def test_nobody_is_erased_between_runs_or_while_a_model_is_fitted():
    refused = []

    def try_to_erase(*_):
        refused.append(refusal("subject", "S1", "--erase", "--yes"))

    with api.Session("sim", profile="openbci-cyton-motor", subject="S1", seed=1) as session:
        cues = session.run("cue", trials=12).recording
        try_to_erase()
    calibrate_subject([cues], CalibrationSettings(decoder="fft", compare=()), progress=try_to_erase)
    assert len(refused) > 1
    assert rolandic_json("subject", "S1", "--erase", "--yes")["erased"]
