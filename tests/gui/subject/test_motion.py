"""The cursor and the hand between hops."""

import numpy as np
import pytest

from rolandic.app.gui.subject.motion import Glide, Spring


def test_the_cursor_glides_for_one_hop_and_never_runs_ahead():
    glide = Glide()
    glide.aim((0.0, 0.0), 10.0, jump=False)
    glide.aim((0.1, 0.2), 10.05, jump=False)
    assert glide.at(10.075) == pytest.approx((0.05, 0.1))
    assert glide.at(10.101) == glide.at(11) == (0.1, 0.2)
    glide.aim(None, 12.0, jump=False)
    glide.aim((-0.9, 0.0), 13.0, jump=False)
    assert glide.at(13.0) == (-0.9, 0.0)


def test_the_hand_closes_smoothly_however_often_it_is_told_to():
    once, often = Spring(), Spring()
    once.aim(1.0, 0.0, jump=False)
    poses = []
    for time_s in np.arange(0, 0.6, 1 / 60):
        often.aim(1.0, time_s, jump=False)
        poses.append(often.at(time_s))
        assert poses[-1] == pytest.approx(once.at(time_s))
    assert poses == sorted(poses) and poses[-1] == 1 and np.diff(poses).max() < 0.12
