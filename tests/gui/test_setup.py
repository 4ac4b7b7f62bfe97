"""The console before any run: subjects, the rig, labels and protocols."""

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QTextDocument
from PyQt5.QtWidgets import QLabel

from rolandic.app.gui.command_window import CommandWindow
from rolandic.app.gui.console_state import PageName
from rolandic.app.gui.pages.page import Scrolling
from rolandic.app.gui.widgets.controls import Button, Text, column, panel, row, set_tip
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import load_profile
from rolandic.core.sessions.protocol import departures, load_protocol

PROTOCOL = """
name = "Ten days"
source = { spec = "sim:skill=0.7,subject=3" }
calibration = { classes = ["rest", "fist"], trials = 31, decoder = "csp" }

[online]
runs = 3
break_s = 45
adapt = false
outputs = ["lsl", "udp:127.0.0.1:20320"]
task = { kind = "hand", trials = 12, gain = 1.3, hand = { mode = "continuous", dwell_s = 0.7 } }
"""


@pytest.fixture(autouse=True)
def plans(monkeypatch):
    """The plans that the console would have started."""
    started = []
    monkeypatch.setattr(
        "rolandic.app.gui.run.runner.Runner.start", lambda self, plan, watch: started.append(plan)
    )
    return started


def test_the_rig_is_remembered_but_the_subject_is_not(open_console):
    first = open_console()
    first.click("Amplifier")
    first.who.form.board.choose("openbci-cyton-motor")
    first.who.form.port.setCurrentText("COM7")
    first.seat(source=None)

    second = open_console()
    source = second.who.form.source()
    assert (source.spec, source.port) == ("openbci-cyton-motor", "COM7")
    assert second.who.labels.labels == load_profile("openbci-cyton-motor").labels
    assert second.who.subjects.count() == 1
    assert second.console.state.subject is None
    assert second.button("Signal check") is second.button("Online") is None


def test_picking_another_subject_has_to_be_confirmed(operator):
    operator.seat("S01")
    operator.click(PageName.SUBJECT.value)
    operator.qtbot.keyClicks(operator.who.new_id, "S02")
    operator.click("Add")
    assert operator.button("Online") is None
    operator.click("Go on with S02")
    assert operator.console.state.subject.id == "S02"


def test_a_rig_from_a_newer_version_is_explained(open_console, data_dir):
    data_dir.mkdir()
    (data_dir / "rig.json").write_text('{"version": 2}')
    assert "newer Rolandic" in open_console().complaint


@pytest.mark.parametrize("subject", ["../S01", "<b>S01</b>", ""])
def test_an_id_that_cannot_name_a_folder_is_refused(operator, data_dir, subject):
    operator.who.new_id.setText(subject)
    operator.who.add.click()
    assert "cannot be a subject's ID" in operator.complaint
    assert list(data_dir.parent.iterdir()) == []


def test_labels_are_used_and_saved_as_a_profile(open_console, plans):
    operator = open_console()
    operator.click("Amplifier")
    operator.who.form.board.choose("openbci-ganglion")
    editor = operator.who.labels
    editor.text.setPlainText("C3 Cz\nC4 Pz")
    operator.seat(source=None)
    assert plans[-1].source.overrides.montage == ("C3", "Cz", "C4", "Pz")

    operator.click(PageName.SUBJECT.value)
    editor.name.setText("blue cap")
    operator.click("Save as a profile")
    operator.click("Go on with S01")
    profile = load_profile(plans[-1].source.profile)
    assert (profile.labels, profile.board) == (("C3", "Cz", "C4", "Pz"), "ganglion")
    assert open_console().who.subjects.count() == 1


def test_the_console_follows_a_protocol_to_the_letter(open_console, plans, tmp_path):
    (path := tmp_path / "study.toml").write_text(PROTOCOL)
    operator = open_console(protocol=path)
    operator.seat(source=None)
    operator.click("Calibrate")
    assert operator.calibrate.form.settings(None).decoder == "csp"
    operator.click("Start the cues")
    operator.console.state.set_busy(False)
    operator.click("Online")
    operator.click("Start")
    form = operator.online.form
    assert (form.runs.value(), form.pause.value()) == (3, 45)
    for plan in plans[-2:]:
        assert plan.protocol == path
        assert departures(load_protocol(path), plan) == ()
    assert open_console().console.state.protocol.name == "Ten days"


def test_a_bad_protocol_is_refused_before_the_window_opens(open_console, tmp_path):
    with pytest.raises(InputError, match=r"missing\.toml"):
        open_console(protocol=tmp_path / "missing.toml")


def test_outputs_are_off_until_asked_for(operator, plans):
    operator.seat()
    operator.click("Online")
    operator.click("Free running")
    sinks = operator.online.form.sinks
    assert sinks.outputs(operator.online.form.kind.value) == ()
    sinks.lsl.click()
    sinks.udp.setText("127.0.0.1:20320")
    sinks.serial.setText("COM4")
    operator.click("Start")
    assert plans[-1].outputs == ("lsl", "udp:127.0.0.1:20320", "serial:COM4")
    assert (plans[-1].task.kind, plans[-1].model) == ("free", "prior")


def test_calibration_offers_seven_classes(operator, plans):
    operator.seat()
    operator.click("Calibrate")
    operator.pick(operator.calibrate.form.paradigm, "Seven")
    operator.click("Start the cues")
    assert (len(plans[-1].task.classes), plans[-1].task.trials) == (7, 140)


def test_no_text_becomes_markup(operator):
    for step in PageName:
        page = operator.console.pages[step]
        views = [page, *(view for view in vars(page).values() if hasattr(view, "findChildren"))]
        labels = [label for view in views for label in view.findChildren(QLabel)]
        assert labels and {label.textFormat() for label in labels} == {Qt.PlainText}

    button, tip = Button("R&D"), QTextDocument()
    set_tip(button, "<img src=x> & <b>C3</b>")
    tip.setHtml(button.toolTip())
    assert tip.toPlainText() == "<img src=x> & <b>C3</b>"
    assert button.shortcut().isEmpty()


def test_every_page_fits_a_small_laptop(operator):
    for page in operator.console.pages.values():
        for view in ("view", "verdict"):
            if hasattr(page, view):
                page.show_view(getattr(page, view))
    least = operator.console.minimumSizeHint()
    assert least.width() <= 1280 and least.height() <= 640


def test_a_commands_window_leaves_a_small_laptop_room_for_the_subject_screen(qtbot):
    qtbot.addWidget(window := CommandWindow())
    assert window.minimumSizeHint().width() <= 0.64 * 1366


def test_settings_that_scroll_keep_their_whole_width_beside_a_greedy_neighbour(qtbot):
    wide = Text("A setting with a long name " * 3)
    frame = Scrolling(column(wide))
    qtbot.addWidget(page := panel(row((frame, 1), (Text(), 9))))
    page.resize(900, 300)
    page.show()
    assert frame.width() >= wide.minimumSizeHint().width()
