"""Formatting of the core's names, numbers and messages for display."""

from datetime import datetime
from pathlib import Path

from rolandic.core.decoding.classes import KNOWN_CLASSES
from rolandic.core.decoding.methods.registry import decoder_title
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.scoring.accuracy import format_p_value
from rolandic.core.session.settings import all_settings, task_settings
from rolandic.core.session.updates import SessionState
from rolandic.core.setting import reword
from rolandic.core.store.store import StoredModel
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.registry import recorded_task

NOTHING = "–"


def name_fields(message: str, task: str = "hand") -> str:
    """Replace each keyword in a message, such as `rate_hz=`, by its field's label: “Rate”.

    Where tasks label a setting differently, as they do `side`, the label is that of `task`.
    """

    def label(name: str, value: str) -> str:
        one = (all_settings() | task_settings(task)).get(name)
        title = one.title if one else name.replace("_", " ").capitalize()
        if name == "classes" and value and "=" not in value:  # It lists classes, not markers.
            title = "Classes"
        return f"“{title}”" if value in ("", "True") else f"“{title}: {value}”"

    return reword(message, label)


def class_words(name: str) -> str:
    return KNOWN_CLASSES.get(name, name)


def task_words(name: str) -> str:
    return recorded_task(name).title


def percent(share: float | None) -> str:
    return NOTHING if share is None else f"{100 * share:.0f} %"


def p_words(p_value: float | None) -> str:
    return NOTHING if p_value is None else format_p_value(p_value)


def alert_title(alert: Alert) -> str:
    return f"{alert.kind.replace('-', ' ')} {', '.join(alert.channels[:4])}".strip()


def alert_words(alert: Alert) -> str:
    title = alert_title(alert)
    return f"{title[0].upper()}{title[1:]}, at {clock(alert.time_s)}. {alert.message}"


def clock(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes}:{seconds:02}"


def headline_words(summary: Summary) -> str:
    numbers = recorded_task(summary.task).headline_of(summary.metrics)
    return ", ".join(map(" ".join, numbers)) + "." * bool(numbers)


def score_words(summary: Summary) -> str:
    """Return a run's headline, or else its score and its task's metrics."""
    if headline := headline_words(summary):
        return headline
    scored = summary.hits + summary.misses + summary.timeouts
    values = (
        f"{percent(summary.accuracy)}; balanced {percent(summary.balanced_accuracy)}, "
        f"chance {percent(summary.chance)}, {p_words(summary.p_value)}"
    )
    score = f"{summary.hits} of {scored} hit ({values})." if scored else "No trial was scored."
    metrics = recorded_task(summary.task).metrics_in_words(summary.metrics)
    return " ".join([score, *metrics] if summary.chance else metrics)


def result_words(summary: Summary) -> str:
    """Return how a live run went, and what became of its model."""
    dose = summary.dose.in_words() if summary.dose else ""
    parts = summary.failure, score_words(summary) or "The run is saved.", dose, summary.promotion
    return " ".join(filter(None, parts))


def session_words(session: SessionState) -> str:
    return f"Session {session.number} of {session.n_sessions}"


def short_path(path: Path) -> str:
    home = Path.home()
    return str("~" / path.relative_to(home) if path.is_relative_to(home) else path)


def model_words(model: StoredModel) -> str:
    classes = (
        ", ".join(model.classes) if len(model.classes) <= 3 else f"{len(model.classes)} classes"
    )
    return f"{when(model.saved)}, {classes}: {decoder_title(model.decoder)}"


def when(moment: datetime) -> str:
    return f"{moment.astimezone():%Y-%m-%d %H:%M}"
