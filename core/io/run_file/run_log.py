"""The format of a run's recording: its header, its log, and the columns of its frames."""

import math
from datetime import datetime
from enum import IntEnum
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, JsonValue

from rolandic.core.decoding.classes import class_of, known_class
from rolandic.core.decoding.prior.prior import Prior
from rolandic.core.engine.inputs import EngineSetup, LoggedInput
from rolandic.core.engine.program import Mark
from rolandic.core.engine.stimulation import STIMULATION, TriggerStopped
from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.inputs import Marker
from rolandic.core.signal.quality import Quality
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Target, Trial

VERSION = 3
TOLERANCE = 1e-6
"""How far a replayed control value, of about 1, may differ on other software or hardware."""
NOTE_PREFIX = "note: "
"""Begins the marker of an operator's note."""
MARK_PREFIX = "mark: "
"""Begins the marker of a program's mark that would otherwise pass for a cue."""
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
    """The first line of a run's log: its subject, stream, engine setup and settings."""

    version: int = VERSION
    started: datetime
    subject: str
    info: StreamInfo
    other_streams: tuple[StreamInfo, ...] = ()
    setup: EngineSetup
    targets: tuple[Target, ...]
    """The task's, so that the run can be scored and shown without its plug-in."""
    software: dict[str, str]
    settings: dict[str, JsonValue]
    """The settings as they were asked for. They are kept for the record, and never acted on."""
    study: StudyStamp | None = None
    protocol: dict[str, JsonValue] | None = None
    deviations: tuple[str, ...] = ()
    """Where the settings differ from the protocol's."""
    prior: Prior | None = None
    """What a run with no calibration started from, for a replay under other settings."""
    leaked: bool = False
    """The source was a file that the model, or its prior, was trained on."""

    @property
    def key(self) -> str:
        """The run's identifier in journals, which survives a move of its file."""
        return self.started.isoformat()

    @property
    def has_decoded_columns(self) -> bool:
        """A blinded run has them in every arm, so that their number cannot reveal a sham."""
        return bool(self.setup.yoke or (self.study and self.study.blinded))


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


Finding = TrialEnded | Status | AlertRaised | Checksum | RunEnded
"""The events that follow from a run's inputs, as opposed to those inputs."""

Event = LoggedInput | Finding


class Entry(Record):
    """One line of the log."""

    row: int = Field(ge=0)
    """How many samples had been received when it happened."""
    event: Annotated[Event, Field(discriminator="kind")]


def markers_of(entry: Entry, header: RunHeader) -> list[Marker]:
    """Return a marker, a program's mark, a stimulation, or the cue of a valid trial of its own."""
    event = entry.event
    if isinstance(event, Mark):
        # A game may well mark "left" for the decoder's command, which nothing must be trained on.
        own = {name: name for name in (*header.setup.task.classes, STIMULATION)}
        own |= {target.name: target.name for target in header.targets}
        own |= header.setup.task.cue_labels or {}
        is_taken = known_class(event.label) or class_of(event.label, own)
        return [Marker(label=(MARK_PREFIX if is_taken else "") + event.label, row=entry.row)]
    if isinstance(event, Marker):
        return [event]
    if isinstance(event, TriggerStopped) and event.marker:
        return [event.marker]
    if isinstance(event, TrialEnded) and header.setup.task.cue_labels is None:
        trial = event.trial
        if trial.outcome is not Outcome.VOID:
            return [Marker(label=trial.target, row=event.cue_row, duration_s=trial.duration_s)]
    return []


PHASES = tuple(Phase)
"""Recordings store a phase by its place here, so a new one goes at the end."""


def column_names(n_axes: int, header: RunHeader) -> list[str]:
    fixed = [column.name.lower() for column in Column if column is not Column.CONTROL]
    names = ("control", "decoded") if header.has_decoded_columns else ("control",)
    controls = [f"{name}_{axis + 1}" for name in names for axis in range(n_axes)]
    return fixed + controls + (["goal_x", "goal_y"] if any(t.moves for t in header.targets) else [])


def frame_row(
    frame: Frame, decoded: Frame | None, latency_ms: float, n_axes: int, header: RunHeader
) -> FloatArray:
    scene, nan = frame.scene, math.nan
    sources = (frame, decoded or frame) if header.has_decoded_columns else (frame,)
    controls = ([nan] * n_axes if f.control is None else f.control.tolist() for f in sources)
    return np.array(
        [
            frame.hop,
            frame.end_sample,
            PHASES.index(scene.phase),
            scene.targets.index(scene.target) if scene.target in scene.targets else nan,
            *(scene.cursor or (nan if scene.bar is None else scene.bar, nan)),
            nan if scene.hand is None else scene.hand,
            latency_ms,
            *(value for control in controls for value in control),
            *((scene.goal or (nan, nan)) if any(t.moves for t in scene.targets) else ()),
        ]
    )
