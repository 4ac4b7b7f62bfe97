"""The editor's middle: the form of the chosen part, or the file's text."""

import re
from functools import partial

from PyQt5.QtCore import QTimer
from PyQt5.QtGui import QTextCursor
from PyQt5.QtWidgets import QPlainTextEdit, QWidget

from rolandic.app.gui.editor.donors import DonorList
from rolandic.app.gui.editor.draft import Draft
from rolandic.app.gui.editor.outline import Outline, Part
from rolandic.app.gui.editor.parts import parts_for
from rolandic.app.gui.editor.table_form import OtherKeys, TableForm
from rolandic.app.gui.widgets.controls import (
    Button,
    Card,
    Scrolling,
    Text,
    column,
    panel,
    row,
    set_role,
)
from rolandic.core.text import Place, plain_key


class PartView(Card):
    """Each form is made anew when it is shown, so it never holds an old value."""

    def __init__(self, draft: Draft, outline: Outline) -> None:
        self._about, self._holder = Text("", "muted", wrap=True), column()
        self._scroll, self.text = Scrolling(column(self._holder, None)), QPlainTextEdit()
        self.text.setAccessibleName("Text of the file")
        set_role(self.text, "code")
        super().__init__("Study", self._about, (self._scroll, 1), (self.text, 1))
        self._draft, self._outline = draft, outline
        self.body = panel(column())
        self.text.textChanged.connect(self._typed)

    def show_part(self, part: Part) -> None:
        self.heading.say(part.title)
        self._about.say(part.about)
        self._about.setVisible(bool(part.about))
        self.text.setVisible(part.place is None)
        self._scroll.setVisible(part.place is not None)
        widgets: list[QWidget] = [] if part.place is None else parts_for(self._draft, part.place)
        if part.adds:
            article = "an" if part.adds == "outcome" else "a"
            button = Button(f"Add {article} {part.adds}")
            if part.adds == "step":
                button.setMenu(self._outline.step_menu(button))
            else:
                button.clicked.connect(lambda: self._outline.add_part(part.adds))
            widgets.append(panel(row(button, None)))
        self.body.hide()
        self.body.deleteLater()
        self.body = panel(column(*widgets, gap_px=6))
        self._holder.addWidget(self.body)
        self.body.show()
        if part.place is None:
            self.text.blockSignals(True)
            self.text.setPlainText(self._draft.document.text)
            self.text.blockSignals(False)

    def reveal(self, key: Place) -> bool:
        """Put the keyboard on the field of a key. Return False if the form has none."""
        names = [plain_key(str(name)) for name in key]
        found: list[QWidget] = [
            form.reveal(name)
            for name in reversed(names)
            for form in self.body.findChildren(TableForm)
            if name in form.editors
        ]
        found += [other for other in self.body.findChildren(OtherKeys) if names[0] in other.keys]
        if names[0] == "donors":
            found += [donors.table for donors in self.body.findChildren(DonorList)]
        for widget in found[:1]:
            widget.setFocus()
            timer = QTimer(widget)  # Its place is known only once the form is laid out.
            timer.setSingleShot(True)
            timer.timeout.connect(partial(self._scroll.ensureWidgetVisible, widget))
            timer.start(50)
        return bool(found)

    def go_to_line(self, message: str) -> None:
        """Go to the line that a message names, if it names one."""
        if (line := re.search(r"[Ll]ine (\d+)", message)) and (text := self.text.document()):
            self.text.setTextCursor(QTextCursor(text.findBlockByNumber(int(line[1]) - 1)))
            self.text.setFocus()

    def _typed(self) -> None:
        # `toPlainText` would turn each no-break space into a plain one.
        if document := self.text.document():
            self._draft.document.replace_text(document.toRawText().replace("\u2029", "\n"), ("",))
            self._draft.edited.emit()
