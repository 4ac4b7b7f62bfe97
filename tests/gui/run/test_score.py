"""The live score."""

import pytest

from rolandic.core import api
from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.calibration.subject_calibration import calibrate_subject
from tests.commands import rolandic


@pytest.mark.parametrize("leaked", [True, False])
def test_a_model_gets_no_p_value_or_bits_on_its_own_calibration(operator, sim_model, leaked):
    cued = api.run("sim:skill=1", task="cue", trials=20, seed=5).recording
    model = sim_model
    if leaked:
        model = calibrate_subject([cued], CalibrationSettings(decoder="fft"), subject="S01").model
    page = operator.replay
    page.open(cued)
    page.player.model.choose(model)
    operator.click("Play")
    operator.until(
        lambda: page.player.view.timeline.time_s > 0 and page.player.view.control.isVisible()
    )
    page.player.view.timeline.sought.emit(60.0)
    operator.until(lambda: len(page.player.view.score.trials) > 3)
    assert "p " not in page.player.view.score.against.text()
    page.player.view.timeline.sought.emit(1000.0)
    operator.until(page.player.view.outcome.isVisible)
    words = page.player.view.score.against.text()
    assert "chance" in words and ("bits" in words) is not leaked and ("p " in words) is not leaked


def test_p_and_bits_wait_for_the_end_of_the_run(operator, sim_model):
    operator.begin_with()
    operator.go_online(sim_model, trials=4)
    score, said = operator.online.view.score, []
    operator.online.view.run_finished.connect(lambda _: said.append("end"))
    operator.runner.updated.connect(
        lambda _: len(score.trials) and said.append(score.against.text())
    )
    operator.click("Start")
    operator.run_ended()
    assert said[0] == "chance 50 %"
    assert not any("p " in words or "bits" in words for words in said[: said.index("end")])
    assert "p " in score.against.text() and "bits" in score.against.text()


def test_the_terminal_too_gives_them_once(sim_model):
    result = rolandic("cursor", "--model", sim_model, "--trials", "4", "--headless")
    lines = (result.err + result.out).splitlines()
    tested = [n for n, line in enumerate(lines) if "p = " in line or "bits" in line]
    assert len(tested) == 1 and sum("trial 4" in line for line in lines[: tested[0]]) == 1


def test_the_hands_result_is_three_numbers(operator, sim_hand_model):
    operator.begin_with()
    operator.go_online(sim_hand_model, "Robotic hand", trials=6)
    operator.edit(operator.online.form, mode="continuous")
    operator.click("Start")
    metrics, view = operator.run_ended().summary.metrics, operator.online.view
    numbers = [
        f"{metrics['detected']:.0%}",
        f"{metrics['delay_s']:.1f} s",
        f"{metrics['false_per_minute']:.1f}",
    ]
    assert [value.text() for value, _ in view.score.tiles if value.isVisible()] == numbers
    words = view.outcome.words.text()
    assert (
        all(number in words for number in numbers) and "chance" in words and "balanced" not in words
    )


def test_a_replay_has_no_trial_to_go_after_its_training_and_scored_ones(operator):
    run = api.run("sim", task="hand", model="prior", trials=2, seed=1)
    view = operator.replay.player.view
    operator.replay.open(run.recording)
    operator.click("Player")
    view.timeline.seek(1000.0)
    operator.until(view.outcome.isVisible)
    assert "for training" in view.score.counts.text() and "to go" not in view.score.counts.text()
