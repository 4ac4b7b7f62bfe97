import pytest

from rolandic.core.devices.outputs import serial as serial_output


@pytest.fixture(autouse=True)
def boot_s(monkeypatch):
    """The stand-ins for devices need no time to start. Returns what a real one is given."""
    real_s = serial_output.BOOT_S
    monkeypatch.setattr(serial_output, "BOOT_S", 0.0)
    return real_s
