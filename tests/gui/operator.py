"""Using the console as a person does: by clicking what is in sight."""

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QApplication, QCheckBox, QComboBox, QPushButton, QWidget

from rolandic.app.gui.widgets.controls import Button

PATIENCE_MS = 180_000


class Operator:
    def __init__(self, qtbot, console):
        self.qtbot = qtbot
        self.console = console
        self.runner = console.runner
        for name, page in console.pages.items():
            setattr(self, name.name.lower(), page)

    @property
    def error(self):
        message = self.console.message
        return message.words.text() if message.property("role") == "warning" else ""

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition() or self.error), timeout=PATIENCE_MS)
        assert condition(), self.error

    def button(self, words):
        buttons = self.console.findChildren(QPushButton)
        usable = (button for button in buttons if button.isVisible() and button.isEnabled())
        return next((b for b in usable if words in (b, b.text(), b.accessibleName())), None)

    def click(self, words):
        self.until(lambda: self.button(words))
        Button.last_click = None  # A person would have taken time to read it.
        self.qtbot.mouseClick(self.button(words), Qt.LeftButton)

    def answer(self, opener, yes, **fields):
        """Click `opener`, fill in the dialog that it opens, and click `yes` there."""

        def fill():
            if (dialog := QApplication.activeModalWidget()) is None:
                return QTimer.singleShot(10, fill)
            try:
                self.fill(dialog, **fields)
                (button,) = (b for b in dialog.findChildren(QPushButton) if b.text() == yes)
                assert button.isEnabled()
                return button.click()
            finally:
                dialog.close()

        self.until(lambda: self.button(opener))
        QTimer.singleShot(0, fill)
        self.click(opener)

    def fill(self, view, **fields):
        named = {part.accessibleName(): part for part in view.findChildren(QWidget)}
        for name, value in fields.items():
            if isinstance(field := named[name], QComboBox):
                self.pick(field, value)
            elif isinstance(field, QCheckBox):
                field.setChecked(value)
            else:
                self.qtbot.keyClicks(field, value)

    def pick(self, choice, words):
        index = choice.findText(words, Qt.MatchStartsWith)
        assert index >= 0 and choice.isVisible()
        choice.setCurrentIndex(index)
        choice.activated.emit(index)

    def begin_with(self, subject="S01", *, source="A skilled", speed="Speed 20×"):
        self.qtbot.keyClicks(self.subject.new_id, subject)
        self.click("Add")
        if source:
            self.pick(self.subject.form.simulator, source)
            self.pick(self.subject.form.speed, speed)
        self.click(f"Go on with {subject}")

    def begin_with_file(self, path, speed="Speed 5×"):
        self.click("File")
        self.subject.form.file.choose(path)
        self.pick(self.subject.form.speed, speed)
        self.begin_with(source=None)

    def go_online(self, model, task="Cursor", trials=None, runs=1):
        self.click("Online")
        self.click(task)
        self.edit(self.online.form, model=str(model), trials=trials, runs=runs)

    def edit(self, form, **values):
        """Change settings by their names, unfolding them if need be."""
        self.until(form.isEnabled)
        for title, section in form.fields.sections.items():
            section.fold.setChecked(bool(title))
        for name, value in values.items():
            assert form.fields.editors[name].widget.isVisible()
            form.fields.editors[name].set(value)

    def run_ended(self):
        """Wait for the session's end, and return its last run."""
        self.until(lambda: self.button("Another session"))
        return self.console.state.subject.runs()[-1]
