"""The cards that show the live features, and that tell the session which of them to compute."""

from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtGui import QHideEvent, QShowEvent

from rolandic.app.gui import theme
from rolandic.app.gui.plots.head_map import HeadMap
from rolandic.app.gui.plots.live_features import LivePicture
from rolandic.app.gui.run.runner import Runner
from rolandic.app.gui.widgets.controls import Card, Choice, ShortText, Text, row, set_tip
from rolandic.core.decoding.methods.registry import decoder_title
from rolandic.core.session.commands import ShowPanels
from rolandic.core.session.live.panels import ErdCourse, Panel, Spectra
from rolandic.core.session.updates import LivePanel, ModelLoaded, Started, Update
from rolandic.core.signal.sides import hemisphere

_TITLES = {
    Panel.ERD: "ERD over time",
    Panel.SPECTRA: "AR and FFT spectra",
    Panel.SCALP: "ERD on the scalp",
    Panel.PLV: "PLV links",
    Panel.PATTERNS: "Patterns and weights",
}
_ENDED = "The live features show while a run or a replay goes on."


class PanelCard(Card):
    """The operator's choice of a panel, and its picture."""

    changed = pyqtSignal()

    def __init__(self, first: Panel) -> None:
        self.choice = Choice((words, panel) for panel, words in _TITLES.items())
        self.choice.choose(first)
        self.choice.setAccessibleName("Live feature")
        set_tip(self.choice, "Click an electrode on the map to see its ERD or its spectra")
        self.picture, self.decoder = LivePicture(), ShortText("", "muted")
        self.names = Text(), Text()
        for name, colour in zip(self.names, theme.SERIES, strict=False):
            name.setStyleSheet(f"color: {colour}; font-weight: 600")
        head = row(self.choice, None, self.decoder, *self.names, gap_px=6)
        super().__init__("", head, (self.picture, 1))
        self.choice.on_change(self._choose)
        self._choose()

    def show_panel(self, update: LivePanel) -> None:
        self.picture.show_values(values := update.values, update.note)
        labels = values.electrodes if isinstance(values, ErdCourse | Spectra) else ()
        for name, label in zip(self.names, (*labels, "", ""), strict=False):
            name.say(label[:12])

    def clear(self, note: str = "") -> None:
        self.show_panel(LivePanel(self.choice.value, None, note))

    def showEvent(self, event: QShowEvent | None) -> None:
        self.changed.emit()

    def hideEvent(self, event: QHideEvent | None) -> None:
        if self.isHidden():
            self.clear()
        self.changed.emit()

    def _choose(self) -> None:
        self.decoder.setVisible(self.choice.value is Panel.PATTERNS)
        self.clear()
        self.changed.emit()


class LivePanels(QObject):
    """Two cards, of which a small window shows the first."""

    def __init__(self, runner: Runner, head_map: HeadMap) -> None:
        super().__init__(head_map)
        self.cards = PanelCard(Panel.ERD), PanelCard(Panel.SCALP)
        self._runner, self._head_map = runner, head_map
        self._electrodes: tuple[str, ...] = ()
        self._shown: tuple[str, ...] = ()
        self._running = False
        head_map.clicked.connect(self._choose_electrode)
        for card in self.cards:
            card.changed.connect(self._ask)

    def show_update(self, update: Update) -> None:
        match update:
            case Started():
                self.clear()
                for card in self.cards:
                    card.picture.electrodes = self._head_map.electrodes
                self._running = True
                self._ask()
            case ModelLoaded(decoder=decoder):
                for card in self.cards:
                    card.decoder.say(decoder_title(decoder))
            case LivePanel(panel=panel, values=values) if self._running:
                if isinstance(values, ErdCourse | Spectra):
                    self._shown = values.electrodes
                for card in self.cards:
                    if card.choice.value is panel and not card.isHidden():
                        card.show_panel(update)

    def clear(self) -> None:
        for card in self.cards:
            card.clear()
            card.decoder.say("")

    def stop(self) -> None:
        """The last pictures stay."""
        if self._running:
            self._running = False
            self._runner.send(ShowPanels())

    def _ask(self) -> None:
        seen = [card for card in self.cards if card.isVisible() and not self._minimised]
        if self._running:
            panels = tuple(dict.fromkeys(card.choice.value for card in seen))
            self._runner.send(ShowPanels(panels, self._electrodes))
        else:
            for card in seen:
                if card.picture.values is None:
                    card.clear(_ENDED)

    @property
    def _minimised(self) -> bool:
        window = self._head_map.window()
        return bool(window and window.isMinimized())

    def _choose_electrode(self, label: str) -> None:
        """It replaces the one of its own side, or else the first."""
        if label not in self._shown:
            kept = [one for one in self._shown if hemisphere(one) != hemisphere(label)]
            pair = [*(kept or self._shown)[-1:], label]
            self._electrodes = tuple(sorted(pair, key=lambda one: hemisphere(one) == "right"))
            self._ask()
