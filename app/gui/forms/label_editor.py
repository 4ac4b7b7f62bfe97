"""Naming a source's channels, and keeping the names as a profile."""

import re
from collections.abc import Callable

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QPlainTextEdit

from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.forms.settings_form import split_list
from rolandic.app.gui.plots.head_map import HeadMap
from rolandic.app.gui.widgets.controls import Button, Card, Text, entry, row
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import is_profile, load_profile, save_profile
from rolandic.core.signal.channels import normalise_label, scalp_positions
from rolandic.core.wording import counted

_FILE_NAME = re.compile(r"\w[\w -]{0,63}")
_EMPTY = "Leave this empty to use the source's own names. They show here after a signal check."


class LabelEditor(Card):
    """A card to type channel labels in, with a head map of those that are known."""

    changed = pyqtSignal()
    saved = pyqtSignal(str)

    def __init__(self, state: ConsoleState, source: Callable[[], SourceSettings]) -> None:
        self.text, self.name = QPlainTextEdit(), entry("A name for the profile")
        self.text.setPlaceholderText("In the order of the pins: C3, Cz, C4, …")
        self.text.setFixedHeight(86)
        self.text.setTabChangesFocus(True)
        self.save = Button("Save as a profile", self._save)
        self._map, self._about = HeadMap(legend=False), Text(_EMPTY, "muted", wrap=True)
        saving = row((self.name, 1), self.save, gap_px=6)
        super().__init__("Channel labels", self.text, self._about, (self._map, 1), saving)
        self._state, self._source = state, source
        self._own: tuple[str, ...] = ()
        self.text.textChanged.connect(self._edited)
        state.labels_seen.connect(self._seen)

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(split_list(self.text.toPlainText()))

    @property
    def montage(self) -> tuple[str, ...] | None:
        """The labels, if they are the operator's own."""
        return self.labels if self.labels not in ((), self._own) else None

    def load(self, source: SourceSettings | None) -> None:
        self._own = ()
        name = source and (source.profile or (source.spec if is_profile(source.spec) else None))
        with self._state.showing_errors():
            self._own = (load_profile(name).labels or ()) if name else ()
        self._show((source and source.overrides.montage) or self._own)

    def _seen(self, labels: tuple[str, ...]) -> None:
        if not self.labels:
            self._own = labels
            self._show(labels)

    def _show(self, labels: tuple[str, ...]) -> None:
        self.blockSignals(True)
        self.text.setPlainText(", ".join(labels))
        self.blockSignals(False)

    def _edited(self) -> None:
        labels = tuple(dict.fromkeys(normalise_label(x) for x in self.labels if x != "-"))
        places = scalp_positions(labels) if labels else {}
        self._map.begin(labels, places)
        about = f"{counted(len(labels), 'channel')}, of which {len(places)} are known electrodes."
        self._about.say(f"{about} A hyphen leaves a channel out." if labels else _EMPTY)
        self.changed.emit()

    def _save(self) -> None:
        with self._state.showing_errors():
            name, source = self.name.text().strip(), self._source()
            if not (self.labels and _FILE_NAME.fullmatch(name)):
                raise InputError(
                    "A profile needs channel labels, and a name of letters, digits and hyphens."
                )
            base = load_profile(source.profile) if source.profile else None
            path = self._state.store.profiles_folder / f"{name}.toml"
            if path.exists():
                raise InputError(f'There is already a profile "{name}". Choose another name.')
            self.saved.emit(str(save_profile(path, name, source.spec, self.labels, base=base)))
