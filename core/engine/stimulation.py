"""The trigger output's events, the dose that it gave, and the signal that it contaminated."""

import math
from collections.abc import Iterable
from statistics import median
from typing import Literal

from rolandic.core.record import Record
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.inputs import Marker

STIMULATION = "stimulation"
"""The label of a marker over stimulation or passive movement, and the settling after it."""


class Armed(Record):
    """The trigger output may start from now on, or may not."""

    kind: Literal["armed"] = "armed"
    armed: bool
    test: bool
    """It was opened with the test option."""


class TriggerStarted(Record):
    """A start was sent."""

    kind: Literal["trigger-start"] = "trigger-start"
    max_on_s: float
    since_cue_s: float | None
    """None if no movement was asked for."""


class TriggerStopped(Record):
    """The receiver has stopped, after so long on the wall clock."""

    kind: Literal["trigger-stop"] = "trigger-stop"
    on_s: float
    reason: str
    settle_s: float
    marker: Marker | None = None
    """Where it lies in the signal, which the output cannot know."""


TriggerEvent = Armed | TriggerStarted | TriggerStopped


class Dose(Record):
    """The number and duration of a run's stimulations."""

    triggers: int
    on_s: float
    """In all. A start that a crash left without its end counts with its longest on-time."""
    uncued: int
    """The triggers that came while no movement was asked for."""
    delay_s: float | None
    """From the cue to each of the others, at the median."""
    armed: bool
    """At any time."""
    test: bool

    @classmethod
    def of(cls, log: Iterable[object], *, running: bool = False) -> "Dose | None":
        """Return None for a run that had no trigger output."""
        events = [event for event in log if isinstance(event, TriggerEvent)]
        if not (armings := [event for event in events if isinstance(event, Armed)]):
            return None
        starts = [event for event in events if isinstance(event, TriggerStarted)]
        on_s = [event.on_s for event in events if isinstance(event, TriggerStopped)]
        on_s += [] if running else [start.max_on_s for start in starts[len(on_s) :]]
        delays_s = [start.since_cue_s for start in starts if start.since_cue_s is not None]
        return cls(
            triggers=len(starts),
            on_s=sum(on_s),
            uncued=len(starts) - len(delays_s),
            delay_s=median(delays_s) if delays_s else None,
            armed=any(arming.armed for arming in armings),
            test=armings[0].test,
        )

    def in_words(self) -> str:
        if not self.armed:
            return "The trigger was not armed, so nothing was started."
        return (
            f"{'Test triggers' if self.test else 'Triggers'}: {self.triggers}, on for "
            f"{self.on_s:.1f} s in all; {self.uncued} while no movement was asked for."
        )


class Stimulation:
    """Tracks the trigger's events, to keep stimulated signal out of adaptation."""

    def __init__(self, rate_hz: float) -> None:
        self.events: list[TriggerEvent] = []
        self.armed = False
        self.in_trials = False
        """The control sets off the trigger while trials are being scored."""
        self._disarmed_at = -math.inf
        self._rate_hz = rate_hz
        self._started_row: int | None = None
        self._until = -math.inf
        self._met_a_trial = False

    @property
    def on(self) -> bool:
        return self._started_row is not None

    def add(self, event: TriggerEvent, row: int, sample: int) -> None:
        self.events.append(event)
        if isinstance(event, Armed):
            self._disarmed_at = sample if self.armed else self._disarmed_at
            self.armed = event.armed
        elif isinstance(event, TriggerStarted):
            self._started_row = row
        else:
            self._started_row = None
            self.mark(sample, event.settle_s)

    def mark(self, sample: int, duration_s: float) -> None:
        self._until = max(self._until, sample + to_samples(duration_s, self._rate_hz))

    def placed(self, event: TriggerEvent, row: int) -> TriggerEvent:
        """Return an event that happens at this row, with its marker if it ends a stimulation."""
        if not isinstance(event, TriggerStopped) or self._started_row is None:
            return event
        duration_s = (row - self._started_row) / self._rate_hz + event.settle_s
        marker = Marker(label=STIMULATION, row=self._started_row, duration_s=duration_s)
        return event.replace(marker=marker)

    def touches(self, first_sample: float) -> bool:
        """Whether the signal since this sample overlaps a stimulation."""
        return self.on or first_sample < self._until

    def spoils(self, first_sample: float) -> str:
        """Say why nothing may be learnt from the signal since this sample, if that is so.

        Where the control sets off the trigger, the trials that it leaves alone are those of low
        control. Learning from them alone would make the hand close ever more easily.
        """
        if self.in_trials and (self.armed or first_sample < self._disarmed_at):
            return "the trigger was armed"
        if self._met_a_trial:
            return f"{STIMULATION}, in this trial or an earlier one"
        return STIMULATION if self.touches(first_sample) else ""

    def spoils_trial(self, first_sample: float) -> str:
        """As `spoils`, for a trial. Once one has overlapped a stimulation, all later ones count."""
        self._met_a_trial |= self.touches(first_sample)
        return self.spoils(first_sample)
