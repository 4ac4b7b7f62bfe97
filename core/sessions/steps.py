"""What a session is to do."""

from pydantic import Field

from rolandic.core.record import Record
from rolandic.core.runs.plan import ReplayPlan, RunPlan


class Step(Record):
    """One or more runs of a task, with a break after each."""

    plan: RunPlan
    runs: int = Field(default=1, ge=1, le=1000)
    break_s: float = Field(default=0.0, ge=0)


class SessionPlan(Record):
    """The steps of one visit, in order."""

    steps: tuple[Step, ...] = Field(min_length=1)


Plan = RunPlan | SessionPlan | ReplayPlan
"""A lone run is a session of one step."""
