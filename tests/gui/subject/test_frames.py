"""When the subject's screen is painted, and how much of it."""

import numpy as np
import pytest
from PyQt5.QtCore import QRectF, QSizeF

from rolandic.app.gui.subject import scene_view
from rolandic.app.gui.subject.painters import bounds
from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.core.tasks.frame import Phase, Scene
from rolandic.core.tasks.shapes import Effort, Hand
from tests.gui.drawing import pixels, shown


def test_a_hops_first_picture_already_moves_toward_it(qtbot, monkeypatch):
    view = shown(qtbot, SceneView(smooth=True))
    monkeypatch.setattr(scene_view, "time", type("Still", (), {"perf_counter": lambda: 1.0}))
    view.show_scene(Scene(Phase.FEEDBACK, cursor=(0.0, 0.0)))
    for goal in (0.5, -0.5):  # The second comes while the cursor is on its way.
        view.show_scene(Scene(Phase.FEEDBACK, cursor=(goal, 0.0)))
        assert 0 < view.shown.cursor[0] / goal < 1


@pytest.mark.parametrize(("side", "view"), [("left", "first-person"), ("both", "palm")])
@pytest.mark.parametrize("size", [(400, 250), (250, 400)])
@pytest.mark.parametrize("moving", [0, 1], ids=["ring", "hand"])
def test_all_that_a_hand_or_its_ring_changes_is_painted_again(qtbot, side, view, size, moving):
    screen, pictures, box = shown(qtbot, SceneView(), *size), [], QRectF()
    for value in (0.3, 0.7):
        shapes = [Effort(0.3 if moving else value, side), Hand(value * moving, side, view=view)]
        screen.show_caption("")
        screen.show_scene(Scene(Phase.FEEDBACK, shapes=shapes))
        pictures.append(pixels(screen.grab().toImage()))
        box |= bounds(shapes[moving], screen.scene, QSizeF(screen.size()))
    changed = np.diff(pictures, axis=0).any(axis=(0, 3))
    rows, columns = np.divide(np.nonzero(changed), screen.devicePixelRatioF())
    assert box.contains(columns.min(), rows.min()) and box.contains(columns.max(), rows.max())
