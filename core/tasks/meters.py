"""A task's own figures: of what was shown, and in a sham run also of what was decoded."""

from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.stream import StreamInfo
from rolandic.core.tasks.frame import Frame
from rolandic.core.tasks.machine import TaskMachine


class Meters:
    """A transfer run shows nothing, so its figures are those of what would have been shown."""

    def __init__(self, task: TaskMachine, info: StreamInfo) -> None:
        self._hidden = task.feedback.hidden
        self._meter = task.spec.meter(task.paradigm.options, info)
        is_sham = not (task.feedback.is_real or self._hidden)
        self._decoded = task.spec.meter(task.paradigm.options, info) if is_sham else None

    def add(self, frame: Frame, decoded: Frame | None, samples_uv: FloatArray) -> None:
        if self._meter:
            self._meter.add(decoded if decoded and self._hidden else frame, samples_uv)
        if self._decoded and decoded:
            self._decoded.add(decoded, samples_uv)

    def metrics(self) -> dict[str, float]:
        return self._meter.metrics() if self._meter else {}

    def decoded_metrics(self) -> dict[str, float] | None:
        return self._decoded.metrics() if self._decoded else None
