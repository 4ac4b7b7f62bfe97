"""What a model has learnt from, whatever the clock and the files' times say."""

import os
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from rolandic.core import api
from rolandic.core.store.store import Store
from tests.commands import rolandic, rolandic_json

pytestmark = pytest.mark.slow

FIXTURES = Path(__file__).parents[1] / "fixtures"


def current(name="S1"):
    return Store().subject(name).current_model("cursor", simulated=True)


@pytest.fixture
def set_back(monkeypatch):
    """Put the clock back by a year, for all that follows."""

    class Earlier(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) - timedelta(days=365)

    def set_back():
        for module in ("store.journal", "session.recorder"):
            monkeypatch.setattr(f"rolandic.core.{module}.datetime", Earlier)

    return set_back


def test_an_exclusion_reaches_the_models_made_after_the_clock_was_set_back(play, set_back):
    (_, kept), (bad, tainted) = play(), play()
    set_back()
    _, descendant = play()
    os.utime(descendant, (1e9, 1e9))
    assert [model.path for model in Store().subject("S1").models()] == [kept, tainted, descendant]
    rolandic_json("subject", "S1", "--exclude", bad, "--reason", "The cap slipped")
    assert current() == kept


def test_a_move_flags_the_runs_made_after_the_clock_was_set_back(play, set_back):
    wrong, _ = play()
    set_back()
    play()
    Store().subject("S2").create()
    runs = rolandic_json("subject", "S1", "--move", wrong, "--to", "S2")["runs"]
    assert [run["model_of"] for run in runs] == [["S2"]]


def test_a_model_that_had_the_signal_before_stays_when_a_repeat_of_its_seed_is_excluded(
    sim_model, set_back
):
    settings = {"model": sim_model, "trials": 2, "seed": 1, "subject": "S1"}
    first = api.run("sim:skill=1", **settings)
    set_back()
    repeat = api.run("sim:skill=1", **settings)
    assert len({api.load_model(run.model).origin.trained_on for run in (first, repeat)}) == 1
    api.SubjectRecord("S1").exclude(repeat.recording, "A repeat")
    assert current() == first.model


def test_a_calibration_on_a_file_stays_when_a_run_that_played_the_file_is_excluded(public_data):
    file, classes = public_data / "eegmmidb" / "S007" / "S007R04.edf", "T1=left,T2=right"
    saved = api.calibrate_subject([file], classes=classes, decoder="fft", subject="S1")
    played = api.run(str(file), classes=classes, subject="S1")
    assert len({api.load_model(one.model).origin.trained_on for one in (saved, played)}) == 1
    api.SubjectRecord("S1").exclude(played.recording, "A try")
    assert Store().subject("S1").current_model("cursor", simulated=False) == saved.model


def test_released_models_keep_their_order_and_their_lineage(data_dir):
    shutil.copytree(FIXTURES / "v2" / "data", data_dir)
    os.utime(data_dir / "P1" / "models" / "simulated-cursor-02.json", (1e9, 1e9))
    first, second = rolandic_json("subject", "P1")["models"]
    assert second["current"] and "2026-12-25" in second["provenance"]
    rolandic_json("subject", "P1", "--exclude", "P1_2026-12-25_cursor-02", "--reason", "Noisy")
    assert str(current("P1")) == first["model"]


def test_a_descendant_of_a_model_with_no_journal_goes_with_its_run(play):
    first, _ = play()
    Store().subject("S1").journal.path.unlink()
    play()
    api.SubjectRecord("S1").exclude(first, "Asleep")
    assert current() is None


def test_each_model_names_its_run_and_what_it_started_from(play, sim_model):
    (first, parent), (second, _) = play(), play()
    fresh = api.run(model="prior", trials=2, seed=1, subject="S1").recording
    lines = rolandic("subject", "S1").out.split("Models\n")[1].splitlines()
    expected = [(first, str(sim_model)), (second, parent.name), (fresh, "prior")]
    for line, (run, start) in zip(lines, expected, strict=True):
        assert run.name in line and start in line
