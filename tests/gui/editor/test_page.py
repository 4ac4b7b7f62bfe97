"""Writing a protocol with the window's own buttons and fields."""

import shutil
from pathlib import Path

import pytest
from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QApplication, QFileDialog, QLineEdit, QMenu, QPushButton, QWidget

from rolandic.app.gui.editor.table_form import TableForm
from rolandic.core.session.protocol import SHIPPED, load_protocol
from rolandic.core.session.protocol_steps import step_settings
from rolandic.core.session.settings import RunSettings
from rolandic.core.store.privacy import AUTOSAVES
from rolandic.core.study.study import ProtocolStudy
from tests.gui.operator import Operator


class Writer:
    """The operator's hands on the Protocol page."""

    def __init__(self, operator, monkeypatch):
        self.operator, self.page, self._patch = operator, operator.protocol, monkeypatch
        operator.click("Protocol")

    def open(self, path):
        self._patch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
        self.operator.click("Open…")

    def saves_to(self, path):
        self._patch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(path), ""))

    def go(self, title):
        outline = self.page.outline
        outline.list.setCurrentRow([part.title for part in outline.parts].index(title))

    def add(self, words, **named):
        self.operator.click("Add…")
        menu = QApplication.activePopupWidget()
        actions = [a for one in (menu, *menu.findChildren(QMenu)) for a in one.actions()]
        (action,) = (action for action in actions if action.text() == words)
        menu.hide()
        if named:
            self.replies("Add it", **named)
        action.trigger()

    def field(self, name):
        self.operator.until(self.page.view.body.isVisible)
        widgets = self.page.view.body.findChildren(QWidget)
        return next(one for one in widgets if one.accessibleName() == name)

    def type(self, **fields):
        for name, text in fields.items():
            (field := self.field(name.replace("_", " "))).selectAll()
            self.operator.qtbot.keyClick(field, Qt.Key_Delete)
            self.operator.qtbot.keyClicks(field, text)

    def pick(self, **fields):
        for name, words in fields.items():
            self.operator.pick(self.field(name.replace("_", " ")), words)

    def replies(self, answer, **fields):
        """Answer the next dialog, and keep what it said."""

        def reply():
            if (dialog := QApplication.activeModalWidget()) is None:
                return QTimer.singleShot(10, reply)
            try:
                self.asked = getattr(dialog, "text", str)()
                self.operator.fill(dialog, **fields)
                buttons = dialog.findChildren(QPushButton)
                return next(b for b in buttons if b.text() == answer).click()
            finally:
                dialog.hide()

        QTimer.singleShot(0, reply)

    def mistakes(self):
        self.operator.until(lambda: self.page.checks.is_current)
        return [one for one in self.page.checks.findings if one.property("role") == "mistake"]

    def aside(self):
        self.operator.until(lambda: self.page.try_outs.console)
        return Operator(self.operator.qtbot, self.page.try_outs.console)


@pytest.fixture
def writer(operator, monkeypatch):
    return Writer(operator, monkeypatch)


@pytest.fixture
def trial(writer, tmp_path):
    shutil.copy(SHIPPED / "simulated-donor.xdf", tmp_path)
    writer.open(path := Path(shutil.copy(SHIPPED / "sham-controlled.toml", tmp_path)))
    return path


def test_looking_at_every_form_changes_nothing(writer):
    for name in ("stroke-hand", "three-layouts", "krusienski"):
        writer.open(SHIPPED / f"{name}.toml")
        for row in range(len(writer.page.outline.parts)):
            writer.page.outline.list.setCurrentRow(row)
        assert not writer.page.document.can_undo()
    assert writer.operator.console.width() == 1366


def test_only_what_was_changed_is_written(writer, trial):
    before = trial.read_text()
    writer.go("5. Training")
    writer.type(Trials="20", Runs="2")  # Nothing ends the typing in a number's box but the click.
    for _ in range(2):
        writer.field("Show feedback").click()
    writer.go("4. Transfer (1)")
    writer.operator.click("Move up")
    writer.operator.click("Save")
    after = trial.read_text()
    edited = before.replace("runs = 3\ntrials = 16", "runs = 2\ntrials = 20")
    assert sorted(after.splitlines()) == sorted(edited.splitlines())
    assert (
        after.index("# The baseline") < after.index("feedback = false") < after.index("calibrate")
    )


