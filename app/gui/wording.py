"""The words that windows use for the core's names and numbers."""

from datetime import datetime
from pathlib import Path

from rolandic.core.decoders.classes import KNOWN_CLASSES
from rolandic.core.recordings.run_file.summary import Summary
from rolandic.core.store.store import StoredModel
from rolandic.core.tasks.registry import recorded_task

NOTHING = "–"


def class_words(name: str) -> str:
    return KNOWN_CLASSES.get(name, name)


def task_words(name: str) -> str:
    return recorded_task(name).title


def percent(share: float | None) -> str:
    return NOTHING if share is None else f"{100 * share:.0f} %"


def clock(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes}:{seconds:02}"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def score_words(summary: Summary) -> str:
    """Return a run's score, and its task's own figures."""
    scored = summary.hits + summary.misses + summary.timeouts
    figures = f"{percent(summary.accuracy)}; chance is {percent(summary.chance)}"
    score = f"{summary.hits} of {scored} hit ({figures})." if scored else "No trial was scored."
    metrics = recorded_task(summary.task).metrics_in_words(summary.metrics)
    return " ".join([score, *metrics] if summary.chance else metrics)


def short_path(path: Path) -> str:
    home = Path.home()
    return str("~" / path.relative_to(home) if path.is_relative_to(home) else path)


def model_words(model: StoredModel) -> str:
    classes = (
        ", ".join(model.classes) if len(model.classes) <= 3 else f"{len(model.classes)} classes"
    )
    return f"{model.decoder} ({classes}), {when(model.saved)}"


def when(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M}"
