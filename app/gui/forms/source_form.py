"""The form for the signal's source, and the fields that override a stream's metadata."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QComboBox, QDoubleSpinBox, QWidget

from rolandic.app.gui.background import BackgroundJob
from rolandic.app.gui.forms.settings_form import SettingsForm
from rolandic.app.gui.rig import BUILT_IN, SourceKind, kind_of
from rolandic.app.gui.run.controls import speed_choice
from rolandic.app.gui.widgets.controls import (
    Button,
    Choice,
    Form,
    Text,
    column,
    entry,
    panel,
    row,
    set_tip,
)
from rolandic.app.gui.widgets.pickers import FileChoice, Tabs
from rolandic.core.devices.sources import discovery
from rolandic.core.devices.sources.registry import SOURCES
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import list_profiles, profile_names
from rolandic.core.session.settings import RunSettings, session_settings
from rolandic.core.setting import value_of
from rolandic.core.signal.stream import MAX_RATE_HZ, StreamOverrides
from rolandic.core.store.store import Store
from rolandic.core.wording import counted

_SIMULATORS = {
    "A typical subject, EEG cap": "sim",
    "A skilled subject": "sim:skill=1",
    "A subject whose rhythms drift": "sim:drift=1",
    "A subject with no control": "sim:skill=0",
    "A 60-channel ECoG grid": "sim:kind=ecog",
}
_OWN_FIELDS = (
    *("source", "profile", "rate_hz", "unit", "montage", "port", "cues", "streams", "speed"),
    *("events", "subject", "data_dir", "plugins"),
)
"""The session's settings that this form, its page or the command gives. Any other is generated."""
_ANY_STREAM = ("The only EEG stream on the network", "lsl")
_CUES = (
    ("Rolandic shows them", None),
    ("Another program's LSL markers", "lsl"),
    ("A marker channel", "trigger"),
)
_ABOUT = {
    SourceKind.SIMULATOR: (
        "A simulated subject who watches the screen and tries to do as asked, so no cap is needed. "
        "During a run, hold an arrow key to stand in for its intent. Its results are marked as "
        "simulated, and never replace a person's model."
    ),
    SourceKind.FILE: "A recording stands in for a live stream, and its markers are the cues.",
    SourceKind.PLUGIN: "A source from a plug-in, as its prefix and any options.",
}
_NO_STREAM = (
    "No stream was found. Start the amplifier's LSL program, let it through the firewall (or name "
    "its computer in KnownPeers), and search again."
)


