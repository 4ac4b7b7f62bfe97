"""The bars of the heaviest features."""

from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtGui import QColor

from rolandic.app.gui import theme
from rolandic.app.gui.plots.decoder import FeatureBars
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.process import execute
from rolandic.core.session.link import Link
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import ModelLoaded, Tick
from tests.gui.drawing import frame, pixels, shown


def value_bars_px(bars):
    """Return the length of each row's value bar, from the top down."""
    lengths = (pixels(bars.grab().toImage()) == QColor(theme.ORANGE).getRgb()).all(axis=2).sum(1)
    return lengths[np.diff(lengths > 0, prepend=False) & (lengths > 0)]


def test_a_bar_grows_with_its_z_score_and_is_full_at_three(qtbot):
    bars, weights = shown(qtbot, FeatureBars()), np.array([[4.0, 3, 2, 1]])
    bars.load(ModelLoaded("fft", ("left", "right"), ("C3",), tuple("abcd"), weights))
    bars.push(replace(frame(1), features=np.array([1.0, -1.5, 3, 40])))
    lengths_px = value_bars_px(bars)
    assert lengths_px / lengths_px.max() == pytest.approx([1 / 3, 1 / 2, 1, 1], abs=0.02)


def test_a_runs_features_use_the_bars_without_overflowing_them(sim_model):
    updates, source = [], SourceSettings(spec="sim:skill=1")
    execute(
        RunSettings(source=source, model=str(sim_model), duration_s=30, seed=1),
        Link(updates.append),
    )
    frames = [update.frame for update in updates if isinstance(update, Tick)]
    sizes = np.abs([frame.features for frame in frames if frame.features is not None])
    assert 0.4 < np.median(sizes) < 1.2 and np.mean(sizes > 3) < 0.05


def test_a_probability_of_one_fills_its_bar(qtbot):
    bars, weights, lengths_px = shown(qtbot, FeatureBars()), np.array([[-1.0, 1]]), []
    for is_own, values in ((False, [3.0, 1.5]), (True, [1.0, 0.5])):
        bars.load(ModelLoaded("mine", ("left", "right"), ("C3",), ("a", "b"), weights, is_own))
        bars.push(replace(frame(1), features=np.array(values)))
        lengths_px.append(value_bars_px(bars).tolist())
    assert lengths_px[0] == lengths_px[1] and len(lengths_px[0]) == 2
