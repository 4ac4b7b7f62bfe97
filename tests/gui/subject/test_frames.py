"""When the subject's screen is painted, and how much of it."""

import numpy as np
import pytest
from PyQt5.QtCore import QSizeF
from PyQt5.QtGui import QPixmapCache

from rolandic.app.gui.subject import robot_hand, scene_view
from rolandic.app.gui.subject.painters import bounds
from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.core.tasks.frame import Phase, Scene
from rolandic.core.tasks.shapes import Hand
from tests.gui.drawing import pixels, shown


def test_a_hops_first_picture_already_moves_toward_it(qtbot, monkeypatch):
    view = shown(qtbot, SceneView(smooth=True))
    monkeypatch.setattr(scene_view, "time", type("Still", (), {"perf_counter": lambda: 1.0}))
    view.show_scene(Scene(Phase.FEEDBACK, cursor=(0.0, 0.0)))
    for goal in (0.5, -0.5):  # The second comes while the cursor is on its way.
        view.show_scene(Scene(Phase.FEEDBACK, cursor=(goal, 0.0)))
        assert 0 < view.shown.cursor[0] / goal < 1


@pytest.mark.parametrize("side", ["left", "right", "both"])
@pytest.mark.parametrize("size", [(800, 500), (400, 700)])
def test_all_that_a_closing_hand_changes_is_painted_again(qtbot, side, size):
    view, pictures = shown(qtbot, SceneView(), *size), []
    for pose in (0.0, 0.5, 1.0):
        view.show_caption("")
        view.show_scene(Scene(Phase.FEEDBACK, shapes=[Hand(pose, side)]))
        pictures.append(pixels(view.grab().toImage()))
    rows, columns = np.nonzero(np.diff(pictures, axis=0).any(axis=(0, 3)))
    box = bounds(view.scene.find(Hand), view.scene, QSizeF(view.size()))
    assert box.contains(columns.min(), rows.min()) and box.contains(columns.max(), rows.max())


def test_a_still_hand_has_its_poses_drawn_before_it_needs_them(qtbot, monkeypatch):
    view, drawn, draw = shown(qtbot, SceneView(smooth=True), 333, 217), set(), robot_hand.hand_image
    QPixmapCache.clear()
    monkeypatch.setattr(robot_hand, "hand_image", lambda *a: drawn.add(a[0]) or draw(*a))

    def rehearsed():
        view.show_scene(Scene(Phase.READY, hand=0.0))
        return len(drawn) == robot_hand.POSES + 1

    qtbot.waitUntil(rehearsed, timeout=60_000)
    assert view.shown.hand == 0