class SourceForm(QWidget):
    """The fields of `SourceSettings`, with a tab for each kind of source."""

    changed = pyqtSignal()

    def __init__(self, store: Store, *, for_session: bool = True) -> None:
        """Only `for_session` does it show the speed and the seed, which no protocol holds."""
        super().__init__()
        added = [prefix for prefix in SOURCES if prefix not in BUILT_IN]
        self.kind = Tabs({kind: kind.value for kind in SourceKind})
        self.kind.buttons[SourceKind.PLUGIN].setVisible(bool(added))
        self.simulator = Choice(_SIMULATORS.items(), wide=True)
        self.stream = Choice([_ANY_STREAM], wide=True)
        profiles = list_profiles().items()
        self._known_boards = [
            (profile.description, name) for name, profile in profiles if profile.board
        ]
        self.board = Choice(self._known_boards, wide=True)
        self.port = QComboBox()
        self.port.setEditable(True)
        self.file = FileChoice([("Choose a recording", None)], "Choose a recording", folders=True)
        self.plugin = entry("")
        self.plugin.setText(added[0] if added else "")
        self.cues: Choice[str | None] = Choice(_CUES, wide=True)
        self.others = entry("None. Or LSL streams by name, such as EMG; Gaze")
        set_tip(self.others, "They go into the same recording. Losing one never stops a run.")
        self.speed = speed_choice()
        self.fields = StreamFields(store)
        self.about = Text("", "muted", wrap=True)

        streams = panel(row((self.stream, 1), Button("Search again", self._search), gap_px=6))
        ports = panel(row((self.port, 1), Button("Search again", self._search), gap_px=6))
        stated = [field for _, field in self.fields.rows]
        self._rows: dict[SourceKind, list[QWidget]] = {
            SourceKind.SIMULATOR: [self.simulator, self.speed],
            SourceKind.LSL: [streams, *stated, self.cues, self.others],
            SourceKind.BOARD: [self.board, ports, self.fields.profile, self.cues, self.others],
            SourceKind.FILE: [self.file, *stated, self.fields.events, self.speed],
            SourceKind.PLUGIN: [self.plugin, *stated, self.cues, self.others],
        }
        self._form = Form(
            ("Simulation", self.simulator),
            ("Stream", streams),
            ("Board", self.board),
            ("Port", ports),
            ("File", self.file),
            ("Source", self.plugin),
            *self.fields.rows,
            ("Events", self.fields.events),
            ("Cues", self.cues),
            ("Other streams", self.others),
            ("Speed", self.speed),
        )
        others = {name: one for name, one in session_settings().items() if name not in _OWN_FIELDS}
        self.more = SettingsForm(others, folded=True)
        self.more.set_defaults({k: value_of(RunSettings(), one) for k, one in others.items()})
        self.more.changed.connect(self.changed)
        self.setLayout(column(self.kind, self._form, self.about, self.more, gap_px=6))
        if not for_session:
            self.more.hide()
            self._form.show_rows(False, self.speed)
            for kind in (SourceKind.SIMULATOR, SourceKind.FILE):
                self._rows[kind].remove(self.speed)
        self._overrides = StreamOverrides()
        self._searching: BackgroundJob[Any] | None = None
        self.kind.on_change(self._change_kind)
        for part in (self.simulator, self.stream, self.board, self.file.choice, self.cues):
            part.on_change(self.changed.emit)
        self.file.choice.on_change(lambda: self.fields.events.choose(None))
        self.fields.on_change(self.changed.emit)
        self.port.currentTextChanged.connect(self.changed)
        self.others.textEdited.connect(self.changed)
        self.plugin.textEdited.connect(self.changed)
        self._change_kind()

    def load(self, source: SourceSettings) -> None:
        kind = kind_of(source)
        self.kind.choose(kind)
        if kind is SourceKind.FILE:
            self.file.choose(source.spec)
        elif kind is SourceKind.PLUGIN:
            self.plugin.setText(source.spec)
        else:
            self._choices[kind].choose(source.spec)
        self.fields.load(source.profile, source.overrides)
        self.port.setCurrentText(source.port or "")
        self.cues.choose(source.cues)
        self.others.setText("; ".join(source.streams))
        self._overrides = source.overrides

    def source(self) -> SourceSettings:
        kind = self.kind.value
        if kind in self._choices:
            spec: str | None = self._choices[kind].value
        else:
            spec = self.file.choice.value if kind is SourceKind.FILE else self.plugin.text().strip()
        if not spec:
            raise InputError("Choose the file or the source that the signal is to come from.")
        return SourceSettings(
            spec=spec,
            profile=self.fields.profile.choice.value,
            overrides=self.fields.over(self._overrides),
            port=(self.port.currentText().strip() or None) if kind is SourceKind.BOARD else None,
            cues=self.cues.value,
            streams=tuple(_as_spec(name) for name in self.others.text().split(";") if name.strip()),
        )

    @property
    def _choices(self) -> dict[SourceKind, Choice[str]]:
        return dict(zip(BUILT_IN.values(), (self.simulator, self.stream, self.board), strict=True))

    def _change_kind(self) -> None:
        """Clear the overrides, which belong to the last source."""
        self._overrides = StreamOverrides()
        self.fields.load(None, self._overrides)
        self.cues.choose(None)
        self.others.clear()
        for fields in self._rows.values():
            self._form.show_rows(False, *fields)
        self._form.show_rows(True, *self._rows[self.kind.value])
        self._search()
        self.changed.emit()

    def _search(self) -> None:
        if self._searching:
            self._searching.cancel()
        self.about.say(_ABOUT.get(self.kind.value, "Searching…"))
        if self.kind.value is SourceKind.LSL:
            self._searching = BackgroundJob(
                self, lambda _: discovery.find_lsl_streams(), self._show_streams, self.about.say
            )
        elif self.kind.value is SourceKind.BOARD:
            self._searching = BackgroundJob(
                self,
                lambda _: (discovery.brainflow_boards(), discovery.find_serial_ports()),
                self._show_boards,
                self.about.say,
            )

    def _show_streams(self, found: list[discovery.LslStream]) -> None:
        signals = [
            (f"{s.name}: {s.n_channels} × {s.rate_hz:g} Hz on {s.host} ({s.source_id})", s.spec)
            for s in found
            if s.role == "signal"
        ]
        markers = [(f"{s.name} on {s.host}", s.spec) for s in found if s.role == "markers"]
        self.stream.offer([_ANY_STREAM, *signals], keep=True)
        self.cues.offer([*_CUES, *markers], keep=True)
        self.about.say(
            f"Found {counted(len(signals), 'signal stream')}." if signals else _NO_STREAM
        )

    def _show_boards(self, found: tuple[list[str], list[discovery.SerialPort]]) -> None:
        boards, ports = found
        others = [(f"BrainFlow: {name}", f"brainflow:{name}") for name in boards]
        self.board.offer([*self._known_boards, *others], keep=True)
        chosen = self.port.currentText()
        self.port.blockSignals(True)
        self.port.clear()
        self.port.addItems(port.device for port in ports)
        self.port.setCurrentText(chosen)
        self.port.blockSignals(False)
        known = [f"{p.device} is {p.description}." for p in ports if p.description != "n/a"]
        count = f"Found {counted(len(ports), 'serial port')}. Only a board with a dongle needs one."
        self.about.say(" ".join([count, *known[:4]]))


