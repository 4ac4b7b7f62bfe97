"""The signal check."""

import pytest

from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.rig.signal_check import VERDICT_S
from rolandic.core.session.updates import Tick
from rolandic.core.store.entries import ImpedanceMeasured
from tests.devices.conftest import plug_in  # noqa: F401
from tests.devices.sources.peers import WiredCyton
from tests.gui.signals import noise, save_table


def test_the_check_calls_nothing_good_until_it_has_enough_signal(operator):
    live, said = operator.signal.live, {}

    def note(update):
        if isinstance(update, Tick):
            said[update.frame.time_s] = live.advice.text() + str(live.panels.head_map.quality)

    operator.runner.updated.connect(note)
    operator.begin_with()
    operator.until(lambda: any("Every electrode is good" in words for words in said.values()))
    assert min(said) < 1 and min(time_s for time_s in said if "good" in said[time_s]) >= VERDICT_S


def test_a_rest_is_recorded_and_the_check_goes_on(operator):
    operator.begin_with()
    operator.answer("Record a rest…", "Record", Eyes="Closed")
    operator.until(operator.signal.result.isVisible)
    (run,) = operator.console.state.subject.runs()
    assert open_run(run.path).header.setup.task.options == {"eyes": "closed"}
    assert f"{run.summary.metrics['mu_hz']:.1f} Hz" in operator.signal.result.words.text()
    operator.click("Go on to calibration")


def test_impedances_are_measured_and_the_signal_comes_back(operator, plug_in):  # noqa: F811
    board = plug_in(WiredCyton, kohm=[5, 500, None, 50, 10, 20, 100, 200])
    operator.click("Amplifier")
    operator.subject.form.board.choose("openbci-cyton-motor")
    operator.subject.form.port.setCurrentText(str(board.port))
    operator.begin_with(source=None)
    operator.until(operator.signal.next.isEnabled)
    operator.click("Impedance")
    head_map = operator.signal.live.panels.head_map
    operator.until(lambda: head_map.impedance_kohm and operator.signal.live.quality)
    assert head_map.impedance_kohm["FC4"] == pytest.approx(500, rel=0.1)
    assert board.is_restored and operator.console.state.subject.journal.all(ImpedanceMeasured)
    operator.click("Dismiss")


def test_an_emg_channel_is_drawn_and_can_void_trials(operator, tmp_path):
    operator.begin_with_file(save_table(tmp_path / "arm.csv", noise(["C3", "Cz", "C4", "EMG1"])))
    operator.until(lambda: operator.signal.live.quality)
    assert operator.signal.live.panels.traces.emg_eog.labels == ["EMG1"]
    operator.click("Online")
    form = operator.online.form
    operator.edit(form, emg_limit=3)
    assert form.settings().task.emg_limit == 3
