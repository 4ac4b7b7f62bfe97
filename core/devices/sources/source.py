"""The base class of sources, and the settings that choose one."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping

from pydantic import field_validator

from rolandic.core.errors import InputError
from rolandic.core.io.recording import Recording
from rolandic.core.record import Record, did_you_mean
from rolandic.core.setting import setting
from rolandic.core.signal.inputs import SourceInput
from rolandic.core.signal.stream import StreamInfo, StreamOverrides
from rolandic.core.tasks.frame import Scene


class SourceSettings(Record):
    """Which source to open, and the user's overrides of its metadata."""

    spec: str = setting(
        "sim",
        "Source",
        "sim[:skill=0.5,drift=1], lsl[:name=X], brainflow:BOARD, a profile, or a file.",
        name="source",
        metavar="SRC",
    )
    profile: str | None = setting(None, "Profile", "An amplifier profile.", metavar="NAME|FILE")
    overrides: StreamOverrides = setting(StreamOverrides, "Stream")
    """These win over the profile."""
    port: str | None = setting(None, "Port", "A board's serial port.", metavar="PORT")
    cues: str | None = setting(
        None, "Cues", "Follow another program's cues.", metavar="lsl[:name=X]|trigger[:CHANNEL]"
    )
    streams: tuple[str, ...] = setting(
        (),
        "Other streams",
        "Record this LSL stream too: EMG, gaze, force.",
        option="--stream",
        metavar="lsl:name=X",
        repeated=True,
        max_length=32,
    )

    @field_validator("streams")
    @classmethod
    def _are_lsl(cls, specs: tuple[str, ...]) -> tuple[str, ...]:
        for spec in specs:
            prefix, _, options = spec.partition(":")
            if prefix.strip().lower() != "lsl" or "=" not in options:
                raise ValueError(f'"{spec}" must name an LSL stream, like lsl:name=EMG')
        return specs

    def under(self, other: "SourceSettings") -> "SourceSettings":
        """Return these settings with those that were set in `other`."""
        overrides = self.overrides.replace(**other.overrides.model_dump(exclude_defaults=True))
        return self.replace(**other.model_dump(exclude_unset=True) | {"overrides": overrides})


class Source(ABC):
    """An open source. Opening it has checked the stream; `close` is safe to call twice."""

    info: StreamInfo
    other_streams: tuple[StreamInfo, ...] = ()
    """The streams that are only recorded, which `Chunk.stream` indexes."""
    recording: Recording | None = None
    """The file that it plays, if it does."""
    warnings: tuple[str, ...] = ()
    lockstep: bool = False
    """True if it has no clock of its own: each `read` gives one hop, and the run sets the pace."""

    @property
    def in_person(self) -> bool:
        """The signal is a person's own, as it happens: no file, simulation or served replay."""
        return not (self.lockstep or self.info.simulated or self.info.is_replay)

    @abstractmethod
    def read(self, timeout_s: float) -> list[SourceInput] | None:
        """Return all that has arrived, waiting up to `timeout_s` for something; None at the end.

        A live source never ends: it reports a stall as a `Break`, and goes on when it can.
        """

    def clock_offset_s(self) -> float:
        """Return the offset from its LSL timestamps to this computer's LSL time."""
        return 0.0

    def follow(
        self, cue_labels: Mapping[str, str], interval_s: tuple[float, float | None]
    ) -> list[str]:
        """Reduce a file's markers to one cue a trial, as calibration does. Return warnings."""
        return []

    def show(self, scene: Scene) -> None:  # noqa: B027
        """Pass the scene to a simulated subject."""

    def intend(self, direction: tuple[float, float] | None) -> None:  # noqa: B027
        """Override a simulated subject's intent with (x, y). None ends the override."""

    def close(self) -> None:  # noqa: B027
        """Release the device: within a second, or the few that some boards need."""


def parse_options(text: str, keys: Collection[str], source: str) -> dict[str, str]:
    """Parse the `key=value,...` after a source's prefix. A value may hold commas."""
    options = {}
    for part in re.split(r",(?=\s*\w+\s*=)", text) if text.strip() else ():
        key, equals, value = (piece.strip() for piece in part.partition("="))
        if not equals or key.lower() not in keys:
            raise InputError(
                f'{source} has no option "{part.strip()}". {did_you_mean(key.lower(), keys)}'
                f"Write KEY=VALUE, where KEY is one of {', '.join(keys)}."
            )
        options[key.lower()] = value
    return options
