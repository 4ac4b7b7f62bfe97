"""Where else the control signal goes. Everything is off at first."""

from PyQt5.QtWidgets import QCheckBox, QWidget

from rolandic.app.gui.controls import entry, set_tip
from rolandic.core.tasks.frame import TaskKind


class OutputFields:
    def __init__(self) -> None:
        self.lsl = QCheckBox("Send the control signal and the events")
        self.udp = entry("Off. For example 127.0.0.1:20320")
        self.serial = entry("Off. A physical hand's port, such as COM4")
        set_tip(self.udp, "HOST:PORT for BCI2000's AppConnector lines. Part several with spaces.")
        self.rows: tuple[tuple[str, QWidget], ...] = (
            ("To LSL", self.lsl),
            ("To UDP", self.udp),
            ("To serial", self.serial),
        )
        self._others: list[str] = []

    def load(self, outputs: tuple[str, ...]) -> None:
        addresses: dict[str, list[str]] = {"udp": [], "serial": []}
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

    def outputs(self, task: TaskKind) -> tuple[str, ...]:
        ports = self.serial.text().split() if drives_a_hand(task) else []
        return (
            *(["lsl"] if self.lsl.isChecked() else []),
            *(f"udp:{address}" for address in self.udp.text().split()),
            *(f"serial:{port}" for port in ports),
            *self._others,
        )


def drives_a_hand(task: TaskKind) -> bool:
    return task in (TaskKind.HAND, TaskKind.FREE)
