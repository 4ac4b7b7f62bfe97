"""A task's settings as version 1 recordings and protocols hold them: all tasks' in one table."""

from pydantic import Field, field_validator

from rolandic.core.record import Record
from rolandic.core.tasks.registry import TASKS, find_task
from rolandic.core.tasks.settings import TaskSettings, Timing
from rolandic.core.tasks.shipped.hand.options import HandOptions


class TaskSettingsV1(Record):
    """Version 1's settings of a task, with the cursor's and the hand's options among them."""

    kind: str = "cursor"
    trials: int | None = Field(default=None, ge=1, le=100_000)
    classes: tuple[str, ...] = ("left", "right")
    targets: int = Field(default=2, ge=2, le=5)
    gain: float = Field(default=1.0, gt=0, le=100)
    timing: Timing | None = None
    hand: HandOptions = Field(default_factory=HandOptions)
    cue_labels: dict[str, str] | None = None
    interval_s: tuple[float, float | None] = (0.5, None)

    @field_validator("kind")
    @classmethod
    def _is_a_task(cls, kind: str) -> str:
        if kind.strip().lower() not in TASKS:
            raise ValueError(f"it must be one of {', '.join(TASKS)}")
        return kind.strip().lower()

    def settings(self, kind: str | None = None) -> TaskSettings:
        """Return the settings of the task that it names, or else of `kind`."""
        named = find_task(self.kind)
        spec = find_task(kind) if kind else named
        shared = TaskSettings(**{k: v for k, v in self if k not in ("targets", "hand")})
        options = {"targets": self.targets} | self.hand.model_dump(mode="json")
        return shared.replace(
            kind=spec.name,
            timing=self.timing and named.timing_of(shared),
            options={k: v for k, v in options.items() if k in spec.options.model_fields},
        )
