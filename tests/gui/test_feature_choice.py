from types import SimpleNamespace

import numpy as np
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QFontMetrics

from rolandic.app.gui import theme
from rolandic.app.gui.pages.feature_choice import FeatureChoiceView
from rolandic.core import api


def test_clicks_on_the_map_make_a_decoder_and_mark_an_electrode_bad(operator, tmp_path):
    cues = api.run(
        "sim:skill=1",
        task="cue",
        trials=20,
        profile="openbci-cyton-motor",
        seed=1,
        data_dir=tmp_path / "cues",
    )
    operator.begin_with()
    operator.click("Calibrate")
    page = operator.calibrate
    page.fit([cues.recording], None)
    operator.click("Choose features…")
    view = page.features

    def click(*place):
        point = view.map.place_of(*place).center().toPoint()
        operator.qtbot.mouseClick(view.map, Qt.LeftButton, pos=point)

    operator.until(lambda: "No cell" in view.result.text())
    assert not operator.button("Fit and save")
    for place in (("C3", 12), ("C4", 12), ("Cz", 30), ("Cz", 30), ("FCz", 8), ("FCz",)):
        click(*place)
    operator.until(lambda: "optimistic" in view.result.text())
    operator.click("Fit and save")
    operator.until(lambda: page.verdict.isVisible())
    saved = page.verdict.verdict.saved
    assert saved.calibration.model.decoder == "manual:C3@12+C4@12"
    assert "FCz" not in saved.calibration.data.channels
    assert saved.promoted and "optimistic" in page.verdict.words.text()


def test_long_names_stay_whole_and_in_sight_under_a_map_that_scrolls(qtbot):
    qtbot.addWidget(view := FeatureChoiceView(lambda: None))
    names, freqs_hz = ("ECOG_RIGHT_0", "ECOG_RIGHT_1"), tuple(range(2, 171))
    r2 = np.zeros((len(names), len(freqs_hz)))
    view.map.show_map(SimpleNamespace(channels=names, freqs_hz=freqs_hz, r2=r2, threshold=1), names)
    view.resize(900, 600)
    view.show()
    qtbot.waitUntil(lambda: view.map.height() > view.height())
    box = view.map.place_of(names[1])
    assert view.map.visibleRegion().boundingRect().contains(box.adjusted(1, 1, -1, -1).toRect())
    assert box.height() > QFontMetrics(theme.font(11)).horizontalAdvance(names[1])
    assert view.map._at(box.center()) == names[1]
