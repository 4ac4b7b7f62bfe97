"""Subjects, the rig and channel labels."""

import pytest

from rolandic.app.gui.console_state import PageName
from rolandic.core.decoding.classes import Slot
from rolandic.core.decoding.model import load_model
from rolandic.core.hardware.profiles import load_profile
from rolandic.core.store.promotion import submit

pytestmark = pytest.mark.usefixtures("jobs")


def test_the_rig_is_remembered_but_the_subject_is_not(open_console):
    first = open_console()
    first.click("Amplifier")
    first.subject.form.board.choose("openbci-cyton-motor")
    first.subject.form.port.setCurrentText("COM7")
    first.begin_with(source=None)

    second = open_console()
    source = second.subject.form.source()
    assert (source.spec, source.port) == ("openbci-cyton-motor", "COM7")
    assert second.subject.labels.labels == load_profile("openbci-cyton-motor").labels
    assert second.subject.subjects.topLevelItemCount() == 1
    assert second.console.state.subject is None
    assert second.button("Signal check") is second.button("Online") is None


def test_picking_another_subject_has_to_be_confirmed(operator):
    operator.begin_with("S01")
    operator.click(PageName.SUBJECT.value)
    operator.qtbot.keyClicks(operator.subject.new_id, "S02")
    operator.click("Add")
    assert operator.button("Online") is None
    operator.click("Go on with S02")
    assert operator.console.state.subject.id == "S02"


def test_a_rig_from_a_newer_version_is_explained(open_console, data_dir):
    data_dir.mkdir()
    (data_dir / "rig.json").write_text('{"version": 2}')
    assert "rig.json" in open_console().error


@pytest.mark.parametrize("subject", ["../S01", "<b>S01</b>", ""])
def test_an_id_that_cannot_name_a_folder_is_refused(operator, data_dir, subject):
    operator.subject.new_id.setText(subject)
    operator.subject.add.click()
    assert subject in operator.error and "ID" in operator.error
    assert list(data_dir.parent.iterdir()) == []


def test_labels_are_used_and_saved_as_a_profile(open_console, jobs):
    operator = open_console()
    operator.click("Amplifier")
    operator.subject.form.board.choose("openbci-ganglion")
    editor = operator.subject.labels
    editor.text.setPlainText("C3 Cz\nC4 Pz")
    operator.begin_with(source=None)
    assert jobs[-1].source.overrides.montage == ("C3", "Cz", "C4", "Pz")

    operator.click(PageName.SUBJECT.value)
    editor.name.setText("blue cap")
    operator.click("Save as a profile")
    operator.click("Go on with S01")
    profile = load_profile(jobs[-1].source.profile)
    assert (profile.labels, profile.board) == (("C3", "Cz", "C4", "Pz"), "ganglion")
    assert open_console().subject.subjects.topLevelItemCount() == 1


def test_settings_changed_for_one_subject_do_not_reach_the_next(operator, jobs):
    def start_both():
        for page, start in (("Calibrate", "Start the cues"), ("Online", "Start")):
            operator.click(page)
            operator.click(start)
            operator.console.state.set_busy(False)
        operator.click(PageName.SUBJECT.value)
        return [job.replace(subject="anyone") for job in jobs[-2:]]

    operator.begin_with("S01")
    default, cues, online = start_both(), operator.calibrate.form, operator.online.form
    cues.classes.boxes["feet"].setChecked(True)
    cues.classes.markers.setText("T1=left,T2=right")
    for form, values in (
        (cues, {"trials": 33, "decoder": "plv"}),
        (online, {"targets": 4, "gain": 2.0, "adapt": "unsupervised", "cue_s": 2}),
    ):
        for name, value in values.items():
            form.fields.editors[name].set(value)
    operator.click("Go on with S01")
    assert all(changed != job for changed, job in zip(start_both(), default, strict=True))
    operator.begin_with("S02")
    assert start_both() == default


def test_a_returning_subject_is_led_past_the_calibration(operator, sim_model):
    submit(operator.console.state.store.subject("S01"), load_model(sim_model), Slot.TWO_MOVEMENTS)
    for subject, next_button in (("S02", PageName.CALIBRATE), ("S01", PageName.ONLINE)):
        operator.click(PageName.SUBJECT.value)
        operator.begin_with(subject)
        operator.signal.next.clicked.emit()
        assert operator.console.page_name is next_button


def test_with_no_protocol_the_console_shows_nothing_of_studies(operator):
    operator.begin_with()
    assert operator.button("Session") is operator.button("Study") is None


def test_other_streams_are_recorded_by_name_and_remembered(open_console, jobs):
    operator = open_console()
    operator.click("Amplifier")
    operator.fill(operator.subject.form, **{"Other streams": "EMG; lsl:type=Gaze"})
    operator.begin_with(source=None)
    operator.click("Calibrate")
    operator.click("Start the cues")
    streams = ("lsl:name=EMG", "lsl:type=Gaze")
    assert jobs[-1].source.streams == open_console().subject.form.source().streams == streams


def test_a_session_setting_with_no_field_of_its_own_is_folded_under_the_source(operator, jobs):
    operator.click("Other settings")
    operator.fill(operator.subject.form, Seed="7")
    operator.begin_with()
    operator.click("Calibrate")
    operator.click("Start the cues")
    assert jobs[-1].seed == 7


def test_a_typed_id_is_not_passed_over_for_the_last_subject(operator):
    operator.begin_with("S01")
    operator.click(PageName.SUBJECT.value)
    operator.qtbot.keyClicks(operator.subject.new_id, "S02")
    assert operator.button("Go on with S01") is None
    operator.click("Add S02 and go on")
    assert operator.console.state.subject.id == "S02"
