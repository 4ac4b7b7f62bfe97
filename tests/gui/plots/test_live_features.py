"""The pictures of the live panels."""

import numpy as np
import pytest

from rolandic.app.gui import theme
from rolandic.app.gui.plots.head_map import ElectrodeLayout
from rolandic.app.gui.plots.live_features import LivePicture
from rolandic.core.session.live.panels import ErdCourse, Patterns, PlvLinks, ScalpErd, scalp_values
from rolandic.core.signal.channels import scalp_positions
from tests.gui.drawing import pixels, shown, where

CAP = ("F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")


def picture_of(qtbot, values, labels=CAP):
    picture = shown(qtbot, LivePicture())
    picture.electrodes = ElectrodeLayout(labels, scalp_positions(labels))
    picture.show_values(values, "")
    return picture


@pytest.mark.parametrize("labels", [CAP, CAP[:7], tuple(f"E{n}" for n in range(9))])
def test_an_erd_is_blue_at_its_electrode_on_its_rhythms_head(qtbot, labels):
    mu, beta = np.zeros((2, len(labels)))
    mu[0] = -30
    erd = ScalpErd((scalp_values(labels, mu), scalp_values(labels, beta)))
    x, y = where(picture_of(qtbot, erd, labels), theme.BLUE)
    assert x < -0.55 and y > 0.2


def test_a_link_joins_its_electrodes_and_a_weak_one_is_not_drawn(qtbot):
    now = np.array([[0.3, 1.0], [0.3, 0.3]])
    links = PlvLinks((("P3", "C3"), ("F4", "C4")), now, np.zeros((2, 2)))
    x, y = where(picture_of(qtbot, links), theme.RED)
    assert 0.1 < x < 0.4 and y < 0


def test_a_falling_power_is_drawn_below_a_rising_one(qtbot):
    heights = []
    for erd_db in (-6.0, 6.0):
        course = ErdCourse(("C3",), np.arange(-9.0, 1), np.full((10, 1, 2), erd_db), ("",) * 10)
        picture = picture_of(qtbot, course)
        heights.append(np.median(np.nonzero(pixels(picture.grab().toImage())[..., 2] > 110)[0]))
    assert heights[0] > heights[1] + 50


def test_a_model_without_filters_or_trials_still_shows_its_weights(qtbot):
    patterns = Patterns(("P(a)", "P(b)"), (None, None), (0,), np.array([[-1.0, 1]]), ("a", "b"))
    picture = picture_of(qtbot, patterns)
    assert where(picture, theme.BLUE)[1] < 0 < where(picture, theme.ORANGE)[1]
