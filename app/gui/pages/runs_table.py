"""A subject's runs, newest first."""

from rolandic.app.gui.widgets.pickers import Table
from rolandic.app.gui.wording import clock, percent, task_words, when
from rolandic.core.store.store import StoredRun


class RunsTable(Table[StoredRun]):
    """A table of stored runs, with each one's score and note."""

    def __init__(self) -> None:
        super().__init__("When", "Task", "Length", "Hits", "Chance", "Note")

    def show_runs(self, runs: list[StoredRun]) -> None:
        self.fill((run, _cells(run)) for run in reversed(runs))


def _cells(run: StoredRun) -> list[str]:
    summary = run.summary
    task = task_words(run.task) + (" (simulated)" if run.simulated else "")
    length = clock(summary.duration_s) if summary else ""
    scored = summary and summary.accuracy is not None
    figures = (
        [percent(summary.accuracy), percent(summary.chance)] if summary and scored else ["", ""]
    )
    return [when(run.started), task, length, *figures, " ".join(run.note.split())]
