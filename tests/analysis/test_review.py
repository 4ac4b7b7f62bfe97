import numpy as np
import pytest

from rolandic.core.analysis.review import RunReview
from rolandic.core.decoding.model import load_model
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.store.store import open_visible_run
from tests.reports.pages import HOSTILE
from tests.reports.scripted import troubled_run


@pytest.fixture(scope="module")
def review(sim_model, tmp_path_factory):
    path = troubled_run(tmp_path_factory.mktemp("run"), sim_model)
    return RunReview.of(open_visible_run(path))


def test_events_stand_on_the_sample_clock_which_counts_a_bridged_gap(review):
    assert (pytest.approx(10.1, abs=0.01), HOSTILE) in review.incidents()
    ((start_s, stop_s), quality), *_ = review.poor_channels()["C3"]
    assert (quality, 30 < start_s < 32, 36 < stop_s < 38) == ("flat", True, True)


def test_the_running_score_ends_at_the_runs_own(review):
    running_scores = review.running_scores()
    assert [running.n_trials for running in running_scores] == list(range(1, 9))
    assert running_scores[-1].so_far.bits_per_minute == review.summary.bits_per_minute


def test_the_weights_start_at_the_decoders_and_stand_still_in_void_trials(review, sim_model):
    values = review.weights().values
    assert values[0] == pytest.approx(Decoder(load_model(sim_model)).weights)
    changed = np.diff(values, axis=0).any(axis=(1, 2))
    assert changed.tolist() == [trial.adapted for trial in review.trials]
    assert changed.any() and not changed.all()
