"""The scrolling signal."""

from itertools import combinations

import numpy as np
import pyqtgraph as pg
import pytest
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QFontMetrics, QPainter

from rolandic.app.gui import theme
from rolandic.app.gui.plots.traces import DisplayFilter, Traces
from rolandic.core.session.updates import Tick
from rolandic.core.signal.stream import Channel, StreamInfo
from tests.gui.drawing import frame, pixels, shown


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


@pytest.mark.parametrize("height_px", [300, 450, 650])
def test_each_of_64_traces_has_a_label_that_overlaps_no_other(qtbot, height_px):
    traces, labels = shown(qtbot, Traces(), 800, height_px), [f"FC{row}" for row in range(64)]
    traces.begin(StreamInfo(name="cap", rate_hz=160, channels=[Channel(label=x) for x in labels]))
    qtbot.waitUntil(lambda: traces.findChild(pg.PlotWidget).getAxis("left").width() > 60)
    axis, metrics, picture = (
        traces.findChild(pg.PlotWidget).getAxis("left"),
        QFontMetrics(theme.font(11)),
        traces.grab(),
    )
    with QPainter(picture) as painter:
        drawn = axis.generateDrawSpecs(painter)[2]
    assert [words.strip() for _, _, words in drawn] == labels
    inks = [
        QRectF(
            box.right() - metrics.horizontalAdvance(words),
            box.center().y() - 5,
            metrics.horizontalAdvance(words.strip()),
            10,
        )
        for box, _, words in drawn
    ]
    assert min(ink.left() for ink in inks) >= 0
    assert not any(one.intersects(other) for one, other in combinations(inks, 2))


@pytest.mark.parametrize("unit", [1e-6, 1e3])
def test_a_burst_of_emg_shows_under_the_eeg_whatever_its_unit(qtbot, unit):
    traces, rng = shown(qtbot, Traces()), np.random.default_rng(0)
    channels = [Channel(label="C3"), Channel(label="EMG1", kind="emg")]
    traces.begin(StreamInfo(name="arm", rate_hz=200, channels=channels))
    for hop in range(1, 161):
        emg = unit * (1e4 + rng.normal(0, 5 if 100 < hop <= 120 else 1, (10, 1)))
        traces.push(Tick(frame(hop), np.zeros((10, 1)), 0.0, 0.0, 0, body=emg))
    qtbot.waitUntil(lambda: not traces.chart.picture.isNull())
    picture = pixels(traces.chart.picture.toImage()).astype(int)
    green = picture[..., 1] - picture[..., 2] > 10
    quiet, burst = (np.array_split(green, 8, axis=1)[second] for second in (3, 5))
    assert burst.sum() > 2 * quiet.sum() > 0 and not quiet[: len(quiet) // 3].any()