def test_the_source_the_screen_a_field_and_a_group_write_their_tables(writer, trial):
    operator = writer.operator
    writer.go("Source")
    writer.pick(Simulation="A skilled")
    writer.type(Channel_labels="C3, C4")
    writer.go("Subject's screen")
    writer.field("Show the score").click()
    writer.type(Ready="Bereit")
    writer.add("Field of the record", Name="site")
    writer.pick(Kind="One of")
    writer.field("Choices").setPlainText("north, upper\nsouth")
    operator.answer("Rename…", "Rename", Name="s")
    writer.go("sham")
    operator.click("Settings of this group alone")
    writer.pick(Adaptation="No adaptation")
    operator.click("Move up")
    writer.go("5. Training")
    writer.field("Interval (s)").findChild(QLineEdit).setText("1")
    operator.click("Save")
    protocol = load_protocol(trial)
    assert (protocol.source.spec, protocol.source.overrides.montage) == (
        "sim:skill=1",
        ("C3", "C4"),
    )
    assert (protocol.screen.score, protocol.screen.words.ready) == (True, "Bereit")
    assert [*protocol.fields.values()] == [("north, upper", "south")]
    assert "site" not in protocol.fields
    assert [group.settings for group in protocol.groups.values()] == [{"adapt": "off"}, {}]
    assert step_settings(protocol.steps[4], None, RunSettings(), trial).task.interval_s == (1, None)
    assert "# or your amplifier" in trial.read_text()


def test_the_hands_cues_are_translated_and_rewards_turned_off(writer):
    writer.open(SHIPPED / "stroke-hand.toml")
    writer.go("Subject's screen")
    writer.type(Open_left_hand="Linke Hand auf")
    writer.field("Rewards").click()
    screen = writer.page.document.portable().screen
    assert (screen.target_words("open-left"), screen.rewards) == ("Linke Hand auf", False)


def test_outputs_that_are_written_as_one_text_are_all_shown(writer, tmp_path):
    step = '[[steps]]\ntask = "hand"\noutputs = "lsl, trigger:serial:COM5,max_on_s=2"'
    (path := tmp_path / "fes.toml").write_text(f'name = "FES"\n{step}')
    writer.open(path)
    writer.go("1. Robotic hand")
    assert writer.field("Trigger").text() == "serial:COM5,max_on_s=2"


def test_lengths_follow_the_typing_and_a_mistake_leads_to_its_field(writer, trial):
    assert not writer.mistakes()
    lengths = writer.page.checks.lengths.text()
    writer.go("6. Transfer (2–4)")
    writer.type(Trials="48")
    assert not writer.mistakes()
    assert writer.page.checks.lengths.text() != lengths
    writer.type(In_sessions="2-5")
    writer.go("Study")
    writer.operator.qtbot.mouseClick(writer.mistakes()[0], Qt.LeftButton)
    assert writer.page.outline.chosen.place == ("steps", 5)
    assert writer.page.view.focusWidget() is writer.field("In sessions")


def test_a_file_full_of_mistakes_is_mended(writer, tmp_path):
    text = 'name = "A\n[[steps]]\ntask = "cursr"\ngain = "high"\ntrails = 3\n'
    (path := tmp_path / "a.toml").write_text(text)
    writer.open(path)
    assert "line 1" in writer.mistakes()[0].text()
    writer.page.view.text.setPlainText(text.replace('"A', '"A"'))
    writer.go("1. cursr")
    writer.pick(Task="Cursor")
    writer.type(Gain="2")
    writer.operator.click("Remove trails")
    assert not writer.mistakes()
    writer.operator.click("Save")
    assert path.read_text() == 'name = "A"\n[[steps]]\ntask = "cursor"\ngain = 2\n'


