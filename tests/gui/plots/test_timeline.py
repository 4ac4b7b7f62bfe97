"""A replay's seek bar."""

from PyQt5.QtCore import QPoint, Qt

from rolandic.app.gui.plots.timeline import ReplayTimeline
from tests.gui.drawing import shown


def test_the_timeline_seeks_where_it_is_let_go_and_steps_by_trial(qtbot):
    timeline, sought = shown(qtbot, ReplayTimeline(), 1016), []
    timeline.sought.connect(sought.append)
    timeline.begin(100.0, [(10.0, "left"), (80.0, "right")])
    qtbot.mousePress(timeline, Qt.LeftButton, pos=QPoint(108, 28))
    qtbot.mouseRelease(timeline, Qt.LeftButton, pos=QPoint(508, 28))
    for key in (Qt.Key_Right, Qt.Key_Left):
        qtbot.keyClick(timeline, key)
    assert sought == [50.0, 80.0, 10.0]


def test_a_seek_past_either_end_arrives_at_the_nearest_frame(qtbot):
    timeline = shown(qtbot, ReplayTimeline(), 1016)
    qtbot.mouseClick(timeline, Qt.LeftButton, pos=QPoint(508, 28))
    assert timeline.sought_s is None  # Its length is not known yet.
    timeline.begin(100.0, [])
    for asked_s, frame_s in ((0.0, 0.05), (500.0, 100.0)):
        timeline.seek(asked_s)
        assert timeline.sought_s == frame_s
