"""A plug-in's shapes, in real windows."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from PyQt5.QtCore import QRectF
from PyQt5.QtGui import QColor

from rolandic.app.gui import theme
from rolandic.app.gui.command_window import CommandWindow
from rolandic.app.gui.subject import scene_view
from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.app.gui.subject.screen import SubjectScreen
from rolandic.core import api
from rolandic.core.session.commands import Drawn
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.tasks.registry import TASKS
from rolandic.core.tasks.shapes import PLUGIN_PAINTERS
from tests.commands import rolandic_json
from tests.gui.drawing import frame, shown, where

EXAMPLE = Path(__file__).resolve().parents[3] / "docs" / "examples" / "task_plugin.py"
RING, RED = "#7fd6a4", "#ff0000"


@dataclass(frozen=True)
class Spot(api.Shape):
    position: tuple
    interpolated = "position"


def paint_spot(painter, spot):
    x, y = spot.position
    painter.fillRect(QRectF(x - 0.05, y - 0.05, 0.1, 0.1), QColor(RED))


def with_spot(position, **shapes):
    return api.Scene(api.Phase.FEEDBACK, shapes=[Spot(position)], **shapes)


@pytest.fixture(autouse=True)
def _unregistered():
    yield
    PLUGIN_PAINTERS.clear()
    TASKS.pop("tug", None)


@pytest.mark.parametrize("size", [(800, 500), (400, 700)])
def test_a_painter_and_a_text_have_the_cursors_coordinates(qtbot, size):
    api.register_shape(Spot, paint_spot)
    view = shown(qtbot, SceneView(), *size)
    view.show_scene(api.Scene(api.Phase.FEEDBACK, cursor=(-0.5, 0.7)))
    cursor = where(view, theme.TEXT)
    view.show_scene(with_spot(np.array([0.5, 0.0])))
    view.show_scene(with_spot(np.array([-0.5, 0.7])))
    assert where(view, RED) == pytest.approx(cursor, abs=0.01)
    view.show_scene(api.Scene(api.Phase.FEEDBACK, shapes=[api.Text("H", (-0.5, 0.7), 0.3)]))
    assert where(view, theme.TEXT) == pytest.approx(cursor, abs=0.04)


def test_it_is_interpolated_between_hops(qtbot, monkeypatch):
    api.register_shape(Spot, paint_spot)
    view = shown(qtbot, SceneView(smooth=True))
    monkeypatch.setattr(scene_view, "time", type("Still", (), {"perf_counter": lambda: 1.0}))
    for x in (0.0, 1.0):
        view.show_scene(with_spot((x, 0.0)))
    assert 0 < view.shown.find(Spot).position[0] < 1


@pytest.mark.parametrize("registered", [True, False])
def test_a_broken_or_missing_painter_is_reported_once_and_the_rest_is_drawn(qtbot, registered):
    def broken(painter, spot):
        painter.rotate(90)
        raise ValueError("Spot is broken")

    if registered:
        api.register_shape(Spot, broken)
    screen, reports = shown(qtbot, SubjectScreen()), []
    screen.reported.connect(reports.append)
    with qtbot.captureExceptions() as errors:
        for hop in (1, 2):
            screen.show_frame(frame(hop, with_spot((0, 0), cursor=(0.8, 0.0))))
            x, y = where(screen, theme.TEXT)
            assert x > 0.3 and abs(y) < 0.05
    assert [report.hop for report in reports if isinstance(report, Drawn)] == [1, 2]
    assert len(errors) == 1 and "Spot" in str(errors[0][1])
    screen.show_caption("")


def test_a_replays_window_loads_the_plug_in_and_draws_its_shape(qtbot, sim_model, tmp_path):
    played, replayed = (Path(shutil.copy(EXAMPLE, tmp_path / n)) for n in ("a.py", "my.tug.py"))
    source = ("--source", "sim:skill=1", "--model", sim_model, "--seed", 1, "--trials", 1)
    run = rolandic_json("run", "tug", "--plugin", played, *source, "--headless")
    TASKS.pop("tug", None)
    qtbot.addWidget(window := CommandWindow())
    window.show()
    mirror, sides = window.view.mirror, []

    def look(update):
        if not sides and mirror.scene and abs(mirror.scene.bar or 0) > 0.2:
            sides.extend([np.sign(where(mirror, RING)[0]), np.sign(mirror.scene.bar)])

    window.run(ReplaySettings(path=run["recording"], plugins=(replayed,)), watch=look)
    window.finish()
    assert sides in ([1, 1], [-1, -1])