def test_no_form_fails_on_a_value_of_the_wrong_kind(writer, trial):
    document, draft = writer.page.document, writer.page.draft
    sound = document.text
    for part in [one for one in writer.page.outline.parts if one.place is not None]:
        draft.shown.emit(part.place)
        forms = writer.page.view.body.findChildren(TableForm)[:1]
        for wrong in ("x", [[1]], {"a": 1}, -1.5):
            document.text = sound
            for name in [name for form in forms for name in form.settings][:12]:
                document.put((*part.place, name), wrong)
            edited = document.text
            draft.shown.emit(part.place)
            assert document.text == edited
        document.text = sound


def test_edits_survive_leaving_and_closing(writer, trial, data_dir, open_console, monkeypatch):
    writer.type(Name="Mine")
    writer.operator.click("Replay")
    writer.operator.click("Protocol")
    writer.replies("Cancel")
    assert not writer.operator.console.close()
    writer.replies("Cancel")
    writer.open(SHIPPED / "ten-days.toml")
    writer.operator.console.quit()  # As for Ctrl-C, with nobody to ask.
    again = Writer(open_console(), monkeypatch)
    again.operator.click("Restore them")
    assert again.page.title.text() == "Mine" != load_protocol(trial).name
    assert not again.mistakes()
    again.operator.click("Save")
    assert load_protocol(trial).name == "Mine"
    assert not autosaves(data_dir)


def autosaves(data_dir):
    return [*data_dir.glob(f"{AUTOSAVES}/*.json")]


def test_edits_are_kept_as_they_are_typed_until_they_are_discarded(
    writer, trial, data_dir, open_console, monkeypatch
):
    writer.type(Name="Mine")
    writer.operator.until(lambda: autosaves(data_dir))
    other = Writer(open_console(), monkeypatch)
    assert not other.operator.button("Restore them")
    other.open(trial)
    other.type(Name="Theirs")
    other.operator.console.quit()
    assert len(autosaves(data_dir)) == 2
    writer.operator.click("Replay")
    writer.operator.click("Protocol")
    writer.replies("Discard")
    writer.operator.click("Discard them")
    (own,) = autosaves(data_dir)
    assert "Mine" in own.read_text("utf-8") and "Mine" not in trial.read_text("utf-8")
    writer.replies("Discard them")
    assert writer.operator.console.close()
    assert not autosaves(data_dir)


def test_saving_asks_about_a_changed_file_and_a_study_that_has_begun(writer, trial):
    writer.type(Sessions="5")
    trial.write_text(theirs := trial.read_text() + "# Theirs\n")
    writer.replies("Cancel")
    writer.operator.click("Save")
    assert trial.read_text() == theirs
    writer.replies("Replace it")
    writer.operator.click("Save")
    (study := ProtocolStudy(trial)).enrol("P01", simulated=True)
    study.record_protocol()
    writer.type(Sessions="6")
    writer.replies("Cancel")
    writer.operator.click("Save")
    assert "sessions is 6, not 5" in writer.asked
    assert load_protocol(trial).sessions == 5


def test_version_1_is_converted_into_a_new_file(writer, tmp_path):
    old = Path(shutil.copy(Path(__file__).parents[2] / "fixtures/v1/protocol.toml", tmp_path))
    writer.open(old)
    writer.operator.click("Convert it")
    writer.type(Sessions="10")
    writer.saves_to(tmp_path / "new")
    writer.operator.click("Save")
    assert load_protocol(old).settings_only
    assert load_protocol(tmp_path / "new.toml").sessions == 10


def test_a_sham_controlled_stroke_study_is_made_with_no_text_editor(writer, tmp_path, data_dir):
    operator = writer.operator
    operator.answer("New…", "Begin")
    writer.type(Name="Hand after stroke", Sessions="2")
    write_the_steps(writer)
    write_the_design(writer)
    assert any("donors" in one.text().lower() for one in writer.mistakes())
    record_a_donor(writer)
    assert not [one.text() for one in writer.mistakes()]
    rehearse(writer, data_dir)

    writer.saves_to(path := tmp_path / "stroke.toml")
    operator.click("Follow it")
    study = operator.console.state.study
    assert study.path == path == Path(operator.subject.protocol.choice.value)
    assert not study.check().mistakes
    assert not study.participants()
    assert [(one.measure, one.visit) for one in study.protocol.outcomes] == [
        ("fugl_meyer", "end"),
        ("ipsilesional_erd", None),
    ]
    assert study.protocol.allocation.strata == ("affected_side",)
    settings = {"side": "affected", "trials": 4, "model": "prior", "gain": "{gain}"}
    assert study.protocol.steps[2].settings == settings


