"""What every source of samples offers to a run."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from pydantic import field_validator

from rolandic.core.io.recording import Recording
from rolandic.core.record import Record
from rolandic.core.setting import setting
from rolandic.core.signal.inputs import SourceInput
from rolandic.core.signal.stream import StreamInfo, StreamOverrides
from rolandic.core.tasks.frame import Scene


class SourceSettings(Record):
    """Which source to open, and what the user knows of it."""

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
    """What is only recorded beside the signal. A chunk says which stream it is from."""
    recording: Recording | None = None
    """The file that it plays, if it does."""
    warnings: tuple[str, ...] = ()
    lockstep: bool = False
    """True if it has no clock of its own: each `read` gives one hop, and the run sets the pace."""

    @abstractmethod
    def read(self, timeout_s: float) -> list[SourceInput] | None:
        """Return all that has arrived, waiting up to `timeout_s` for something; None at the end.

        A live source never ends: it reports a stall as a `Break`, and goes on when it can.
        """

    def clock_offset_s(self) -> float:
        """Return what turns a timestamp on an LSL clock into this computer's LSL time."""
        return 0.0

    def follow(self, cue_labels: Mapping[str, str], *, keep_lengths: bool) -> list[str]:
        """Have a file give one cue for each trial, as calibration finds them. Return warnings."""
        return []

    def show(self, scene: Scene) -> None:  # noqa: B027
        """Tell a simulated subject what is on the screen. Real ones see it for themselves."""

    def intend(self, direction: tuple[float, float] | None) -> None:  # noqa: B027
        """Stand in for a simulated subject's intent with (x, y); None gives it back."""

    def close(self) -> None:  # noqa: B027
        """Release the device: within a second, or the few that some boards need."""
