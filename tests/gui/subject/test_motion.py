"""The cursor and the hand between hops."""

import numpy as np
import pytest

from rolandic.app.gui.subject.motion import Glide, Motion, Spring
from rolandic.core.tasks.shapes import Bar, Cross, Cursor


def test_the_cursor_glides_for_one_hop_and_never_runs_ahead():
    glide = Glide()
    glide.aim((0.0, 0.0), 10.0, jump=False)
    glide.aim((0.1, 0.2), 10.05, jump=False)
    assert glide.at(10.075) == pytest.approx((0.05, 0.1))
    assert glide.at(10.101) == glide.at(11) == (0.1, 0.2)


def test_a_cursor_that_appears_or_wraps_does_not_cross_the_screen():
    motion = Motion(smooth=True)
    for time_s, x in enumerate([0.5, None, -0.9, 0.9]):
        shapes = () if x is None else (Cursor((x, 0.0)),)
        motion.aim(shapes, time_s, jump=False)
        assert motion.at(time_s + 0.01) == shapes


def test_shapes_are_paired_by_type_and_order_whatever_else_comes_and_goes():
    motion = Motion(smooth=True)
    motion.aim((Bar(0.0), Bar(1.0)), 0.0, jump=False)
    motion.aim((Cross(), Bar(0.5), Bar(0.0)), 1.0, jump=False)
    assert [bar.reach for bar in motion.at(1.025)[1:]] == pytest.approx([0.25, 0.5])


def test_the_hand_closes_smoothly_however_often_it_is_told_to():
    once, often = Spring(), Spring()
    once.aim(1.0, 0.0, jump=False)
    poses = []
    for time_s in np.arange(0, 0.6, 1 / 60):
        often.aim(1.0, time_s, jump=False)
        poses.append(often.at(time_s))
        assert poses[-1] == pytest.approx(once.at(time_s))
    assert poses == sorted(poses) and poses[-1] == 1 and np.diff(poses).max() < 0.12
