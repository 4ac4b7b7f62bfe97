"""What one of Rolandic's own recordings holds beside the signal."""

from datetime import datetime
from enum import IntEnum
from typing import Annotated, Literal

from pydantic import Field, JsonValue

from rolandic.core.decoders.prior.prior import Prior
from rolandic.core.engine.inputs import EngineSetup, LoggedInput
from rolandic.core.record import Record
from rolandic.core.signals.inputs import Marker
from rolandic.core.signals.quality import Quality
from rolandic.core.signals.stream import StreamInfo
from rolandic.core.tasks.frame import Outcome, Trial

VERSION = 1
SIGNAL_TYPE = "EEG"
LOG_TYPE = "RolandicLog"
FRAMES_TYPE = "RolandicFrames"
DRAWN_TYPE = "RolandicDrawn"


class Column(IntEnum):
    """The columns of the frame stream. What a frame lacks is NaN."""

    HOP = 0
    END_SAMPLE = 1
    PHASE = 2
    """Its place in `Phase`."""
    TARGET = 3
    """Its place among the scene's targets."""
    CURSOR_X = 4
    CURSOR_Y = 5
    HAND = 6
    LATENCY_MS = 7
    CONTROL = 8
    """The first of one column for each axis."""


class RunHeader(Record):
    version: int = VERSION
    started: datetime
    subject: str
    info: StreamInfo
    setup: EngineSetup
    software: dict[str, str]
    plan: dict[str, JsonValue]
    """The settings as they were asked for. They are kept for the record, and never acted on."""
    protocol: dict[str, JsonValue] | None = None
    departures: tuple[str, ...] = ()
    """Where the settings differ from the protocol's."""
    prior: Prior | None = None
    """What a run with no calibration started from, for a replay under other settings."""


class TrialEnded(Record):
    kind: Literal["trial"] = "trial"
    trial: Trial
    cue_row: int
    weights: tuple[tuple[float, ...], ...] | None = None
    """(axes, features), if the trial changed them."""


class Status(Record):
    """The fault, and the channels that are not good, from here on."""

    kind: Literal["status"] = "status"
    fault: str
    quality: dict[str, Quality]


class Checksum(Record):
    """The CRC-32 of all values so far, so that a change to even an unused channel shows."""

    kind: Literal["checksum"] = "checksum"
    crc: int


class RunEnded(Record):
    kind: Literal["end"] = "end"
    failure: str = ""
    false_closures_per_minute: float | None = None
    warnings: tuple[str, ...] = ()


Event = LoggedInput | TrialEnded | Status | Checksum | RunEnded


class Entry(Record):
    row: int = Field(ge=0)
    """How many samples had been received when it happened."""
    event: Annotated[Event, Field(discriminator="kind")]


def markers_of(event: Event, header: RunHeader) -> list[Marker]:
    """Return a source's marker, or the cue of a valid trial that the run itself asked for."""
    if isinstance(event, Marker):
        return [event]
    if isinstance(event, TrialEnded) and header.setup.task.cue_labels is None:
        trial = event.trial
        if trial.outcome is not Outcome.VOID:
            return [Marker(label=trial.target, row=event.cue_row, duration_s=trial.duration_s)]
    return []
