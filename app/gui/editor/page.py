"""The Protocol page: the file's buttons, and the outline, the form and the checks side by side."""

import re
from contextlib import suppress
from functools import partial
from pathlib import Path

from PyQt5.QtCore import QTimer
from PyQt5.QtGui import QKeySequence
from PyQt5.QtWidgets import QFileDialog, QShortcut

from rolandic.app.gui.background import wait_until
from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.editor.checks import Checks
from rolandic.app.gui.editor.draft import Draft
from rolandic.app.gui.editor.outline import Outline
from rolandic.app.gui.editor.part_view import PartView
from rolandic.app.gui.editor.step_form import previewed
from rolandic.app.gui.editor.try_outs import TryOuts
from rolandic.app.gui.forms.task_forms import CalibrationForm, OnlineForm, Preview
from rolandic.app.gui.pages.page import Page, headline
from rolandic.app.gui.pages.subject import SubjectPage
from rolandic.app.gui.widgets.banner import Actions, Banner
from rolandic.app.gui.widgets.controls import (
    Button,
    Choice,
    ShortText,
    choose,
    column,
    confirm,
    panel,
    row,
)
from rolandic.app.gui.widgets.pickers import ask, ask_for_files
from rolandic.app.gui.wording import short_path, when
from rolandic.core.errors import InputError
from rolandic.core.session.protocol import SHIPPED, load_protocol
from rolandic.core.session.settings import RunSettings
from rolandic.core.study.autosave import Autosave, UnsavedEdits
from rolandic.core.study.document import ChangedOnDiskError, ProtocolDocument
from rolandic.core.study.rehearsal import rehearsal_text
from rolandic.core.study.review import consequences, review
from rolandic.core.text import Place

_PROTOCOLS = "Protocols (*.toml)"
_FIRST = SHIPPED / "first-visit.toml"
_AUTOSAVE_MS = 1000
_VERSION_1 = (
    "This file is of version 1: it holds settings, and no steps. Converting makes a new protocol "
    "of them, and leaves this file as it is."
)


