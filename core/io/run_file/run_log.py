"""What one of Rolandic's own recordings holds beside the signal."""

from datetime import datetime
from enum import IntEnum
from typing import Annotated, Any, Literal

from pydantic import Field, JsonValue, model_validator

from rolandic.core.decoding.prior.prior import Prior
from rolandic.core.engine.inputs import EngineSetup, LoggedInput
from rolandic.core.engine.stimulation import TriggerStopped
from rolandic.core.record import Record
from rolandic.core.signal.inputs import Marker
from rolandic.core.signal.quality import Quality
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.frame import Outcome, Target, Trial
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.version_1 import TaskSettingsV1

VERSION = 2
NOTE_PREFIX = "note: "
"""Begins the marker of an operator's note."""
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
    """Or how far the bar reaches."""
    CURSOR_Y = 5
    HAND = 6
    LATENCY_MS = 7
    CONTROL = 8
    """The first of one column for each axis, as shown. The decoder's own may follow,
    and then x and y of a target that moves, if there is one.
    """


class StudyStamp(Record):
    """A run's place in a study. Sessions count from 1, and a session's steps from 0."""

    study: str
    session: int
    step: int
    title: str
    blinded: bool
    """When it was recorded."""


class RunHeader(Record):
    """All that was known when a run began."""

    version: int = VERSION
    started: datetime
    subject: str
    info: StreamInfo
    other_streams: tuple[StreamInfo, ...] = ()
    setup: EngineSetup
    targets: tuple[Target, ...]
    """The task's, so that the run can be scored and shown without its plug-in."""
    software: dict[str, str]
    plan: dict[str, JsonValue]
    """The settings as they were asked for. They are kept for the record, and never acted on."""
    study: StudyStamp | None = None
    protocol: dict[str, JsonValue] | None = None
    departures: tuple[str, ...] = ()
    """Where the settings differ from the protocol's."""
    prior: Prior | None = None
    """What a run with no calibration started from, for a replay under other settings."""
    leaked: bool = False
    """The source was a file that the model, or its prior, was trained on."""

    @property
    def key(self) -> str:
        """What journals know the run by, wherever its file is moved to."""
        return self.started.isoformat()

    @property
    def has_decoded_columns(self) -> bool:
        """A blinded run has them in every arm, so that their number tells no sham from real."""
        return bool(self.setup.yoke or (self.study and self.study.blinded))

    @model_validator(mode="before")
    @classmethod
    def _from_version_1(cls, stored: Any) -> Any:
        if not isinstance(stored, dict) or stored.get("version") != 1:
            return stored
        task = TaskSettingsV1.model_validate(stored["setup"]["task"]).settings()
        targets = find_task(task.kind).paradigm_of(task).targets
        setup = stored["setup"] | {"version": 1, "task": task}
        return stored | {"setup": setup, "targets": targets}


class TrialEnded(Record):
    """A trial, and the row at which its cue appeared."""

    kind: Literal["trial"] = "trial"
    trial: Trial
    decoded: Trial | None = None
    """What the decoder made of it, in a sham or a transfer run."""
    cue_row: int
    weights: tuple[tuple[float, ...], ...] | None = None
    """(axes, features), if the trial changed them."""


class Status(Record):
    """The fault, and the channels that are not good, from here on."""

    kind: Literal["status"] = "status"
    fault: str
    quality: dict[str, Quality]


class AlertRaised(Record):
    """An alert, where the engine raised it."""

    kind: Literal["alert"] = "alert"
    alert: Alert


class Checksum(Record):
    """The CRC-32 of all values so far, so that a change to even an unused channel shows."""

    kind: Literal["checksum"] = "checksum"
    crc: int


class RunEnded(Record):
    """The last event of a run that was closed in good order."""

    kind: Literal["end"] = "end"
    failure: str = ""
    metrics: dict[str, float] = Field(default_factory=dict)
    decoded_metrics: dict[str, float] | None = None
    """The decoder's own, in a sham run."""
    warnings: tuple[str, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_version_1(cls, stored: Any) -> Any:
        if not isinstance(stored, dict) or "false_closures_per_minute" not in stored:
            return stored
        stored = dict(stored)
        rate = stored.pop("false_closures_per_minute")
        return stored | {"metrics": {} if rate is None else {"false_per_minute": rate}}


Finding = TrialEnded | Status | AlertRaised | Checksum | RunEnded
"""What the run made of its input. A replay finds these anew."""

Event = LoggedInput | Finding


class Entry(Record):
    """One line of the log."""

    row: int = Field(ge=0)
    """How many samples had been received when it happened."""
    event: Annotated[Event, Field(discriminator="kind")]


def markers_of(event: Event, header: RunHeader) -> list[Marker]:
    """Return a source's marker, a stimulation, or the cue of a valid trial of the run's own."""
    if isinstance(event, Marker):
        return [event]
    if isinstance(event, TriggerStopped) and event.marker:
        return [event.marker]
    if isinstance(event, TrialEnded) and header.setup.task.cue_labels is None:
        trial = event.trial
        if trial.outcome is not Outcome.VOID:
            return [Marker(label=trial.target, row=event.cue_row, duration_s=trial.duration_s)]
    return []
