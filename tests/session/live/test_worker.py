"""The thread that computes the live panels, beside real runs and replays."""

from contextlib import closing
from queue import Queue

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.session.commands import Seek, ShowPanels
from rolandic.core.session.link import Link
from rolandic.core.session.live.panels import Panel
from rolandic.core.session.live.worker import PanelWorker
from rolandic.core.session.replay.player import run_replay
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.session.updates import LivePanel
from rolandic.core.store.blinding import BlindingFilter


@pytest.fixture
def run(sim_model):
    return api.run("sim:skill=1", model=sim_model, trials=10, seed=1)


def panels_at_the_end(run, *commands):
    panels = Queue()
    link = Link(lambda update: panels.put(update) if isinstance(update, LivePanel) else None)
    for command in commands:
        link.send(command)
    with closing(PanelWorker(link)) as worker, link.watched_by(worker.watch):
        run_replay(ReplaySettings(path=run.recording), link)
        assert panels.empty(), "nothing is computed until it is shown"
        worker.show(ShowPanels(tuple(Panel)))
        return [panels.get(timeout=120) for _ in Panel]


def test_after_a_seek_every_panel_is_as_if_the_run_had_been_played_through(run):
    played, sought = panels_at_the_end(run), panels_at_the_end(run, Seek(run.duration_s - 1))
    assert all(panel.values for panel in played) and repr(sought) == repr(played)
    assert played[-1].values.n_trials == tuple(range(11))


def test_a_simulated_hand_desynchronises_the_opposite_hemisphere(run):
    course = panels_at_the_end(run)[0].values
    c3_less_c4 = -np.diff(course.erd_db[:, :, 0])[:, 0]
    left, right = (np.nanmean(c3_less_c4[np.equal(course.cues, cue)]) for cue in ("left", "right"))
    assert right < left - 2


def test_a_blinded_run_sends_no_number(run, monkeypatch):
    monkeypatch.setattr(
        "rolandic.core.session.replay.player.blinding_of", lambda run: BlindingFilter(blinded=True)
    )
    assert panels_at_the_end(run) == [LivePanel(panel, None) for panel in Panel]