class ProtocolPage(Page):
    """The page where a protocol is written. Its edits stay while other pages are shown."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        self.draft = draft = Draft(state)
        self.title, self.about = ShortText("", "title"), ShortText("", "muted")
        self.outline = Outline(draft)
        self.view = PartView(draft, self.outline)
        self.checks = Checks(draft, lambda place: self.outline.part_at(place).title)
        self.preview, self.old_file, self.offer = Preview(), Banner(self), Banner(self)
        self.try_outs = TryOuts(draft, self)
        self.undo, self.redo = (
            Button(words, partial(self._undo, redo=words == "Redo")) for words in ("Undo", "Redo")
        )
        save = Button("Save", self.save)
        buttons = (
            Button("New…", self._new),
            Button("Open…", self._browse),
            self.undo,
            self.redo,
            save,
            Button("Save as…", partial(self.save, elsewhere=True)),
            Button("Rehearse…", self._rehearse),
            Button("Follow it", self._follow, "primary"),
        )
        side = column((self.checks, 3), (self.preview, 2))
        body = row(self.outline, (self.view, 2), (side, 1))
        top = headline(self.title, self.about, *buttons)
        self.add_views(panel(column(top, (body, 1))))
        self._place: Place | None = ()
        self._is_open = False
        self._followed: Path | None = None
        self._autosave = Autosave(state.store.root)
        self._offered: Autosave | None = None
        self._autosave_due = QTimer(self)
        self._autosave_due.setSingleShot(True)
        self._autosave_due.timeout.connect(self._keep_edits)
        draft.edited.connect(self._refresh)
        draft.shown.connect(self._show)
        draft.pilot_asked.connect(self._record_donors)
        self.checks.done.connect(self._checked)
        QShortcut(QKeySequence.StandardKey.Save, self).activated.connect(save.click)

    @property
    def document(self) -> ProtocolDocument:
        return self.draft.document

    def enter(self) -> None:
        """Unless there are edits, turn to a protocol that the console has taken up meanwhile."""
        followed, self._followed = self._followed, self.state.rig.protocol
        if not self._is_open:
            self.load(ProtocolDocument.open(_FIRST))
        path = self._followed if self._followed not in (followed, None) else self.document.path
        if path and not self.document.modified:
            with self.state.showing_errors():
                newer = ProtocolDocument.open(path)
                if (newer.path, newer.text) != (self.document.path, self.document.text):
                    self.load(newer)
        self._offer_edits()
        self.draft.edited.emit()  # Its study may have begun.

    def load(self, document: ProtocolDocument) -> None:
        self._autosave.drop()
        self.draft.document, self._is_open = document, True
        self.checks.review.mistakes.clear()
        self.state.clear_message()
        self._show(())
        self.draft.edited.emit()

    def open(self, path: Path) -> None:
        with self.state.showing_errors():
            if self._may_drop():
                self.load(ProtocolDocument.open(path))

    def save(self, *, elsewhere: bool = False) -> bool:
        """Return whether it was saved."""
        document, state = self.document, self.state
        path = self._ask_where() if elsewhere or not document.path else document.path
        if path is None:
            return False
        was_modified = document.modified or path != document.path
        with state.showing_errors():
            begun = consequences(document, state.store.root)
            if begun[1:] and not confirm(self, "\n\n".join(begun), "Save", "Cancel"):
                return False
            try:
                document.save(path)
            except ChangedOnDiskError:
                why = "has been changed by something else" if path == document.path else "exists"
                if not confirm(self, f"{path} {why}. Replace it?", "Replace it", "Cancel"):
                    return False
                document.save(path, overwrite=True)
            self._autosave.drop()
            state.clear_message()
            self.draft.change(lambda: None, self._place)
            if state.rig.protocol == document.path and was_modified:
                with suppress(InputError):  # The checks show it, and no session will start.
                    state.follow(document.path)
                    state.rig_replaced.emit()
            return True
        return False

    def may_close(self, *, asking: bool) -> bool:
        """With nobody to ask, unsaved edits are left for the next console."""
        if aside := self.try_outs.console:
            aside.closed |= not asking
            if not aside.close():
                return False
            wait_until(lambda: self.try_outs.console is None)
        if asking and not self._may_drop():
            return False
        if asking:
            self._autosave.drop()
        else:
            self._keep_edits()
        self._is_open = False
        self._autosave.release()
        self._withdraw_offer()
        return True

    def _keep_edits(self) -> None:
        if self._is_open:
            with self.state.showing_errors():
                self._autosave.keep(self.document)

    def _offer_edits(self) -> None:
        self._withdraw_offer()
        if not (found := Autosave.claim(self.state.store.root)):
            return
        self._offered, edits = found
        what = short_path(edits.path) if edits.path else "a new protocol"
        actions: Actions = {
            "Later": self._withdraw_offer,
            "Discard them": partial(self._discard, self._offered),
            "Restore them": partial(self._restore, *found),
        }
        self.offer.say(f"Edits of {what} ({when(edits.time)}) were never saved.", "note", actions)

    def _withdraw_offer(self) -> None:
        if self._offered:
            self._offered.release()
        self._offered = None
        self.offer.clear()

    def _discard(self, autosave: Autosave) -> None:
        if confirm(self, f"{self.offer.words.text()} Discard them for good?", "Discard", "Cancel"):
            autosave.drop()
            self._offer_edits()

    def _restore(self, autosave: Autosave, edits: UnsavedEdits) -> None:
        if self._may_drop():
            self.load(edits.restored())
            self._autosave, self._offered = autosave, None
            self._offer_edits()

    def _may_drop(self) -> bool:
        if not (self._is_open and self.document.modified):
            return True
        answer = choose(
            self, f'"{self.title.text()}" has unsaved edits.', "Save", "Discard them", "Cancel"
        )
        return self.save() if answer == "Save" else answer == "Discard them"

    def _new(self) -> None:
        shipped = [
            (f"{load_protocol(p).name} ({p.stem})", p) for p in sorted(SHIPPED.glob("*.toml"))
        ]
        start: Choice[Path | None] = Choice([("The present settings", None), *shipped], wide=True)
        question = (
            "Begin with a shipped protocol, or with the Calibrate and Online pages as they are."
        )
        if ask(self, question, "Begin", ("Start from", start)):
            with self.state.showing_errors():
                if start.value:
                    self.open(start.value)
                elif (runs := self._present_runs()) and self._may_drop():
                    self.load(ProtocolDocument.of_runs(runs, Path.cwd()))

    def _present_runs(self) -> list[RunSettings]:
        window = self.window()
        assert window
        source = window.findChild(SubjectPage).form.source()
        forms = window.findChild(CalibrationForm), window.findChild(OnlineForm)
        return [form.settings().replace(source=source) for form in forms]

    def _browse(self) -> None:
        for path in ask_for_files(self, "Open a protocol", _PROTOCOLS):
            self.open(path)

    def _ask_where(self) -> Path | None:
        name = re.sub(r"\W+", "-", self.title.text().lower()).strip("-") or "protocol"
        start = self.document.path or Path.home() / f"{name}.toml"
        silent = QFileDialog.Option.DontConfirmOverwrite  # Saving asks, once the suffix is there.
        chosen = QFileDialog.getSaveFileName(
            self, "Save the protocol", str(start), _PROTOCOLS, options=silent
        )[0]
        return Path(chosen + ".toml" * (not chosen.lower().endswith(".toml"))) if chosen else None

    def _undo(self, *, redo: bool) -> None:
        self.draft.change(partial(self.document.undo, redo=redo), self._place)

    def _convert(self) -> None:
        with self.state.showing_errors():
            self.load(self.document.converted())

    def _refuse_mistakes(self, *, rehearsing: bool = False) -> None:
        """A rehearsal can do without the source, the outputs and the donors."""
        self.setEnabled(False)
        wait_until(lambda: self.checks.is_current)
        self.setEnabled(True)
        mistakes = self.checks.review.mistakes
        if mistakes and rehearsing and self.checks.review.protocol:
            text = rehearsal_text(self.document.portable())
            mistakes = review(ProtocolDocument(text, self.document.folder)).mistakes
        if mistakes:
            self._show(mistakes[0].place)
            raise InputError(f"Mend this first. {self.checks.words(mistakes[0])}")

    def _rehearse(self) -> None:
        with self.state.showing_errors():
            self._refuse_mistakes(rehearsing=True)
            self.try_outs.rehearse()

    def _record_donors(self, group: str) -> None:
        self._withdraw_offer()  # The donors are for the protocol that is open.
        with self.state.showing_errors():
            self.try_outs.record_donors(group)

    def _follow(self) -> None:
        with self.state.showing_errors():
            self._refuse_mistakes()
            if (self.document.path and not self.document.modified) or self.save():
                self.state.follow(self.document.path)
                self.state.remember()
                self.state.rig_replaced.emit()
                self.state.next_subject()

    def _show(self, place: Place | None) -> None:
        self._list(place)
        part = self.outline.chosen
        self._place = part.place
        self.view.show_part(part)
        key = (place or ())[len(part.place or ()) :]
        if key and not self.view.reveal(key) and not isinstance(key[0], int):
            self._show(None)
        elif place is None:
            self.view.go_to_line(" ".join(one.text for one in self.checks.review.mistakes))
        self._show_preview()

    def _list(self, place: Place | None) -> None:
        self.outline.refresh(place, (one.place for one in self.checks.review.mistakes))

    def _refresh(self) -> None:
        if not self._autosave_due.isActive():  # Or steady typing would put it off for ever.
            self._autosave_due.start(_AUTOSAVE_MS)
        document, name = self.document, None
        with suppress(InputError):
            name = document.get(("name",))
        self.title.say(str(name or "Protocol"))
        where = short_path(document.path) if document.path else "Not saved yet"
        self.about.say(f"Unsaved edits. {where}" if document.modified and document.path else where)
        self.undo.setEnabled(document.can_undo())
        self.redo.setEnabled(document.can_undo(redo=True))
        if document.is_first_version:
            self.old_file.say(_VERSION_1, "note", {"Convert it": self._convert})
        else:
            self.old_file.clear()
        self._list(self._place)
        self.view.heading.say(self.outline.chosen.title)
        if self.state.unsaved != document.modified:
            self.state.unsaved = document.modified
            self.state.changed.emit()

    def _checked(self) -> None:
        self._list(self._place)
        self._show_preview()

    def _show_preview(self) -> None:
        place = self._place or ()
        is_step = len(place) == 2 and place[0] == "steps"
        run = previewed(self.draft, place) if is_step else None
        self.preview.setVisible(run is not None)
        if run:
            try:
                self.preview.show_task(run, "")
            except InputError:
                self.preview.hide()
