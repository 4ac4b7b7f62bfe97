"""Which hand is drawn."""

import numpy as np

from rolandic.app.gui.subject.robot_hand import hand_image
from tests.gui.drawing import pixels


def test_each_thumb_points_outward_as_on_ones_own_open_hands(qapp):
    left, right, both = (pixels(hand_image(0, 260, side)) for side in ("left", "right", "both"))
    thumb_row = right[130, :, 3] > 0
    wrist_row = right[215, :, 3] > 0
    assert np.flatnonzero(thumb_row).mean() > np.flatnonzero(wrist_row).mean() + 10
    assert np.array_equal(left, right[:, ::-1])
    assert np.array_equal(both, np.hstack([left, right]))
