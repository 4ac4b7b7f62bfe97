import re

import pytest

from rolandic.core.signal.inputs import Break
from rolandic.core.tasks.settings import TaskSettings
from tests.engine.planted import loose, planted, scaled


@pytest.mark.parametrize(("factor", "word"), [(45, "larger"), (0.1, "smaller")])
def test_another_scale_is_reported_once_and_disqualifies_the_model(play, s007, factor, word):
    run = play(planted(s007, scaled(factor)), until_s=45)
    (alert,) = run.alerts
    assert alert.kind == "scale" and alert.time_s < 5 and word in alert.message
    times = int(re.search(r"\d+", alert.message)[0])
    assert times == pytest.approx(max(factor, 1 / factor), rel=0.4)
    assert (
        any(trial.adapted for trial in run.trials) and "scale" in run.engine.learning.signal_fault
    )
    assert run.count("void") == 0


def test_an_amplifier_that_comes_back_at_another_scale_is_reported(play, s007):
    run = play(planted(s007, scaled(45), 20), at={20: Break(reason="a restart")}, until_s=30)
    assert run.kinds == ["scale"] and 20 < run.alerts[0].time_s < 25


@pytest.mark.parametrize(("factor", "word"), [(45, "large"), (1 / 60, "small")])
def test_with_no_model_a_size_that_no_eeg_has_is_reported(play, s007, factor, word):
    run = play(planted(s007, scaled(factor)), model=None, task=TaskSettings(kind="free"), until_s=9)
    assert run.kinds == ["scale"] and word in run.alerts[0].message


def test_twice_the_scale_is_no_alert(play, s007):
    assert play(planted(s007, scaled(2)), until_s=20).alerts == []


def test_a_loose_electrode_is_found_at_another_scale_too(play, s007):
    run = play(planted(planted(s007, loose(["C4"], 100), 10), scaled(45)), until_s=15)
    assert run.kinds == ["scale", "noisy"] and run.alerts[1].channels == ("C4",)
