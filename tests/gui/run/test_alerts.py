"""Alerts, channels that are done without, and models that are held back, in the console."""

import re

import numpy as np
import pytest
from PyQt5.QtCore import Qt

from rolandic.app.gui.background import BackgroundJob
from rolandic.app.gui.rig import SourceKind
from rolandic.app.gui.run.banners import AlertBanner
from rolandic.core import api
from rolandic.core.decoding.model import load_model
from rolandic.core.errors import OUT_OF_MEMORY
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.frame import Phase
from tests.engine.alerts.presenter import sending
from tests.gui.signals import RATE_HZ, noise, save_table


@pytest.fixture
def mirrored_model(sim_model, tmp_path):
    """The model as it would see a cap whose left and right leads are swapped."""

    def other_side(found):
        number = int(found[2])
        return f'"{found[1]}{number + 1 if number % 2 else number - 1}"'

    path = tmp_path / "mirrored.json"
    path.write_text(re.sub(r'"([A-Z][A-Za-z]?)(\d)"', other_side, sim_model.read_text()))
    return str(path)


def test_a_reversed_run_pauses_and_its_model_is_held_back(operator, mirrored_model):
    operator.begin_with()
    operator.go_online(mirrored_model, trials=60)
    operator.click("Start")
    view, subject = operator.online.view, operator.console.state.subject
    alerts = view.banners.alerts
    operator.until(lambda: alerts.property("role") == "alarm")
    operator.until(lambda: view.mirror.scene.phase is Phase.PAUSED and operator.button("Resume"))
    operator.click("Dismiss")
    operator.click("Stop")
    run = operator.run_ended()
    assert alerts.isVisible() and "Reversed" in alerts.words.text()
    assert run.summary.promotion in view.outcome.words.text()
    assert [model.current for model in subject.models()] == [False]
    operator.click("Use it anyway")
    assert [model.current for model in subject.models()] == [True]

    operator.click("History")
    operator.until(lambda: "Reversed" in operator.history.run_details.text())
    replay = operator.replay.player.view
    operator.history.runs.itemDoubleClicked.emit(None, 0)
    viewer = operator.replay.viewer
    operator.until(lambda: viewer.viewed)
    operator.pick(viewer.route, "Alerts")
    operator.click("Next")
    assert viewer.position_s == run.summary.alerts[0].time_s
    assert run.summary.alerts[0].message in viewer.readout.text()
    operator.click("Play")
    operator.pick(replay.controls.speed, "Full speed")
    operator.until(replay.outcome.isVisible)
    assert replay.banners.alerts.alerts == run.summary.alerts


def test_a_loose_electrode_is_named_and_shown_as_left_out(operator, sim_model, tmp_path):
    columns = noise(load_model(sim_model).channels)
    columns["C4"][8 * RATE_HZ :] *= 40
    operator.begin_with_file(save_table(tmp_path / "loose.csv", columns))
    operator.go_online(sim_model, trials=4)
    operator.click("Start")
    operator.until(lambda: "C4" in operator.console.status.without.text())
    assert "Noisy C4" in operator.online.view.banners.alerts.words.text()
    operator.run_ended()
    assert operator.console.without.isHidden()  # Nobody chose it, so it ends with the run.


def test_going_on_without_an_electrode_lasts_only_if_it_is_kept(open_console, sim_model, tmp_path):
    def come_back():
        later = open_console()
        later.begin_with(source=None)
        return later

    columns, operator = noise(load_model(sim_model).channels), open_console()
    columns["C3"][RATE_HZ:] = 0
    operator.begin_with_file(save_table(tmp_path / "dying.csv", columns), "Speed 2×")
    operator.go_online(sim_model, trials=1)
    operator.click("Start")
    operator.click("Go on without C3")
    assert operator.run_ended().summary.accuracy is not None
    operator.click("Another session")
    operator.edit(operator.online.form, model=str(sim_model))
    operator.click("Start")
    assert open_run(operator.run_ended().path).header.setup.without == ("C3",)
    assert "C3" in operator.console.without.words.text()
    assert come_back().console.without.isHidden()

    operator.click("Exclude in later sessions too")
    later = come_back()
    later.click("Use C3 again")
    assert later.console.without.isHidden() and later.console.state.subject.kept_without == ()


def test_a_gel_bridge_is_a_note_in_the_signal_check(operator, sim_model, tmp_path):
    columns = noise(load_model(sim_model).channels)
    columns["C1"] = columns["C3"] + np.random.default_rng(1).normal(0, 0.3, len(columns["C3"]))
    operator.begin_with_file(save_table(tmp_path / "gel.csv", columns))
    operator.until(
        lambda: {"C1", "C3"} <= set(re.findall(r"\w+", operator.signal.live.advice.text()))
    )
    live = operator.signal.live
    operator.until(lambda: "good" in live.panels.head_map.quality.values())
    assert "good" not in live.advice.text() and live.panels.head_map.quality["C1"] == "bridged"
    assert operator.signal.next.isEnabled()


def test_every_alert_can_be_read_in_turn(operator):
    banner = AlertBanner(operator.console, operator.runner)
    kinds = ("scale", "reversed", "late-markers")
    banner.show_alerts([Alert(kind=kind, time_s=1, message=f"<{kind}>") for kind in kinds])
    for kind in ("reversed", "late-markers", "scale"):
        assert f"<{kind}>" in banner.words.text()
        banner.buttons[0].click()


def test_running_out_of_memory_is_said_plainly(operator, capsys):
    console = operator.console
    BackgroundJob(console, lambda _: bytearray(2**60), failed=console.show_error)
    operator.until(lambda: operator.error)
    assert operator.error == OUT_OF_MEMORY and "Traceback" not in capsys.readouterr().err


def test_the_signal_check_shows_a_swap(operator, public_data, tmp_path):
    recording = api.read(public_data / "eegmmidb/S004/S004R12.edf")
    info = recording.info
    samples_uv = info.to_microvolts(recording.read(0, 40 * RATE_HZ).values)
    columns = dict(zip(info.signal_labels, samples_uv.T, strict=True))
    columns["C3"], columns["C4"] = columns["C4"], columns["C3"]
    operator.begin_with_file(save_table(tmp_path / "swapped.csv", columns))
    page = operator.signal
    operator.until(lambda: page.live.panels.head_map.swaps == [("C3", "C4")])
    assert "C3 and C4" in page.banners.alerts.words.text() and page.banners.alerts.isVisible()
    operator.until(lambda: "swapped" in page.live.advice.text())
    assert "Every" not in page.live.advice.text()
    operator.click("Check again")
    assert not page.live.panels.head_map.swaps and page.banners.alerts.isHidden()


def test_a_calibration_lists_the_markers_that_are_no_cues(operator):
    with sending(["C3", "Cz", "C4"], ["links", "rechts"]) as name:
        form = operator.subject.form
        operator.click(SourceKind.LSL.value)
        while form.stream.findText(name, Qt.MatchStartsWith) < 0:
            operator.until(lambda: form.about.text() != "Searching…")
            if form.stream.findText(name, Qt.MatchStartsWith) < 0:
                operator.click("Search again")
        operator.pick(form.stream, name)
        operator.pick(form.cues, f"{name} cues")
        operator.begin_with(source=None)
        operator.click("Go on to calibration")
        operator.click(operator.calibrate.start)
        words = operator.calibrate.view.banners.alerts.words
        operator.until(words.isVisible)
        assert all(word in words.text() for word in ("links", "rechts", "“Markers"))
        operator.click("Stop")
