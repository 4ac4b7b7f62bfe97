"""The viewer, used with the pointer and the keys."""

import numpy as np
import pytest
from PyQt5.QtCore import QPoint, QPointF, Qt
from PyQt5.QtGui import QWheelEvent

from rolandic.app.gui import theme
from rolandic.core import api
from rolandic.core.io.marks import Marks, read_marks
from tests.gui.drawing import where


@pytest.fixture
def viewer(operator, tmp_path):
    """A minute with no markers, whose C4 holds a sine of 1 Hz and 40 µV."""
    time_s = np.arange(6000) / 100
    noise_uv = np.random.default_rng(0).normal(0, 8, (6000, 2))
    columns = np.c_[time_s, noise_uv, 40 * np.sin(2 * np.pi * time_s)]
    path = tmp_path / "cap.csv"
    np.savetxt(path, columns, "%.3f", ",", header="time,C3,Cz,C4", comments="")
    operator.replay.open(path)
    operator.until(lambda: operator.replay.viewer.overview)
    return operator.replay.viewer


def at(viewer, time_s, trace=2):
    area = viewer.page.area()
    return QPoint(
        round(viewer.page.x_of(time_s)), int(area.top() + area.height() * (trace + 0.5) / 3)
    )


def drag(qtbot, page, start, stop, modifier=Qt.NoModifier, button=Qt.LeftButton):
    qtbot.mousePress(page, button, modifier, start)
    qtbot.mouseRelease(page, button, modifier, stop)


def test_it_pans_zooms_and_reads_out_with_no_engine(operator, qtbot, viewer):
    page = viewer.page
    assert operator.runner.job is None and (viewer.start_s, viewer.span_s) == (0, 10)
    drag(qtbot, page, at(viewer, 8), at(viewer, 3))
    qtbot.keyClick(viewer, Qt.Key_PageDown)
    assert viewer.start_s == pytest.approx(15, abs=0.02)
    point = QPointF(at(viewer, 17))
    turn = QPoint(), QPoint(0, 360), Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False
    page.wheelEvent(QWheelEvent(point, point, *turn))
    assert viewer.span_s < 6 and page.time_at(point.x()) == pytest.approx(17, abs=0.02)
    drag(qtbot, page, at(viewer, 18), at(viewer, 17), button=Qt.RightButton)
    assert (viewer.start_s, viewer.span_s) == pytest.approx((17, 1), abs=0.02)

    operator.fill(viewer, **{"High-pass": "No", "Low-pass": "No"})
    qtbot.mouseClick(page, Qt.LeftButton, pos=at(viewer, 17.25))
    assert viewer.readout.text() == "C4 at 0:17.250: 40.0 µV"
    qtbot.mouseClick(viewer.bar, Qt.LeftButton, pos=QPoint(viewer.bar.width() - 1, 9))
    assert viewer.start_s + viewer.span_s == pytest.approx(60)
    for _ in range(9):
        qtbot.keyClick(viewer, Qt.Key_O)
    assert (viewer.start_s, viewer.span_s) == pytest.approx((0, 60))

    operator.fill(viewer, **{"High-pass": "Above 30", "Low-pass": "Below 8"})
    assert page.contents is None and "30 Hz" in page.message


def test_spans_and_channels_are_marked_and_unmarked(operator, qtbot, viewer):
    page, path = viewer.page, operator.replay.path
    name = QPoint(40, at(viewer, 0, trace=0).y())
    drag(qtbot, page, at(viewer, 2), at(viewer, 3), Qt.ShiftModifier)
    qtbot.mouseClick(page, Qt.LeftButton, pos=name)
    marks = read_marks(path)
    assert marks.bad_channels == ("C3",)
    assert marks.bad_spans_s[0] == pytest.approx((2, 3), abs=0.02)
    operator.fill(viewer, Reference="Average")
    assert len(viewer.traces[1].weights) == 2
    viewer.move_page(0, 60)
    assert where(page, theme.RED)[1] > 0.3
    viewer.move_page(0, 10)

    operator.click("Mark bad")
    qtbot.mouseClick(page, Qt.LeftButton, pos=at(viewer, 2.5))
    qtbot.mouseClick(page, Qt.LeftButton, pos=name)
    assert read_marks(path) == Marks() and not viewer.marks.text()
    for _ in range(2):
        qtbot.keyClick(viewer, Qt.Key_Z, Qt.ControlModifier)
    assert read_marks(path) == marks


def test_the_player_shares_the_position_and_a_seek_fills_its_plots(operator, qtbot, sim_model):
    run = api.run("sim:skill=1", model=sim_model, trials=6, seed=1)
    page = operator.replay
    page.open(run.recording)
    viewer, view = page.viewer, page.player.view
    operator.until(lambda: viewer.viewed)
    for _ in range(5):
        qtbot.keyClick(viewer, Qt.Key_N)
    onset_s = run.trials[4].onset_s
    assert viewer.position_s == pytest.approx(onset_s) and "simulated" in page.title.text()
    assert f"{run.trials[4].target} ({run.trials[4].outcome})" in viewer.readout.text()

    operator.click("Player")
    operator.until(lambda: len(view.score.trials) == 4 and view.timeline.sought_s is None)
    assert view.controls.paused and view.timeline.time_s == pytest.approx(onset_s, abs=0.06)
    for kept in (view.signal.traces._history, view.control._rows):
        assert len(kept) == kept.maxlen
    picture = view.live.cards[0].picture
    operator.until(lambda: picture.values and picture.values.ago_s[0] == -16)

    assert operator.runner.job.speed == 1
    operator.click("Play")
    operator.until(lambda: view.timeline.time_s > onset_s + 0.3)
    operator.click("Viewer")
    assert view.controls.paused and viewer.position_s > onset_s + 0.3
