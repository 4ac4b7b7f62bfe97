"""The windows on a small screen, and in the first run after an install."""

from rolandic.app.gui.command_window import CommandWindow
from rolandic.core import api
from rolandic.core.session.settings import RunSettings


def test_every_page_fits_a_small_laptop(operator):
    least = operator.console.minimumSizeHint()
    assert least.width() <= 1280 and least.height() <= 640


def test_a_commands_window_leaves_a_small_laptop_room_for_the_subject_screen(qtbot):
    qtbot.addWidget(window := CommandWindow())
    assert window.minimumSizeHint().width() <= 0.64 * 1366


def test_compiling_shows_until_the_run_begins(operator, sim_model, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    banner, said = operator.console.compiling, []
    banner.toggled.connect(lambda: said.append(banner.words.text()))
    operator.runner.start(RunSettings(model=str(sim_model), duration_s=1), lambda update: None)
    operator.until(lambda: operator.runner.job is None)
    assert "step 1" in said[0] and "step 2" in said[1] and banner.isHidden()


def test_the_simulated_mark_leaves_with_a_replay(operator, sim_model):
    run = api.run("sim", model=sim_model, trials=2, seed=1)
    mark = operator.console.status.simulated
    operator.replay.open(run.recording)
    operator.click("Player")
    operator.until(mark.isVisible)
    operator.replay.open(sim_model)
    operator.until(lambda: operator.runner.job is None)
    assert not mark.isVisible()
