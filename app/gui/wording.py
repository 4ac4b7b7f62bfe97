"""The words that windows use for the core's names and numbers."""

from datetime import datetime
from pathlib import Path

from rolandic.core.decoders.classes import KNOWN_CLASSES
from rolandic.core.recordings.run_file.summary import Score
from rolandic.core.store.store import StoredModel
from rolandic.core.tasks.frame import TaskKind

TASKS = {
    TaskKind.CUE: "Calibration",
    TaskKind.CURSOR: "Cursor",
    TaskKind.CENTRE_OUT: "Centre-out",
    TaskKind.HAND: "Robotic hand",
    TaskKind.FREE: "Free running",
}
NOTHING = "–"


def class_words(name: str) -> str:
    return KNOWN_CLASSES.get(name, name)


def percent(share: float | None) -> str:
    return NOTHING if share is None else f"{100 * share:.0f} %"


def clock(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes}:{seconds:02}"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def score_words(score: Score) -> str:
    if score.accuracy is None:
        return "No trial was scored."
    scored = score.hits + score.misses + score.timeouts
    return (
        f"{score.hits} of {scored} hit ({percent(score.accuracy)}; "
        f"chance is {percent(score.chance)})."
    )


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
