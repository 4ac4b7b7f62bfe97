"""The windows on a small screen, and while a run is being prepared."""

import pytest

from rolandic.app.gui.command_window import CommandWindow
from rolandic.app.gui.subject.hand import POSES, flipbook
from rolandic.core import api
from rolandic.core.engine.commands import Stop
from rolandic.core.errors import RunError
from rolandic.core.session.link import Link
from rolandic.core.session.session import Session
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import DrawPoses, Started
from rolandic.core.tasks.settings import TaskSettings


def test_every_page_fits_a_small_laptop(operator):
    least = operator.console.minimumSizeHint()
    assert least.width() <= 1280 and least.height() <= 640


def test_a_commands_window_leaves_a_small_laptop_room_for_the_subject_screen(qtbot):
    qtbot.addWidget(window := CommandWindow())
    assert window.minimumSizeHint().width() <= 0.64 * 1366


def test_compiling_shows_until_the_run_begins(operator, sim_model, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    banner, said = operator.console.preparing, []
    banner.toggled.connect(lambda: said.append(banner.words.text()))
    operator.runner.start(RunSettings(model=str(sim_model), duration_s=1), lambda update: None)
    operator.until(lambda: operator.runner.job is None)
    assert "step 1" in said[0] and "step 2" in said[1] and banner.isHidden()


def hand_run(model, skin):
    task = TaskSettings(kind="hand", trials=1, options={"action": "extend", "skin": skin})
    return RunSettings(task=task, model=str(model), speed=1, duration_s=1)


def test_a_hand_run_starts_once_every_pose_is_drawn(operator, sim_hand_model):
    n_poses = []

    def watch(update):
        if isinstance(update, Started):
            n_poses.extend(len(book.pages) for book in flipbook._books.values())

    operator.runner.start(hand_run(sim_hand_model, "dark"), watch)
    operator.until(lambda: operator.runner.job is None)
    assert POSES + 1 in n_poses and operator.console.preparing.isHidden()


def test_a_run_stopped_while_it_waits_for_poses_records_nothing(sim_hand_model, data_dir):
    link = Link(lambda update: isinstance(update, DrawPoses) and link.send(Stop()))
    with Session(link=link) as session, pytest.raises(RunError, match="before it began"):
        session.play_step(hand_run(sim_hand_model, "fair").replace(watched=True))
    assert not [*data_dir.rglob("*.xdf")]


def test_the_simulated_mark_leaves_with_a_replay(operator, sim_model):
    run = api.run("sim", model=sim_model, trials=2, seed=1)
    mark = operator.console.status.simulated
    operator.replay.open(run.recording)
    operator.click("Player")
    operator.until(mark.isVisible)
    operator.replay.open(sim_model)
    operator.until(lambda: operator.runner.job is None)
    assert not mark.isVisible()
