"""The fields that tell what a stream or a file does not say of itself."""

from collections.abc import Callable

from PyQt5.QtWidgets import QDoubleSpinBox, QWidget

from rolandic.app.gui.widgets.controls import Choice
from rolandic.app.gui.widgets.pickers import FileChoice
from rolandic.core.hardware.profiles import profile_names
from rolandic.core.signal.stream import MAX_RATE_HZ, StreamOverrides
from rolandic.core.store.store import Store


class StreamFields:
    """The profile, rate and unit fields, for a form to lay out."""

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
        self.rows: tuple[tuple[str, QWidget], ...] = (
            ("Profile", self.profile),
            ("Rate", self.rate),
            ("Unit", self.unit),
        )

    def load(self, profile: str | None, overrides: StreamOverrides) -> None:
        self.profile.choose(profile)
        self.rate.setValue(overrides.rate_hz or 0)
        self.unit.choose(overrides.unit)

    def over(self, overrides: StreamOverrides) -> StreamOverrides:
        changes = {"rate_hz": self.rate.value() or None, "unit": self.unit.value}
        return overrides.model_copy(update=changes)

    def on_change(self, action: Callable[[], None]) -> None:
        self.profile.choice.on_change(action)
        self.unit.on_change(action)
        self.rate.valueChanged.connect(lambda: action())
