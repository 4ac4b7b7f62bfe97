"""The subject screen, the hand and the plots, with no engine behind them."""

from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtGui import QColor, QImage
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui import theme
from rolandic.app.gui.plots.head_map import HeadMap
from rolandic.app.gui.plots.timeline import ReplayTimeline
from rolandic.app.gui.plots.traces import DisplayFilter, Traces
from rolandic.app.gui.run.keys import RunKeys
from rolandic.app.gui.subject.motion import Glide, Spring
from rolandic.app.gui.subject.robot_hand import hand_image
from rolandic.app.gui.subject.screen import SubjectScreen
from rolandic.core.engine.commands import Unseen
from rolandic.core.runs.commands import Drawn
from rolandic.core.runs.updates import Tick
from rolandic.core.signals.quality import Quality
from rolandic.core.signals.stream import Channel, StreamInfo
from rolandic.core.tasks.frame import Frame, Phase, Scene, TaskKind
from rolandic.core.tasks.machine import make_game
from rolandic.core.tasks.settings import TaskSettings


def pixels(image):
    """Return (rows, columns, RGBA)."""
    image = image.convertToFormat(QImage.Format_RGBA8888)
    values = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return values.reshape(image.height(), image.width(), 4)


def where(widget, colour):
    """Return the middle of all that has this colour, from -1 to 1 with y upward, or None."""
    picture = pixels(widget.grab().toImage())
    rows, columns = np.nonzero((picture == QColor(colour).getRgb()).all(axis=2))
    if not len(rows):
        return None
    return 2 * columns.mean() / picture.shape[1] - 1, 1 - 2 * rows.mean() / picture.shape[0]


def shown(qtbot, widget, width=800, height=500):
    qtbot.addWidget(widget)
    widget.resize(width, height)
    with qtbot.waitExposed(widget):
        widget.show()
    return widget


def frame(hop, scene=None):
    return Frame(hop, 0, hop / 20, scene or Scene(TaskKind.CUE, Phase.BLANK))


def test_the_hand_curls_and_is_never_cut_off(qapp):
    covered = [pixels(hand_image(pose, 300))[..., 3] > 0 for pose in np.linspace(0, 1, 7)]
    tops = [int(np.flatnonzero(mask.any(axis=1))[0]) for mask in covered]
    assert tops == sorted(tops) and tops[-1] - tops[0] > 80
    assert not any(mask[0].any() or mask[:, [0, -1]].any() for mask in covered)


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


@pytest.mark.parametrize("size", [(320, 240), (1920, 1080), (600, 900)])
def test_the_target_and_the_cursor_stand_where_the_scene_says(qtbot, size):
    screen = shown(qtbot, SubjectScreen(), *size)
    game = make_game(TaskSettings(targets=4))
    screen.show_scene(
        replace(game.scene(Phase.FEEDBACK, game.targets[0], None), cursor=(-0.4, -0.6))
    )
    (target_x, target_y), (x, y) = where(screen, theme.ORANGE), where(screen, theme.TEXT)
    assert target_x > 0.8 and target_y > 0.25
    assert x == pytest.approx(-0.37, abs=0.05) and y < -0.2
    assert where(screen, theme.RAISED)[1] < target_y


def test_the_screen_reports_what_it_painted_and_when_it_is_gone(qtbot):
    screen, reports = SubjectScreen(), []
    screen.reported.connect(reports.append)
    shown(qtbot, screen)
    for hop in (1, 2):  # The second changes nothing, and must be reported all the same.
        screen.show_frame(frame(hop))
        assert not any(isinstance(report, Drawn) and report.hop == hop for report in reports)
        qtbot.waitUntil(lambda hop=hop: getattr(reports[-1], "hop", None) == hop)
    for vanish in (screen.showMinimized, screen.close):
        vanish()
        assert reports[-1] == Unseen(unseen=True)
        screen.present(screen)
        assert reports[-1] == Unseen(unseen=False)


