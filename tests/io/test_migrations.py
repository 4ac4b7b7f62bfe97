"""Hand runs that earlier versions scored are shown by today's definitions."""

from pathlib import Path

import pytest

from rolandic.core import api
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.io.run_file.summary import summarise

FIXTURES = Path(__file__).parents[1] / "fixtures"
CONTINUOUS = "v1/data/S1/2026-12-25/S1_2026-12-25_hand-01.xdf"


@pytest.mark.parametrize("name", [CONTINUOUS, "v2/runs/graded.xdf", "v2/runs/self-paced.xdf"])
def test_a_released_run_has_the_metrics_of_its_replay(name):
    run, replayed = open_run(FIXTURES / name), api.replay(FIXTURES / name).metrics
    assert run.ending.metrics != replayed
    assert summarise(run).metrics == run.decoded_metrics == pytest.approx(replayed)


def test_a_hand_that_was_not_shown_loses_its_old_chance_and_its_closed_time():
    run = open_run(FIXTURES / CONTINUOUS)
    setup = run.header.setup
    hidden = setup.replace(task=setup.task.replace(feedback=False))
    run.header = run.header.model_copy(update={"setup": hidden})
    old = {"detected_by_chance": 0.4, "false_per_minute": 6, "closed_at_rest": 0.25}
    run.entries = (run.entries[-1].replace(event=run.ending.replace(metrics=old)),)
    assert summarise(run).metrics == {"false_per_minute": 8, "closed_at_rest": 0.25}