def _as_spec(stream: str) -> str:
    is_spec = stream.strip().lower().startswith("lsl:") and "=" in stream
    return stream.strip() if is_spec else f"lsl:name={stream.strip()}"


class StreamFields:
    """The profile, rate, unit and events fields, for a form to lay out."""

    def __init__(self, store: Store) -> None:
        own = [(path.stem, str(path)) for path in store.profiles()]
        shipped = [(name, name) for name in profile_names()]
        self.profile = FileChoice(
            [("None", None), *own, *shipped], "Choose a profile", "Profiles (*.toml)"
        )
        self.rate = QDoubleSpinBox()
        self.rate.setRange(0, MAX_RATE_HZ)
        self.rate.setSuffix(" Hz")
        self.rate.setSpecialValueText("As stated")
        self.unit: Choice[str | None] = Choice(
            [("As stated", None), ("µV", "uV"), ("mV", "mV"), ("V", "V")]
        )
        self.events = FileChoice([("The recording's own", None)], "Choose a file of events")
        set_tip(self.events, "A file with the markers, or with the class of each trial")
        self.rows: tuple[tuple[str, QWidget], ...] = (
            ("Profile", self.profile),
            ("Rate", self.rate),
            ("Unit", self.unit),
        )

    def load(self, profile: str | None, overrides: StreamOverrides) -> None:
        self.profile.choose(profile)
        self.rate.setValue(overrides.rate_hz or 0)
        self.unit.choose(overrides.unit)
        self.events.choose(overrides.events)

    def over(self, overrides: StreamOverrides) -> StreamOverrides:
        changes = {"rate_hz": self.rate.value() or None, "unit": self.unit.value}
        events = self.events.choice.value
        return overrides.model_copy(update=changes | {"events": Path(events) if events else None})

    def on_change(self, action: Callable[[], None]) -> None:
        self.profile.choice.on_change(action)
        self.unit.on_change(action)
        self.events.choice.on_change(action)
        self.rate.valueChanged.connect(lambda: action())
