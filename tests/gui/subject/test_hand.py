"""The hand's anatomy, its pictures, and where they stand on the screen."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from PyQt5.QtCore import Qt

from rolandic.app.gui.subject.hand.flipbook import POSES, Look, open_book
from rolandic.app.gui.subject.hand.mesh import rasterise
from rolandic.app.gui.subject.hand.picture import TABLE_UP, hand_image, posed, stage_of
from rolandic.app.gui.subject.hand.skeleton import DIGITS, bend, carried_by, joint_turns
from rolandic.app.gui.subject.scene_view import SceneView
from rolandic.core.tasks.frame import Phase, Scene
from rolandic.core.tasks.shapes import CueWord, Hand
from tests.gui.drawing import pixels, shown

ACTIONS = "close", "open", "extend"


def fingertips(action, pose):
    """From the index to the little finger, and then the thumb."""
    tips = np.array([last.at((0, last.length - last.radii[1], 0)) for *_, last in DIGITS])
    weights = np.array([carried_by(3 * digit + 3) for digit in range(5)])
    turns = joint_turns(action, pose)
    turns[0] = 0
    bend(turns, weights, tips, tips.copy())
    return tips


def test_fingers_converge_as_they_close_and_the_thumb_wraps_over_them():
    widths = [np.ptp(fingertips("close", pose)[:4, 0]) for pose in np.linspace(0, 1, 12)]
    assert max(widths[4:]) < 0.65 * widths[0]
    for pose in np.linspace(0, 1, 12):
        assert (np.diff(fingertips("close", pose)[:4, 0]) < -1.1).all()  # None crosses the next.
    index, middle, *_, thumb = fingertips("close", 1)
    assert middle[0] - 1 < thumb[0] < index[0] and thumb[2] > index[2] + 2


def test_opening_straightens_the_fingers_and_extension_lifts_them_from_the_table():
    reach = [fingertips("open", pose)[1, 1] for pose in np.linspace(0, 1, 12)]
    assert all(a < b for a, b in pairwise(reach)) and reach[-1] > 1.8 * reach[0]
    stage, heights = stage_of("first-person", "extend"), []
    for pose in (0, 1):
        mesh, points, _ = posed("extend", pose, "tan")
        heights.append((points @ stage.axes.T @ TABLE_UP)[mesh.points[:, 1] > 17].min())
    assert np.add(heights, stage.table_cm) == pytest.approx([0, 14], abs=1.5)


@pytest.mark.parametrize("action", ACTIONS)
def test_no_pose_sinks_into_the_table(action):
    stage = stage_of("first-person", action)
    for pose in np.linspace(0, 1, 7):
        mesh, points, _ = posed(action, pose, "tan")
        above_cm = points[mesh.points[:, 1] > 0] @ stage.axes.T @ TABLE_UP + stage.table_cm
        assert above_cm.min() > -0.8


@pytest.mark.parametrize("skin", ["robot", "dark"])
@pytest.mark.parametrize("view", ["palm", "first-person"])
@pytest.mark.parametrize("action", ACTIONS)
def test_every_pose_differs_and_none_is_cut_off(qapp, action, view, skin):
    solid = [pixels(hand_image(action, view, skin, pose, 2))[..., 3] > 240 for pose in (0, 0.5, 1)]
    assert all((one != other).mean() > 0.01 for one, other in pairwise(solid))
    assert not any(one[0].any() or one[:, [0, -1]].any() for one in solid)


def test_the_nearer_triangle_hides_the_farther_and_values_are_interpolated():
    corners = np.array([[0, 0], [8, 0], [0, 8]])
    points = np.vstack([np.c_[corners / 2, [2, 2, 2]], np.c_[corners, [1, 1, 1]]])
    values = np.array([[-1], [-1], [-1], [0], [8], [0]])
    covered, (found,) = rasterise(points, values, np.array([[0, 1, 2], [3, 4, 5]]), (8, 8))
    rows, columns = np.divmod(covered, 8)
    assert len(covered) == 36
    assert found == pytest.approx(np.where(rows + columns < 4, -1, columns))


def test_a_moving_hand_draws_nothing_new_and_blends_between_its_steps(qapp):
    book = open_book(Look("close", "palm", "robot", 1.0))
    book.thread.join()
    drawn = {step: page.cacheKey() for step, page in book.pages.items()}
    one, between, other = (pixels(book.picture(step / POSES))[..., 3] for step in (9, 9.25, 10))
    assert sorted(drawn) == [*range(POSES + 1)]
    assert {step: page.cacheKey() for step, page in book.pages.items()} == drawn
    assert np.abs(between - (0.75 * one + 0.25 * other)).max() <= 2 < np.ptp(one - 1.0 * other)


def test_a_smaller_hand_is_a_copy_of_the_larger_ones_pictures(qapp):
    large = open_book(Look("open", "palm", "robot", 3.0))
    large.thread.join()
    small = open_book(Look("open", "palm", "robot", 1.5))
    own = hand_image("open", "palm", "robot", 1, 1.5)
    smoothly = Qt.TransformationMode.SmoothTransformation
    assert small.picture(1) == large.picture(1).scaledToWidth(own.width(), smoothly) != own
    assert abs(small.picture(1).height() - own.height()) <= 1


def test_only_the_latest_flipbooks_are_kept(qapp):
    books = [open_book(Look("close", "palm", "robot", 0.5 + size / 10)) for size in range(4)]
    assert [book.closed for book in books] == [True, False, False, False]


def picture(view, *shapes, **scene):
    view.show_caption("")
    view.show_scene(Scene(Phase.FEEDBACK, shapes=shapes, **scene))
    return pixels(view.grab().toImage()).astype(int)


@pytest.mark.parametrize(("side", "half"), [("left", 0), ("right", 1)])
def test_on_the_table_the_hand_moves_and_is_cued_on_its_own_side(qtbot, side, half):
    view, hand = shown(qtbot, SceneView(), 400, 250), Hand(0.0, side, "open", "first-person")
    still = picture(view, hand)
    for shapes in ([replace(hand, pose=1.0)], [hand, CueWord("fist")]):
        rows, columns = np.nonzero(np.abs(picture(view, *shapes) - still).max(axis=2) > 30)
        assert set(columns // (still.shape[1] / 2)) == {half}
    assert rows.min() > len(still) / 2


def test_each_thumb_points_outward_as_on_ones_own_open_hands(qtbot):
    view = shown(qtbot, SceneView(), 400, 250)
    for side, way in (("left", -1), ("right", 1)):
        skin = picture(view, Hand(0.0, side, skin="fair"))[..., :3].min(axis=2) > 100
        thumb, wrist = (np.flatnonzero(skin[round(len(skin) * y)]).mean() for y in (0.56, 0.78))
        assert way * (thumb - wrist) > 4


def test_a_run_with_no_feedback_says_that_the_hand_stays_still(qtbot):
    view = shown(qtbot, SceneView(), 400, 250)
    rows, _, _ = np.nonzero(picture(view, Hand(0.0), feedback=False) - picture(view, Hand(0.0)))
    assert 0 < rows.max() < 50
