"""A plug-in's device as a live source, with the same thread, ring buffer and watchdog."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from rolandic.core.devices.sources.driver import Driver, StampedRows
from rolandic.core.devices.sources.live import open_live
from rolandic.core.devices.sources.source import Source, SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import Profile, load_profile
from rolandic.core.signal.arrays import RawArray
from rolandic.core.signal.describe import describe_stream
from rolandic.core.signal.stream import StreamInfo, StreamOverrides


class Device(ABC):
    """An open amplifier. After it is made, only the acquisition thread uses it."""

    channels: Sequence[str]
    rate_hz: float
    simulated: bool = False

    @abstractmethod
    def read(self) -> ArrayLike | None:
        """Wait up to about 50 ms, and return new (samples, channels) in microvolts, or None."""

    def close(self) -> None:  # noqa: B027
        """Release the amplifier."""


class _DeviceDriver(Driver):
    def __init__(self, name: str, device: Device) -> None:
        self._name = name
        self._device = device
        self._rows = 0

    def describe(
        self, overrides: StreamOverrides, first_values: RawArray | None
    ) -> tuple[StreamInfo, tuple[str, ...]]:
        labels = list(self._device.channels)
        info, warnings = describe_stream(
            self._name,
            self._device.rate_hz,
            len(labels),
            labels=labels,
            units=["uV"] * len(labels),
            overrides=overrides,
            first_values=first_values,
        )
        return info.replace(simulated=self._device.simulated), warnings

    def pull(self) -> StampedRows | None:
        given = self._device.read()
        if given is None or not np.size(given):
            return None
        values, count = np.array(given, dtype=np.float64), len(self._device.channels)
        if values.ndim != 2 or values.shape[1] != count:
            raise InputError(
                f'"{self._name}" gave an array of shape {values.shape}. '
                f"Its `read` must return (samples, {count})."
            )
        start, self._rows = self._rows, self._rows + len(values)
        return values, np.arange(start, self._rows) / self._device.rate_hz

    def recover(self, silent_s: float) -> bool:
        return False

    def release(self) -> None:
        self._device.close()


def open_device(
    name: str, connect: Callable[[str], Device], options: str, settings: SourceSettings, seed: int
) -> Source:
    profile = load_profile(settings.profile) if settings.profile else Profile()
    return open_live(lambda: _DeviceDriver(name, connect(options)), settings, profile)
