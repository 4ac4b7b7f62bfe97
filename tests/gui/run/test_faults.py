"""What the operator sees, and what is saved, when something goes wrong."""

import threading

import numpy as np
from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QApplication, QMessageBox

from rolandic.app.gui.rig import SourceKind
from rolandic.core.devices.outputs.lsl_player import serve_recording
from rolandic.core.io.readers import open_recording
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import NEVER_BEGAN
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Outcome, Phase
from tests.gui.signals import noise, save_table
from tests.waiting import wait_for


def recording_of(operator):
    operator.until(operator.console.status.recording.isVisible)
    (path,) = operator.console.state.subject.folder.glob("*/*.xdf")
    return path


def answer(words):
    """Click this button of the next question."""

    def click():
        box = QApplication.activeModalWidget()
        if not isinstance(box, QMessageBox):
            return QTimer.singleShot(10, click)
        return next(button for button in box.buttons() if button.text() == words).click()

    QTimer.singleShot(0, click)


def test_a_frozen_window_loses_no_sample_and_the_hops_go_on(operator):
    operator.click("Amplifier")
    operator.subject.form.board.choose("brainflow-synthetic")
    operator.begin_with(source=None)
    operator.click("Calibrate")
    operator.click("Start the cues")
    path = recording_of(operator)
    view = operator.calibrate.view
    operator.until(lambda: view.mirror.scene and view.mirror.scene.phase is Phase.CUE)

    frozen_s = view.timeline.time_s
    frozen_at = round(frozen_s * HOPS_PER_S)
    thawed_at = frozen_at + 2 * HOPS_PER_S + 10
    wait_for(lambda: len(open_run(path).frames()) > thawed_at)  # No Qt event runs meanwhile.
    operator.click("Stop")
    operator.until(lambda: operator.runner.job is None)

    run = open_run(path)
    assert run.recording.faults == ()
    counter = [channel.kind for channel in run.recording.info.channels].index("counter")
    counts = run.recording.read(0, run.recording.n_samples).values[:, counter]
    assert set(np.diff(counts) % 256) == {1}
    assert not any(frozen_at + 5 < hop < thawed_at - 5 for hop in run.drawn()[:, 0])
    unseen = [trial for trial in run.trials if trial.onset_s <= frozen_s][-1]
    assert unseen.outcome is Outcome.VOID and "subject screen" in unseen.note


def test_a_hidden_screen_voids_the_trial_and_closing_asks_then_saves(operator, sim_model):
    operator.begin_with(speed="Speed 2×")
    operator.go_online(sim_model)
    operator.click("Start")
    path, view, screen = recording_of(operator), operator.online.view, operator.runner.screen
    operator.until(lambda: screen.scene and screen.scene.phase is Phase.CUE)
    screen.close()
    operator.until(lambda: view.score.trials)
    assert view.score.trials[0].outcome is Outcome.VOID
    assert "subject screen" in view.score.trials[0].note
    operator.click("Show the subject screen")
    operator.until(lambda: view.score.trials[-1].result)

    answer("Keep running")
    assert not operator.console.close()
    assert operator.console.isVisible() and not operator.runner.stopping
    answer("Stop and save")
    assert operator.console.close()
    operator.until(lambda: operator.runner.job is None)
    assert open_run(path).ending is not None
    assert not screen.isVisible()


def test_a_run_stopped_before_the_signal_check_lets_go_leaves_the_console_free(operator):
    operator.begin_with()
    operator.until(lambda: operator.runner.job)
    for words in ("Calibrate", "Start the cues", "Stop"):
        operator.button(words).click()  # No event runs meanwhile, so the check cannot end.
    assert operator.error == NEVER_BEGAN
    assert operator.button("Start the cues") and not operator.console.state.busy


def test_a_fault_in_a_view_does_not_lose_the_end_of_the_run(operator, qtbot, sim_model):
    def watch(update):
        raise RuntimeError("A view is broken.")

    with qtbot.captureExceptions() as errors:
        operator.runner.start(RunSettings(model=str(sim_model), duration_s=1), watch)
        operator.until(lambda: operator.runner.job is None)
    assert len(errors) > HOPS_PER_S


def test_a_stream_is_found_and_its_stall_raises_the_alarm(operator, tmp_path):
    recording = open_recording(save_table(tmp_path / "cap.csv", noise(["C3", "Cz", "C4"])))
    stop = threading.Event()
    player = threading.Thread(target=serve_recording, args=(recording, 1.0, stop, lambda _: None))
    player.start()
    try:
        form = operator.subject.form
        operator.click(SourceKind.LSL.value)
        while form.stream.count() < 2:
            operator.until(lambda: form.about.text() != "Searching…")
            if form.stream.count() < 2:
                operator.click("Search again")
        operator.pick(form.stream, "Replay of cap: 3 × 250 Hz")
        operator.begin_with(source=None)
        operator.until(lambda: operator.signal.live.quality)
        assert not operator.console.status.simulated.isVisible()
    finally:
        stop.set()
        player.join()
    alarm = operator.signal.banners.fault
    operator.until(
        lambda: alarm.isVisible() and operator.console.status.age.property("role") == "bad"
    )
    assert (alarm.property("role"), alarm.words.text()[:7]) == ("alarm", "STALLED")
