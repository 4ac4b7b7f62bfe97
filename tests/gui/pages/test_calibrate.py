"""Setting up a calibration."""

import pytest

from rolandic.core import api
from rolandic.core.tasks.shipped import cue


def test_calibration_offers_seven_classes(operator, jobs):
    operator.begin_with()
    operator.click("Calibrate")
    form = operator.calibrate.form
    two_classes_s = form.fields.editors["blank_s"].get()
    operator.pick(form.classes.class_set, "Seven")
    operator.edit(form, best_pair=True)
    operator.click("Start the cues")
    settings = jobs[-1]
    assert (len(settings.classes.split(",")), settings.task.trials) == (7, 140)
    assert settings.fit.best_pair and settings.task.timing is None
    seven = cue.TASK.timing(form.classes.classes)
    assert form.fields.editors["blank_s"].get() == seven.blank_s != two_classes_s


def test_the_channels_interval_and_prior_reach_the_fit_of_all_runs(operator):
    operator.begin_with(speed="Full speed")
    operator.click("Calibrate")
    page = operator.calibrate
    operator.edit(page.form, trials=20, runs=2, prior="none", interval_s=[1, 0.75])
    operator.fill(page.form, Channels="c3 Cz C4")
    assert "“Interval”" in page.form.preview.about.text() and not page.start.isEnabled()
    operator.edit(page.form, interval_s=[1, 3])
    assert page.form.settings().fit.prior == "none"
    operator.click("Start the cues")
    operator.until(page.verdict.isVisible)
    calibration = page.verdict.verdict.saved.calibration
    assert len(calibration.recordings) == 2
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
