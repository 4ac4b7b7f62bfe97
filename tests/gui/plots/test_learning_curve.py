"""The learning curve."""

from datetime import datetime
from pathlib import Path

from rolandic.app.gui.pages.history import RunsTable
from rolandic.app.gui.plots.learning_curve import LearningCurve
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.store.store import StoredRun
from tests.gui.drawing import shown


def stored(hits, misses, task="cursor"):
    values = {"hits": hits, "misses": misses, "timeouts": 0, "accuracy": hits / (hits + misses)}
    summary = Summary.model_construct(
        task=task, simulated=False, chance=0.5, duration_s=60, **values
    )
    return StoredRun(Path("run.xdf"), datetime(2025, 1, 1), task, False, summary, "", "key")


def test_a_run_stopped_after_one_miss_is_kept_off_the_line(qtbot):
    curve, table = shown(qtbot, LearningCurve()), shown(qtbot, RunsTable())
    runs = [stored(18, 6), stored(0, 1), stored(0, 24), stored(9, 1, "hand")]
    for view in (curve, table):
        view.show_runs(runs)
    numbers, rates = curve.lines["Cursor"].getData()
    assert (list(numbers), list(rates)) == ([1, 3], [0.75, 0])
    assert [point.too_short for point in curve.points] == [False, True, False, False]
    assert "0 of 1 " in table.topLevelItem(2).text(3)
