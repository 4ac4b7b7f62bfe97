"""Where else the control signal goes. Everything is off at first."""

from PyQt5.QtWidgets import QCheckBox

from rolandic.app.gui.widgets.controls import Card, Form, Text, entry, set_tip
from rolandic.core.tasks.spec import TaskSpec


class OutputsCard(Card):
    """The fields that switch on the LSL, UDP, serial and trigger outputs."""

    def __init__(self) -> None:
        self.lsl = QCheckBox("Send the control signal and the events")
        self.udp = entry("Off. For example 127.0.0.1:20320")
        self.serial = entry("Off. A physical hand's port, such as COM4")
        set_tip(self.udp, "HOST:PORT for BCI2000's AppConnector lines. Part several with spaces.")
        self.trigger = entry("Off. For a stimulator: serial:COM5, or lsl")
        set_tip(self.trigger, "Each run starts disarmed. Limits may follow: serial:COM5,max_on_s=5")
        self._form = Form(
            ("LSL", self.lsl), ("UDP", self.udp), ("Serial", self.serial), ("Trigger", self.trigger)
        )
        super().__init__(
            "Outputs", self._form, tools=[Text("For other programs and devices", "muted")]
        )
        self._others: list[str] = []

    def load(self, outputs: tuple[str, ...]) -> None:
        addresses: dict[str, list[str]] = {"udp": [], "serial": [], "trigger": []}
        self._others = []
        for spec in outputs:
            kind, _, address = spec.partition(":")
            if kind in addresses:
                addresses[kind].append(address)
            elif spec != "lsl":
                self._others.append(spec)
        self.lsl.setChecked("lsl" in outputs)
        self.udp.setText(" ".join(addresses["udp"]))
        self.serial.setText(" ".join(addresses["serial"]))
        self.trigger.setText(" ".join(addresses["trigger"]))

    def show_for(self, task: TaskSpec) -> None:
        self._form.show_rows(task.drives_hand, self.serial)
        self._form.show_rows(task.triggers, self.trigger)

    def specs(self, task: TaskSpec | None = None) -> tuple[str, ...]:
        """With no task, those that belong to the rig. A trigger's limits are one subject's."""
        ports = self.serial.text().split() if task is None or task.drives_hand else []
        trigger = self.trigger.text().strip() if task and task.triggers else ""
        return (
            *(["lsl"] if self.lsl.isChecked() else []),
            *(f"udp:{address}" for address in self.udp.text().split()),
            *(f"serial:{port}" for port in ports),
            *([f"trigger:{trigger}"] if trigger else []),
            *self._others,
        )