def test_held_arrows_become_an_intent(qtbot):
    widget, intents = shown(qtbot, QWidget()), []
    RunKeys(widget).intended.connect(lambda intend: intents.append(intend.direction))
    qtbot.keyPress(widget, Qt.Key_Up)
    qtbot.keyPress(widget, Qt.Key_Left)
    qtbot.keyRelease(widget, Qt.Key_Up)
    qtbot.keyRelease(widget, Qt.Key_Left)
    assert intents == [(0, 1), (-1, 1), (-1, 0), None]


def test_a_spike_of_one_sample_survives_decimation_and_scrolls(qtbot):
    traces = shown(qtbot, Traces())
    traces.begin(StreamInfo(name="fast", rate_hz=4000, channels=[Channel(label="<b>C3</b>")]))
    traces.band.choose(None)

    def peak():
        if traces.chart.picture.isNull():
            return None
        inked = pixels(traces.chart.picture.toImage())[..., 2] > 90
        columns = np.flatnonzero(inked[: len(inked) // 4].any(axis=0))
        return columns.mean() / inked.shape[1] if len(columns) else None

    for hop in range(1, 82):
        samples_uv = np.zeros((200, 1))
        samples_uv[77] = 40.0 * (hop == 1)
        traces.push(Tick(frame(hop), samples_uv, 0.0, 0.0, 0))
        if hop == 1:
            qtbot.waitUntil(lambda: (peak() or 0) > 0.98)
    qtbot.waitUntil(lambda: peak() == pytest.approx(0.5, abs=0.01))


def test_the_scale_widens_for_a_large_signal_until_the_operator_sets_it(qtbot):
    traces, rng = shown(qtbot, Traces()), np.random.default_rng(0)
    traces.band.choose(None)

    def scale_for(spread_uv):
        traces.begin(StreamInfo(name="cap", rate_hz=200, channels=[Channel(label="C3")]))
        for hop in range(1, 50):
            traces.push(Tick(frame(hop), rng.normal(0, spread_uv, (10, 1)), 0.0, 0.0, 0))
        return traces.scale.value

    assert [scale_for(spread_uv) for spread_uv in (70, 2)] == [500, 100]
    qtbot.keyClick(traces.scale, Qt.Key_Up)
    assert scale_for(70) == 50


def test_the_display_filter_takes_away_an_offset_and_mains():
    time_s = np.arange(1000)[:, None] / 250
    mu_uv = 10 * np.sin(2 * np.pi * 10 * time_s)
    raw_uv = 250_000 + mu_uv + 30 * np.sin(2 * np.pi * 60 * time_s)
    band = DisplayFilter((1, 40), 250)
    shown_uv = np.vstack([band.push(block) for block in np.split(raw_uv, 100)])
    assert shown_uv[500:].std() == pytest.approx(mu_uv.std(), rel=0.08)
    assert np.abs(shown_uv).max() < 30


def test_the_head_map_marks_the_bad_electrode(qtbot):
    head = shown(qtbot, HeadMap(legend=False), 400, 400)
    head.begin(("C3", "C4"), {"C3": (-0.4, 0.0), "C4": (0.4, 0.0)})
    head.show_quality((Quality.RAILED, Quality.GOOD))
    assert where(head, theme.RED)[0] < 0 < where(head, theme.GREEN)[0]
    with qtbot.waitSignal(head.clicked) as clicked:
        qtbot.mouseClick(head, Qt.LeftButton, pos=QPoint(130, 200))
    assert clicked.args == ["C3"]


def test_the_timeline_seeks_where_it_is_let_go_and_steps_by_trial(qtbot):
    timeline, sought = shown(qtbot, ReplayTimeline(), 1016), []
    timeline.sought.connect(sought.append)
    timeline.begin(100.0, [(10.0, "left"), (80.0, "right")])
    qtbot.mousePress(timeline, Qt.LeftButton, pos=QPoint(108, 28))
    qtbot.mouseRelease(timeline, Qt.LeftButton, pos=QPoint(508, 28))
    for key in (Qt.Key_Right, Qt.Key_Left):
        qtbot.keyClick(timeline, key)
    assert sought == [50.0, 80.0, 10.0]
