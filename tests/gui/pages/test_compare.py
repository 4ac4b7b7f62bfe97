"""Comparing models on the Replay page."""

from rolandic.core import api


def test_a_second_model_keeps_the_first_score_and_is_compared_with_it(operator, sim_model):
    run = api.run("sim:skill=0.9", model=sim_model, trials=4, seed=1)
    operator.replay.open(run.recording)
    operator.click("Compare")
    tab = operator.replay.tabs["Compare"]
    for count, start in enumerate(("The recording's own", "No calibration"), 1):
        operator.pick(tab.start.choice, start)
        operator.click("Add")
        operator.until(lambda count=count: len(tab.contenders) == count)
    first, second = (tab.table.topLevelItem(index) for index in (0, 1))
    assert first.text(1).startswith(f"{run.hits} of 4")
    assert "interval" in second.text(3)
    assert len(tab.plot.signals.listDataItems()) >= 2

    operator.pick(tab.start.choice, "Fit: ")
    operator.click("Add")
    operator.until(tab.message.isVisible)
    assert "too few" in tab.message.words.text()
    assert len(tab.contenders) == 2


def test_the_models_are_played_again_after_a_mistyped_marker_and_a_mark(operator, sim_model):
    run = api.run("sim:skill=0.9", model=sim_model, trials=4, seed=1)
    page, tab = operator.replay, operator.replay.tabs["Compare"]
    page.open(run.recording)
    operator.click("Compare")
    tab.more.setText("lms_step 0.1")
    operator.click("Add")
    assert '"lms_step 0.1" is no setting' in tab.message.words.text()
    tab.more.setText("lms_step = 0.1")
    tab.more.returnPressed.emit()
    operator.until(lambda: tab.contenders)

    page.markers.setText("T1=left,T2=right")
    page.markers.editingFinished.emit()
    operator.until(tab.message.isVisible)
    assert not tab.contenders
    page.markers.clear()
    page.markers.editingFinished.emit()
    operator.click("Viewer")
    operator.until(lambda: page.viewer.viewed)
    last = run.trials[-1]
    page.viewer.page.marked.emit(last.onset_s + 1, last.onset_s + 2)
    operator.click("Compare")
    operator.until(lambda: tab.contenders)
    assert tab.table.topLevelItem(0).text(0) == "own lms_step=0.1"
    assert " of 3," in tab.table.topLevelItem(0).text(1)
