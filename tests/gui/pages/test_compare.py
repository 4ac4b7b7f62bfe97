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
