"""A whole session on the simulator, by mouse and keyboard alone."""

import pytest
from PyQt5.QtCore import QPoint, Qt

from rolandic.app.gui.console_state import PageName
from rolandic.core.decoding.classes import Slot
from rolandic.core.decoding.methods.registry import decoder_title
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.session.initial_model import SELF_TRAINED
from rolandic.core.signal.quality import Quality
from rolandic.core.tasks.frame import Phase
from tests.gui.drawing import pixels

pytestmark = pytest.mark.timeout(600)


def test_from_a_new_subject_to_a_replay(operator, browser):
    operator.begin_with("S01", speed="Full speed")
    check_the_signal(operator)
    calibrate(operator, browser)
    first, second = play_the_cursor(operator)
    play_a_hand_that_trains_itself(operator)
    look_back(operator, first)
    replay(operator, second)


def check_the_signal(operator):
    operator.until(
        lambda: set(operator.signal.live.panels.head_map.quality.values()) == {Quality.GOOD}
    )
    status = operator.console.status
    assert status.simulated.isVisible() and not status.recording.isVisible()
    operator.click("Go on to calibration")
    assert operator.console.state.subject.runs() == []


def calibrate(operator, browser):
    page = operator.calibrate
    operator.edit(page.form, trials=24)
    operator.fill(page.form, Decoder=decoder_title("fft"))
    operator.click("Start the cues")
    assert operator.button("History") is None
    operator.until(page.verdict.isVisible)
    assert "simulated" in page.verdict.title.text()
    assert page.verdict.next.property("role") == "primary"
    assert page.verdict.titles.count() >= 3
    assert (pixels(page.verdict.grab().toImage()) > 240).all(axis=2).mean() < 0.01  # No white.
    assert operator.runner.screen.isHidden()  # With one monitor, it would cover the verdict.
    operator.click("Full report")
    operator.until(lambda: browser.opened)
    assert browser.opened[0].endswith(".html")
    operator.click("Go online")


def play_the_cursor(operator):
    form = operator.online.form
    operator.until(form.isEnabled)
    assert form.model.file.choice.currentText().endswith(decoder_title("fft"))
    operator.pick(form.model.refit, f"Refit with {decoder_title('csp')}")
    operator.edit(form, targets=3, runs=2, trials=6)
    operator.click("Start")
    operator.until(lambda: operator.runner.screen.caption[0] == "Take a break")
    operator.pick(operator.online.view.controls.gain, "Gain 1.2")
    view, status = operator.online.view, operator.console.status
    operator.until(lambda: status.latency.text().endswith("ms"))  # The signal goes on,
    assert len(view.score.trials) >= 6 and not status.recording.isVisible()  # but no run does.
    operator.click("Start it now")
    operator.run_ended()

    first, second = operator.console.state.subject.runs()[1:]
    assert first.summary.chance == pytest.approx(1 / 3)
    setups = [open_run(run.path).header.setup for run in (first, second)]
    assert [setup.task.gain for setup in setups] == [1, 1.2]
    models = [setup.model for setup in setups]
    assert [model.decoder for model in models] == ["csp", "csp"]
    assert models[1].origin.adapted_trials > models[0].origin.adapted_trials
    assert operator.online.view.score.value.text() == f"{100 * second.summary.accuracy:.0f} %"
    return first, second


def play_a_hand_that_trains_itself(operator):
    operator.click("Another session")
    operator.click("Robotic hand")
    form = operator.online.form
    operator.pick(form.model.file.choice, "None: self-training")
    assert form.model.value == SELF_TRAINED
    operator.edit(form, runs=1, trials=4)
    operator.click("Start")
    summary = operator.run_ended().summary
    assert (summary.task, summary.hits + summary.misses) == ("hand", 4)


def look_back(operator, run):
    operator.click("History")
    page, subject = operator.history, operator.console.state.subject
    operator.until(lambda: len(page.runs.values) == 4)
    assert [point.task for point in page.curve.points] == ["Cursor", "Cursor", "Robotic hand"]

    page.runs.setCurrentItem(page.runs.topLevelItem(2))
    operator.qtbot.keyClicks(page.note, "Sneezed <b>twice</b>")
    operator.click("Save the note")
    operator.until(lambda: page.runs.topLevelItem(2).text(8) == "Sneezed <b>twice</b>")
    assert {r.path: r.note for r in subject.runs()}[run.path] == "Sneezed <b>twice</b>"

    page.models.table.setCurrentItem(
        page.models.table.topLevelItem(len(page.models.table.values) - 1)
    )
    oldest = page.models.table.chosen.path
    assert subject.current_model(Slot.TWO_MOVEMENTS, True) != oldest
    operator.click("Use this model")
    assert subject.current_model(Slot.TWO_MOVEMENTS, True) == oldest


def replay(operator, run):
    page, qtbot = operator.replay, operator.qtbot
    operator.console.sidebar.buttons[PageName.REPLAY].click()
    operator.until(lambda: page.runs.values)
    row = page.runs.visualItemRect(page.runs.topLevelItem(1))
    qtbot.mouseClick(page.runs.viewport(), Qt.LeftButton, pos=row.center())
    assert page.path == run.path
    operator.click("Play")
    qtbot.mouseClick(
        page.player.verify, Qt.LeftButton, pos=QPoint(6, page.player.verify.height() // 2)
    )

    timeline = page.player.view.timeline
    operator.until(lambda: timeline.time_s > 0)
    operator.click("Pause")
    qtbot.mouseClick(timeline, Qt.LeftButton, pos=QPoint(2 * timeline.width() // 3, 28))
    operator.until(lambda: page.player.view.score.trials)
    assert len(page.player.view.score.trials) < len(run.summary.trials)
    operator.pick(page.player.view.controls.speed, "Full speed")
    operator.click("Play")
    operator.until(page.player.view.outcome.isVisible)
    assert page.player.view.outcome.property("role") == "note"
    assert "bit for bit" in page.player.view.outcome.words.text()
    assert tuple(page.player.view.score.trials) == run.summary.trials


def test_a_held_arrow_overrules_the_simulated_subject(operator, sim_model):
    operator.begin_with(speed="Speed 1×")
    operator.go_online(sim_model, trials=6)
    operator.edit(operator.online.form, adapt="off")
    operator.click("Start")
    view = operator.online.view
    view.controls.pause.click()  # The signal check has yet to let go of the source.
    operator.until(lambda: view.mirror.scene and view.mirror.scene.phase is Phase.PAUSED)
    operator.qtbot.keyPress(view, Qt.Key_Up)
    operator.click("Resume")
    operator.pick(view.controls.speed, "Full speed")
    trials = [trial for trial in operator.run_ended().summary.trials if trial.result]
    assert {trial.target for trial in trials} == {"left", "right"}
    assert [trial.result for trial in trials] == ["right"] * 6
