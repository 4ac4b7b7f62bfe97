from PyQt5.QtCore import Qt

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
