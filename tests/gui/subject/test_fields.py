"""How much of a wide screen each task's field takes, and where its labels stand."""

from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtGui import QColor

from rolandic.app.gui import theme
from rolandic.app.gui.subject.canvas import FIELD, SOFT
from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.core.tasks.frame import Phase
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from tests.gui.drawing import pixels, shown, where

TWO, FOUR = ("left", "right"), ("left", "right", "feet", "hands")


def playing(qtbot, kind, classes, cursor=(0.0, 0.0)):
    view = shown(qtbot, SceneView(), 1366, 768)
    paradigm = find_task(kind).paradigm_of(TaskSettings(kind=kind, classes=classes))
    view.show_scene(
        replace(paradigm.scene(Phase.FEEDBACK, paradigm.targets[0], None), cursor=cursor)
    )
    return view


def places_of(view, colour):
    return np.nonzero((pixels(view.grab().toImage()) == QColor(colour).getRgb()).all(axis=2))


@pytest.mark.parametrize(
    ("kind", "classes"), [("cursor", TWO), ("centre-out", FOUR), ("targets", TWO), ("pursuit", TWO)]
)
def test_the_field_fills_a_wide_screen(qtbot, kind, classes):
    rows, columns = places_of(playing(qtbot, kind, classes), FIELD)
    assert np.ptp(rows) * np.ptp(columns) > 0.75 * 1366 * 768


def test_pursuit_in_two_dimensions_shows_equal_errors_as_equal(qtbot):
    view = playing(qtbot, "pursuit", FOUR, cursor=(0.6, 0.6))
    x, y = where(view, theme.TEXT)
    assert x * 1366 == pytest.approx(y * 768, rel=0.01)
    assert np.ptp(places_of(view, FIELD)[0]) > 0.9 * 768


def test_the_cursors_labels_stand_at_their_targets(qtbot):
    view = playing(qtbot, "cursor", TWO)
    for colour, is_upper in ((theme.ORANGE, True), (SOFT, False)):
        rows, columns = places_of(view, colour)
        assert 0.7 < columns.min() / 1366 < 0.8 and (rows.mean() < 384) == is_upper
