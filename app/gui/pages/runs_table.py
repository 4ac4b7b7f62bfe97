"""A subject's runs, newest first."""

from collections.abc import Container

from rolandic.app.gui.widgets.pickers import Table
from rolandic.app.gui.wording import alert_title, clock, p_words, percent, task_words, when
from rolandic.core.store.store import StoredRun
from rolandic.core.store.subject import model_in_words


class RunsTable(Table[StoredRun]):
    """A table of stored runs, with each one's score and note."""

    def __init__(self) -> None:
        super().__init__(
            "When",
            "Task",
            "Length",
            "Hits",
            "Balanced",
            "Chance",
            "Against chance",
            "Alerts",
            "Note",
        )

    def show_runs(self, runs: list[StoredRun], cut_short: Container[str] = ()) -> None:
        """`cut_short` holds the keys of a study's runs that were stopped or broken off."""
        self.fill((run, _cells(run, cut_short=run.key in cut_short)) for run in reversed(runs))


def _cells(run: StoredRun, *, cut_short: bool) -> list[str]:
    summary = run.summary
    task = f"Session {run.study.session}: {run.study.title}" if run.study else task_words(run.task)
    task += " (simulated)" * run.simulated
    figures = ["", "", "", ""]
    if summary.accuracy is not None:
        scored = summary.hits + summary.misses + summary.timeouts
        hits = f"{summary.hits} of {scored} ({percent(summary.accuracy)})"
        shares = summary.balanced_accuracy, summary.chance
        figures = [hits, *map(percent, shares), p_words(summary.p_value)]
    alerts = "; ".join(dict.fromkeys(map(alert_title, summary.alerts)))
    note = f"Excluded: {run.excluded}. " * bool(run.excluded) + " ".join(run.note.split())
    note = f"Flagged: {model_in_words(run.model_of)}. " * bool(run.model_of) + note
    return [
        when(run.started),
        task,
        clock(summary.duration_s),
        *figures,
        alerts,
        "Cut short. " * cut_short + note,
    ]
