"""All that an engine is given: its setup, and then its ordered log."""

from typing import Literal

from pydantic import Field, NonNegativeFloat

from rolandic.core.decoding.adaptation import Adapt, AdaptMode
from rolandic.core.decoding.model import Model
from rolandic.core.engine.commands import EngineCommand
from rolandic.core.engine.program import ProgramInput
from rolandic.core.engine.stimulation import TriggerEvent
from rolandic.core.record import Record
from rolandic.core.signal.inputs import Break, Gap, Marker, Notice
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.yoke import Yoke


class EngineSetup(Record):
    """All that decides an engine's output, beside its stream and its input log."""

    task: TaskSettings
    model: Model | None = None
    """None if the run has no decoder, or is to be given one through the log."""
    seed: int = 0
    adapt: Adapt = AdaptMode.SUPERVISED
    lms_step: float | None = Field(default=None, ge=0, le=1)
    """Replaces that of each model."""
    yoke: Yoke | None = None
    without: tuple[str, ...] = ()
    reversal_evidence: NonNegativeFloat = 1.0
    """The evidence of reversed results from the session's earlier runs. 1 is none."""


class NewModel(Record):
    """A model that was fitted in the background, and takes over between trials."""

    kind: Literal["model"] = "model"
    model: Model


class Stale(Record):
    """The engine lags behind a live signal, for this cause. An empty one: it has caught up."""

    kind: Literal["stale"] = "stale"
    cause: str


LoggedInput = (
    Gap | Break | Marker | Notice | EngineCommand | ProgramInput | NewModel | Stale | TriggerEvent
)
"""With the chunks between them, these are the engine's whole input."""
