"""What a user's program, such as a game, puts into the engine's log: its marks and its trials."""

from typing import Annotated, Literal

from pydantic import StringConstraints, field_validator

from rolandic.core.record import Record

_Label = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=r"^\P{Cc}*$")]


class Mark(Record):
    """Label this moment in the recording. It is never a cue."""

    kind: Literal["mark"] = "mark"
    label: _Label


class BeginTrial(Record):
    """Ask for this target from now on. It ends a trial that is open, and the task's own trials."""

    kind: Literal["begin_trial"] = "begin_trial"
    target: _Label


class EndTrial(Record):
    """End the program's trial, if one is open."""

    kind: Literal["end_trial"] = "end_trial"
    outcome: _Label | None = None
    """The program's own word for how it went. It is recorded, and plays no part in any score."""

    @field_validator("outcome", mode="before")
    @classmethod
    def _as_text(cls, outcome: object) -> object:
        return str(outcome) if isinstance(outcome, bool | int | float) else outcome


ProgramInput = Mark | BeginTrial | EndTrial
