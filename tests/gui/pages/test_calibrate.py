"""Setting up a calibration."""

import pytest

from rolandic.core import api


def test_calibration_offers_seven_classes(operator, plans):
    operator.begin_with()
    operator.click("Calibrate")
    operator.pick(operator.calibrate.form.class_set, "Seven")
    operator.fill(operator.calibrate.form, Keep=True)
    assert operator.calibrate.form.settings(None).best_pair
    operator.click("Start the cues")
    assert (len(plans[-1].task.classes), plans[-1].task.trials) == (7, 140)


def test_the_channels_interval_and_prior_reach_the_fit(operator):
    operator.begin_with(speed="Full speed")
    operator.click("Calibrate")
    page = operator.calibrate
    page.form.more.setChecked(True)
    page.form.trials.setValue(10)
    operator.fill(page.form, Channels="c3 Cz C4")
    operator.pick(page.form.prior.choice, "None")
    page.form.start_s.setValue(1)
    page.form.stop_s.setValue(0.75)
    operator.click("Start the cues")
    assert "0.75" in operator.error and operator.console.state.subject.runs() == []
    operator.click("Dismiss")
    page.form.stop_s.setValue(3)
    assert page.form.settings(None).prior == "none"
    operator.click("Start the cues")
    operator.until(page.verdict.isVisible)
    calibration = page.verdict.verdict.saved.calibration
    assert set(calibration.model.channels) == {"C3", "Cz", "C4"}
    assert calibration.cues.span_s == (1, 3) and calibration.cues.text in page.verdict.words.text()


@pytest.mark.parametrize("answer", ["Make it current", "Cancel"])
def test_a_fit_to_another_subjects_run_asks_and_shows_in_history(operator, monkeypatch, answer):
    quick = {"profile": "openbci-cyton-motor", "trials": 12, "seed": 1}
    theirs = api.run("sim:skill=1", task="cue", subject="S02", **quick).recording
    monkeypatch.setattr("rolandic.app.gui.pages.calibrate.ask_for_files", lambda *_, **__: [theirs])
    operator.begin_with()
    operator.click("Calibrate")
    operator.answer("Fit to recordings…", answer)
    operator.until(operator.calibrate.verdict.isVisible)
    (model,) = operator.console.state.subject.models()
    assert model.current == (answer != "Cancel")
    operator.click("History")
    card = operator.history.models
    operator.until(lambda: card.table.chosen)
    assert theirs.name in card.reason.text() and "S02" in card.reason.text()