def write_the_steps(writer):
    """The calibration comes in the second session, so that neither session here plays it."""
    writer.go("2. Calibration (1)")
    writer.operator.pick(writer.field("Classes").class_set, "Robotic hand")
    writer.type(In_sessions="2")
    writer.go("3. Cursor")
    writer.operator.click("Remove")
    writer.add("Field of the record", Name="gain")
    writer.add("Robotic hand")
    writer.type(Title="Training", Trials="4")
    writer.pick(Hand_shown="The affected hand, which")
    writer.operator.pick(writer.field("Model").choice, "None: start from")
    writer.operator.answer("Follow the subject's record…", "Follow it", Setting="Gain")
    writer.add("Question in a session")
    writer.go("question_1")
    writer.type(Name="guess", Text="Which feedback did you have?")
    writer.pick(Kind="Guess")


def write_the_design(writer):
    writer.add("Group", Name="real")
    writer.add("Group", Name="sham")
    writer.pick(Feedback="Sham")
    writer.go("Allocation")
    next(
        b for b in writer.field("Strata").children() if "affected" in str(b.property("text"))
    ).click()
    writer.add("Assessment score")
    writer.type(Name="fugl_meyer", Text="Fugl-Meyer", Highest="66")
    writer.add("Outcome")
    writer.add("Outcome")
    writer.pick(Measure="ipsilesional", Summary="Slope")


def play_a_session(operator, subject):
    operator.until(lambda: operator.button(f"Enrol {subject}"))
    operator.fill(operator.session.enrolment, **{"Affected side": "left", "Gain": "1"})
    operator.click(f"Enrol {subject}")
    operator.click(operator.session.step.next)
    operator.click("Start the run")
    operator.until(lambda: operator.console.state.session.steps[1].status == "done")


def record_a_donor(writer):
    writer.go("sham")
    writer.operator.click("Record donors…")
    pilot = writer.aside()
    pilot.pick(pilot.subject.form.speed, "Full speed")
    pilot.begin_with("Pilot", source=None)
    play_a_session(pilot, "Pilot")
    pilot.click("End the donor recording")
    writer.operator.until(writer.page.isEnabled)
    (donor,) = writer.page.document.get(("groups", "sham", "donors"))
    writer.operator.click("Remove the donor")
    writer.replies("Add them")
    writer.operator.click("Pick runs…")
    writer.operator.until(lambda: writer.page.document.get(("groups", "sham", "donors")) == [donor])


def rehearse(writer, data_dir):
    def stored():
        """The page's own autosave comes by a timer, at any moment."""
        paths = (path for path in data_dir.rglob("*") if "(autosaves)" not in path.parts)
        return {path: path.stat().st_mtime_ns for path in paths}

    before = stored()
    writer.operator.answer("Rehearse…", "Rehearse", Speed="Full speed", Group='As in "sham"')
    rehearsal = writer.aside()
    folder = rehearsal.console.state.store.root
    assert rehearsal.console.windowTitle().startswith("Rehearsal")
    play_a_session(rehearsal, "Rehearsal")
    rehearsal.click("End the rehearsal")
    writer.operator.until(writer.page.isEnabled)
    assert not folder.parent.exists()
    assert before and stored() == before


@pytest.mark.parametrize(("task", "label"), [("calibrate", "Hand cued"), ("hand", "Hand shown")])
def test_a_mistake_names_the_field_as_its_own_step_labels_it(writer, tmp_path, task, label):
    text = f'version = 2\nname = "A"\n[[steps]]\ntask = "{task}"\nside = "top"\n'
    (path := tmp_path / "side.toml").write_text(text)
    writer.open(path)
    assert label in writer.mistakes()[0].text()
