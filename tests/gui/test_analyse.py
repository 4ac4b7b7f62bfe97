import csv

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFileDialog

from rolandic.core import api
from tests.analysis.test_class_analysis import saved


@pytest.fixture
def tab(operator, tmp_path, jobs, monkeypatch):
    """The tab on a planted file. Each file dialog answers with a name that has no suffix."""
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (f"{tmp_path}/out", ""))
    operator.replay.open(saved(tmp_path / "x_raw.fif"))
    operator.click("Analyse")
    operator.until(lambda: operator.button("Save CSV…"))
    return operator.replay.tabs["Analyse"]


def test_classes_are_picked_and_named_and_a_plots_numbers_are_saved(operator, tab, tmp_path):
    box, name = tab.markers.rows["A"]
    assert (box.text(), tab.analysis.data.classes) == ("A (6)", ("A", "B"))
    box.click()
    operator.until(lambda: "two or more" in tab.message.words.text())
    assert not operator.button("Save CSV…") and not operator.button("Choose features and fit…")
    box.click()
    name.selectAll()
    operator.qtbot.keyClicks(name, "right\r")
    operator.qtbot.keyClicks(tab.electrodes, "C3\r")
    operator.click("Spectra")
    operator.until(lambda: "Look for a peak" in tab.caption.text())
    operator.click("Save CSV…")
    operator.until(lambda: "out.csv" in operator.console.message.words.text())
    with (tmp_path / "out.csv").open(newline="") as file:
        shown = {(row["class"], row["channel"]) for row in csv.DictReader(file)}
    assert shown == {("right", "C3"), ("B", "C3")}
    operator.click("Save CSV…")
    operator.until(lambda: "exists" in operator.error)


def test_marks_made_in_the_viewer_are_heeded_and_the_classes_kept(operator, tab):
    name = tab.markers.rows["A"][1]
    name.selectAll()
    operator.qtbot.keyClicks(name, "right\r")
    operator.until(lambda: tab.analysis and "right" in tab.analysis.data.classes)
    operator.click("Viewer")
    operator.until(lambda: operator.replay.viewer.viewed)
    operator.replay.viewer.page.channel_clicked.emit("C4")
    operator.replay.viewer.page.marked.emit(4, 5)
    operator.click("Analyse")
    operator.until(lambda: tab.analysis)
    assert len(tab.analysis.data.trials) == 11 and "C4" not in tab.analysis.data.channels
    assert "right" in tab.analysis.data.classes


def test_named_classes_and_marked_channels_reach_the_player(operator, tmp_path):
    page, player, tab = operator.replay, operator.replay.player, operator.replay.tabs["Analyse"]
    page.open(saved(tmp_path / "x_raw.fif"))
    operator.until(lambda: page.viewer.viewed)
    page.viewer.page.channel_clicked.emit("Cz")
    operator.click("Player")
    operator.click("Play")
    operator.until(lambda: player.view.signal.head_map.quality.get("Cz") == "excluded")
    operator.click("Analyse")
    operator.until(lambda: tab.analysis)
    assert not page.markers.text()
    for label, typed in (("A", "right\r"), ("B", "left\r")):
        tab.markers.rows[label][1].selectAll()
        operator.qtbot.keyClicks(tab.markers.rows[label][1], typed)
    assert page.markers.text() == "A=right,B=left"
    player.model.choose("prior")
    operator.click("Player")
    assert not player.view.signal.head_map.quality  # The last replay's may be of another file.
    operator.until(lambda: player.view.timeline.duration_s)
    assert {name for _, name in player.view.timeline._marks} == {"left", "right"}
    operator.click("Analyse")
    operator.until(lambda: tab.analysis and tab.analysis.data.classes == ("left", "right"))


def test_a_name_that_is_still_being_typed_reaches_the_choice_of_features(operator, tab):
    name = tab.markers.rows["A"][1]
    name.selectAll()
    operator.qtbot.keyClicks(name, "right")
    operator.click("Choose features and fit…")
    operator.until(lambda: operator.button("Fit and save"))
    assert "right" in tab.features._whole.data.classes
    assert operator.replay.markers.text() == "A=right,B=B"


def test_chosen_features_give_a_model_file_and_no_subject(operator, tab, tmp_path, data_dir):
    operator.click("Choose features and fit…")
    operator.until(lambda: operator.button("Fit and save"))
    assert tab.features.map._map is tab.analysis.found.map
    point = tab.features.map.place_of("C3", 10).center().toPoint()
    operator.qtbot.mouseClick(tab.features.map, Qt.LeftButton, pos=point)
    operator.until(lambda: "optimistic" in tab.features.result.text())
    operator.click("Fit and save")
    operator.until(lambda: operator.button("Full report"))
    assert api.load_model(tmp_path / "out.json").decoder == "manual:C3@10"
    assert "optimistic" in tab.message.words.text() and not [*data_dir.glob("*/models")]
