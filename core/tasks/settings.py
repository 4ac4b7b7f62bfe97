"""What can be set about a task."""

from typing import Literal

from pydantic import Field

from rolandic.core.record import Record
from rolandic.core.tasks.frame import TaskKind


class Timing(Record):
    """The phases of a trial, in seconds. The defaults are Krusienski's (2012)."""

    ready_s: float = Field(default=2.0, ge=0, le=600)
    cue_s: float = Field(default=1.0, ge=0.05, le=60)
    feedback_s: float = Field(default=2.0, ge=0.05, le=60)
    result_s: float = Field(default=1.5, ge=0, le=60)
    blank_s: float = Field(default=1.0, ge=0.05, le=60)
    jitter_s: float = Field(default=0.0, ge=0, le=60)
    """Up to this much is added to each blank, at random."""


_TIMINGS = {
    TaskKind.CUE: Timing(cue_s=0.5, feedback_s=3.5, result_s=0, blank_s=1.5, jitter_s=1.0),
    TaskKind.CENTRE_OUT: Timing(feedback_s=6.0),
    # Gruenwald 2017: a 4 s cue, and 2.15 to 3.6 s until the next.
    TaskKind.HAND: Timing(cue_s=0.5, feedback_s=3.5, result_s=1.5, blank_s=0.65, jitter_s=1.45),
}
# Carreiras 2012: 4 s between cues, the last of which is the baseline of the decoder `plf`.
_SEVEN_CLASSES = Timing(cue_s=0.5, feedback_s=3.5, result_s=0, blank_s=4)


class HandSettings(Record):
    mode: Literal["trial", "continuous"] = "trial"
    vote_s: tuple[float, float] | None = None
    """The seconds after the cue whose majority decides a trial.

    None: in continuous mode, where the hand first has to move, the second half of the feedback.
    Otherwise all of it, or the paper's interval for a hand that trains itself.
    """
    threshold: float = 0.5
    """Continuous mode: the hand closes when the smoothed control (rest -1, fist 1) passes this,"""
    dwell_s: float = Field(default=0.4, ge=0, le=10)
    """stays there for this long,"""
    hysteresis: float = Field(default=0.5, ge=0)
    """and opens when it falls this far below the threshold."""
    band: Literal["low", "high"] = "low"
    """For a hand that trains itself: 8 to 32 Hz, or 110 to 140 Hz."""
    movement: Literal["imagery", "execution"] = "imagery"


class TaskSettings(Record):
    kind: TaskKind = TaskKind.CURSOR
    trials: int | None = Field(default=None, ge=1, le=100_000)
    """Trials that are not void. None: the task's usual number, or every cue from outside."""
    classes: tuple[str, ...] = ("left", "right")
    """What the cue task asks for. The other tasks are given those of their model."""
    targets: int = Field(default=2, ge=2, le=5)
    gain: float = Field(default=1.0, gt=0, le=100)
    timing: Timing | None = None
    hand: HandSettings = Field(default_factory=HandSettings)
    cue_labels: dict[str, str] | None = None
    """Marker label to class. If set, markers start the trials, and the task keeps no schedule."""
    interval_s: tuple[float, float | None] = (0.5, None)
    """The seconds after an outside cue that are scored; None is the cue's end."""

    @property
    def resolved_timing(self) -> Timing:
        if self.kind is TaskKind.CUE and len(self.classes) >= 7:
            return self.timing or _SEVEN_CLASSES
        return self.timing or _TIMINGS.get(self.kind, Timing())
