"""An LSL stream as a live source."""

import time

import numpy as np

from rolandic.core.devices.sources.discovery import LslResolver
from rolandic.core.devices.sources.driver import LONG_WAIT_S, POLL_S, Driver, StampedRows, join_rows
from rolandic.core.devices.sources.live import open_live
from rolandic.core.devices.sources.lsl.inlet import Inlet
from rolandic.core.devices.sources.lsl.library import load_pylsl
from rolandic.core.devices.sources.source import Source, SourceSettings
from rolandic.core.devices.sources.timestamps import first_backward_jump
from rolandic.core.hardware.profiles import Profile, load_profile
from rolandic.core.signal.arrays import RawArray
from rolandic.core.signal.describe import describe_stream
from rolandic.core.signal.stream import StreamInfo, StreamOverrides

_MAKE_UP_S = 0.25
_OTHER_CLOCK_S = 3600.0


def open_lsl(options: str, settings: SourceSettings) -> Source:
    profile = load_profile(settings.profile) if settings.profile else Profile()
    resolver = LslResolver()
    return open_live(lambda: LslDriver(options, resolver), settings, profile, resolver)


class LslDriver(Driver):
    """The driver of an LSL signal stream."""

    def __init__(self, options: str, resolver: LslResolver) -> None:
        self._inlet = inlet = Inlet(options, "signal", resolver)
        self._newest_s: float | None = None
        self._held: StampedRows | None = None
        self._held_until_s = 0.0
        self._received_s = float("inf")
        pylsl = load_pylsl()
        narrow = inlet.metadata.format in (pylsl.cf_float32, pylsl.cf_int16, pylsl.cf_int8)
        self._dtype = np.dtype(np.float32 if narrow else np.float64)

    def describe(
        self, overrides: StreamOverrides, first_values: RawArray | None
    ) -> tuple[StreamInfo, tuple[str, ...]]:
        stream, metadata = self._inlet.stream, self._inlet.metadata
        default_type = "ecog" if stream.type.lower() == "ecog" else ""
        info, warnings = describe_stream(
            stream.name,
            metadata.rate_hz or None,
            stream.n_channels,
            labels=metadata.labels,
            types=[kind or default_type for kind in metadata.types],
            units=metadata.units,
            overrides=overrides,
            first_values=first_values,
            sample_format="float32" if self._dtype == np.float32 else "float64",
        )
        if self._newest_s is not None:
            apart_s = self._newest_s + self.clock_offset_s() - load_pylsl().local_clock()
            if abs(apart_s) > _OTHER_CLOCK_S:
                warnings += (
                    f'"{stream.name}" stamps its samples by a clock that is {apart_s:.3g} s from '
                    "LSL's. Cues from other streams are placed by when the samples arrive.",
                )
        return info.replace(simulated=metadata.simulated), warnings

    def pull(self) -> StampedRows | None:
        """Return new rows, but hold those that step far back in time until that is explained.

        LSL counts back from a chunk's last sample, so a sender that is ahead of real time seems to
        set its clock back at each chunk. Only the chunk's end tells that from a true jump.
        """
        held, self._held = self._held, None
        if not (rows := join_rows([held, self._pull_burst()])):
            return None
        values, stamps_s = rows[0].astype(self._dtype, copy=False), rows[1]
        row = first_backward_jump(stamps_s, self._newest_s)
        if row is not None and (row or not held):
            self._held_until_s = time.perf_counter() + _MAKE_UP_S
        if row is not None and time.perf_counter() < self._held_until_s:
            self._held = values[row:], stamps_s[row:]
            values, stamps_s = values[:row], stamps_s[:row]
        if not len(stamps_s):
            return None
        self._newest_s = float(stamps_s[-1])
        return values, stamps_s

    def _pull_burst(self) -> StampedRows | None:
        if not (rows := self._inlet.pull()):
            return None
        blocks: list[StampedRows | None] = [rows]
        now_s = time.perf_counter()
        if now_s > self._received_s + LONG_WAIT_S:
            while time.perf_counter() < now_s + POLL_S:
                blocks.append(self._inlet.pull())
        self._received_s = time.perf_counter()
        return join_rows(blocks)

    def recover(self, silent_s: float) -> bool:
        return self._inlet.recover(silent_s)

    def release(self) -> None:
        self._inlet.release()

    def clock_offset_s(self) -> float:
        return self._inlet.clock_offset_s()
