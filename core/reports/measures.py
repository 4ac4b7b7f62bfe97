"""How a page names a run's score or a task's own figure, and in which unit it shows it."""

from typing import NamedTuple

from rolandic.core.tasks.registry import recorded_task

_ACCURACIES = ("accuracy", "balanced_accuracy")


class ShownMeasure(NamedTuple):
    """A measure's title, with its unit, and the factor that brings a stored value into that."""

    title: str
    scale: int
    is_accuracy: bool

    @classmethod
    def of(cls, name: str, task: str) -> "ShownMeasure":
        """What the task's own sentence gives in per cent is shown so here too."""
        spec = recorded_task(task)
        title = spec.metric_titles.get(name, name.replace("_", " ").capitalize())
        if name in _ACCURACIES or "%}" in spec.metric_words.get(name, ""):
            return cls(f"{title} (%)", 100, name in _ACCURACIES)
        return cls(title, 1, False)
