from pathlib import Path

import pytest

from rolandic.core import api
from rolandic.core.decoding.classes import Slot
from rolandic.core.decoding.model import load_model
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.reports.subject import write_subject_report
from rolandic.core.store.corrections import exclude_run, move_run, use_model
from rolandic.core.store.entries import Enrolled, RunMoved
from rolandic.core.store.promotion import submit
from rolandic.core.store.store import Store, subject_of
from tests.commands import rolandic_json

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _the_other_subject():
    for name in ("S2", "S3"):
        Store().subject(name).create()


def subject(name="S1"):
    return Store().subject(name)


def current(name="S1"):
    return subject(name).current_model("cursor", simulated=True)


def test_excluding_a_run_goes_back_to_the_last_model_that_did_not_learn_from_it(play):
    (first, kept), (second, _), (_, descendant) = play(), play(), play()
    told = exclude_run(subject(), second.name, "The cap slipped")
    assert current() == kept
    assert descendant.name in told and kept.name in told
    assert [run.excluded for run in subject().runs()] == ["", "The cap slipped", ""]
    exclude_run(subject(), first, "Asleep")
    assert current() is None
    assert len(subject().models()) == 3


def test_it_goes_back_to_the_model_that_was_in_use_and_not_to_a_newer_one(play):
    (_, chosen), (passed_over, _) = play(), play()
    use_model(subject(), chosen.stem)
    last, adapted = play()
    exclude_run(subject(), passed_over, "Noisy")
    assert current() == adapted
    exclude_run(subject(), last, "Noisy")
    assert current() == chosen


def test_a_model_of_version_1_which_has_no_journal_is_gone_back_to(play):
    (_, kept), (second, _) = play(), play()
    subject().journal.path.unlink()
    exclude_run(subject(), second, "Noisy")
    assert current() == kept


def test_a_later_model_that_learnt_from_an_excluded_run_waits_to_be_chosen(play):
    first, tainted = play()
    exclude_run(subject(), first, "Asleep")
    _, later = play("--model", tainted)
    assert current() is None
    use_model(subject(), later)
    assert current() == later


def test_a_moved_run_keeps_its_bytes_its_note_and_its_report(play):
    (_, kept), (wrong, _), (taken, theirs) = play(), play(), play(subject="S2")
    content = wrong.read_bytes()
    subject().set_note(wrong, "Tired")
    rolandic_json("report", wrong)
    move_run(subject(), wrong.stem, "S2", "Wrong ID")
    moved = subject("S2").runs()[0]
    assert moved.path == taken.with_name(taken.name.replace("-01.xdf", "-02.xdf"))
    assert (moved.path.read_bytes(), moved.note) == (content, "Tired")
    assert moved.path.with_suffix(".html").is_file()
    assert not list(wrong.parent.glob(f"{wrong.stem}*"))
    assert (current(), current("S2")) == (kept, theirs)
    assert subject().journal.all(RunMoved) == subject("S2").journal.all(RunMoved) != []
    assert rolandic_json("replay", moved.path, "--verify", "--headless")["verified"] is True


def test_a_run_outside_the_folder_stays_there_and_can_be_moved_on_and_back(play, tmp_path):
    run, _ = play("--out", tmp_path / "elsewhere" / "run.xdf")
    exclude_run(subject(), run, "Noisy")
    for wrong, right in (("S1", "S2"), ("S2", "S3"), ("S3", "S1")):
        move_run(subject(wrong), run, right)
        assert [(one.path, one.excluded) for one in subject(right).runs()] == [(run, "Noisy")]
        assert (subject(wrong).runs(), subject_of(open_run(run)).id) == ([], right)


def test_a_move_that_fails_changes_nothing(play, monkeypatch):
    run, model = play()
    subject().set_note(run, "Tired")
    replace = Path.replace

    def locked(self, target):
        if self.suffix == ".txt":
            raise PermissionError(13, "In use")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="In use"):
        move_run(subject(), run, "S2")
    assert [(one.path, one.note) for one in subject().runs()] == [(run, "Tired")]
    assert (current(), list(subject("S2").folder.glob("*/*"))) == (model, [])


def test_while_blinded_the_words_are_the_same_whether_or_not_the_model_changed(play):
    run, model = play()
    subject().journal.append(Enrolled(study="Trial", protocol="trial.toml", blinded=True))
    changed = exclude_run(subject(), run, "Noisy")
    assert current() is None
    assert exclude_run(subject(), run, "Noisy") == changed
    with pytest.raises(InputError, match="blinded"):
        use_model(subject(), model)


def test_while_blinded_only_calibrations_are_listed_and_none_as_current(play, sim_model):
    play()
    calibrated = submit(subject(), load_model(sim_model), Slot.TWO_MOVEMENTS).path
    assert current() == calibrated
    subject().journal.append(Enrolled(study="Trial", protocol="trial.toml", blinded=True))
    (listed,) = rolandic_json("subject", "S1")["models"]
    assert (listed["model"], listed["current"], listed["reason"]) == (str(calibrated), False, "")


def test_a_model_that_cannot_be_made_current_is_still_saved_and_says_so(sim_model):
    subject().create()
    (subject().folder / "current").touch()
    decision = submit(subject(), load_model(sim_model), Slot.TWO_MOVEMENTS)
    path, promotion = decision.path, decision.promotion
    assert path.is_file() and not promotion.promoted and "cursor.json" in promotion.reason
    assert subject().journal.read() == [promotion]


def test_a_moved_runs_name_is_never_given_to_another(play):
    first, _ = play()
    move_run(subject(), first, "S2")
    (theirs,) = subject("S2").runs()
    second, _ = play()
    move_run(subject("S2"), theirs.path, "S1")
    move_run(subject(), second, "S2")
    names = [first, theirs.path, *(run.path for one in ("S1", "S2") for run in subject(one).runs())]
    assert len({second, *names}) == 5


def test_runs_that_played_a_moved_calibrations_model_are_flagged_until_they_follow_it(tmp_path):
    quick = {"profile": "openbci-cyton-motor", "subject": "S1"}
    before = api.run(model="prior", trials=1, seed=1, **quick).recording
    cues = api.run(task="cue", trials=20, seed=2, **quick).recording
    api.calibrate_subject([cues], decoder="csp", subject="S1")
    used = [api.run(trials=1, seed=seed, **quick).recording for seed in (3, 4)]
    told = move_run(subject(), cues, "S2")
    assert [run.name in told for run in (before, *used)] == [False, True, True]
    listed = rolandic_json("subject", "S1")["runs"]
    assert [run["model_of"] for run in listed] == [[], ["S2"], ["S2"]]
    page = write_subject_report(subject(), tmp_path / "S1.html").read_text("utf-8")
    assert page.count("learnt from a run of S2") == 2
    move_run(subject(), used[0], "S2")
    assert [run.model_of for run in subject("S2").runs()] == [(), ()]


def test_while_blinded_no_flag_tells_whether_a_moved_runs_model_had_become_current(play):
    (first, _), (second, _) = play(), play()
    assert second.name in move_run(subject(), first, "S2")
    subject().journal.append(Enrolled(study="Trial", protocol="trial.toml", blinded=True))
    assert [run.model_of for run in subject().runs()] == [()]
