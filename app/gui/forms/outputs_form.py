"""Where else the control signal goes. Everything is off at first."""

from PyQt5.QtWidgets import QCheckBox

from rolandic.app.gui.widgets.controls import Card, Form, Text, entry, set_tip


class OutputsCard(Card):
    """The fields that switch on the LSL, UDP and serial outputs."""

    def __init__(self) -> None:
        self.lsl = QCheckBox("Send the control signal and the events")
        self.udp = entry("Off. For example 127.0.0.1:20320")
        self.serial = entry("Off. A physical hand's port, such as COM4")
        set_tip(self.udp, "HOST:PORT for BCI2000's AppConnector lines. Part several with spaces.")
        self._form = Form(("LSL", self.lsl), ("UDP", self.udp), ("Serial", self.serial))
        super().__init__(
            "Outputs", self._form, tools=[Text("For other programs and devices", "muted")]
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

    def offer_serial(self, offered: bool) -> None:
        self._form.show_rows(offered, self.serial)

    def specs(self, *, serial: bool) -> tuple[str, ...]:
        ports = self.serial.text().split() if serial else []
        return (
            *(["lsl"] if self.lsl.isChecked() else []),
            *(f"udp:{address}" for address in self.udp.text().split()),
            *(f"serial:{port}" for port in ports),
            *self._others,
        )
