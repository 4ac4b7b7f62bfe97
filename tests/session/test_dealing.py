"""Sham trials that follow the subject's own level."""

from collections import Counter
from itertools import cycle
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.study_growth import begin
from rolandic.core import api
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.session.dealing import matched_share, own_levels
from rolandic.core.session.donors import read_yoke
from rolandic.core.session.protocol import MATCHED, SHIPPED, load_protocol
from rolandic.core.tasks.frame import Outcome
from rolandic.core.tasks.settings import TaskSettings

TASK = TaskSettings(trials=16, classes=("left", "right"))


@pytest.fixture(scope="module")
def yoke():
    return read_yoke([SHIPPED / "simulated-donor.xdf"], TASK)


def calibrated(accuracy):
    return SimpleNamespace(origin=SimpleNamespace(accuracy=accuracy), classes=TASK.classes)


def trials(**counts):
    outcomes = Counter({Outcome(name): count for name, count in counts.items()})
    both = zip(cycle(TASK.classes), outcomes.elements())
    return [SimpleNamespace(target=target, outcome=outcome) for target, outcome in both]


def share_of_hits(levels, target="left"):
    return levels[target][Outcome.HIT] / sum(levels[target].values())


@pytest.mark.parametrize("share", [0.2, 0.5, 0.95])
def test_the_hits_follow_the_level_and_vary_as_a_real_subjects_do(yoke, share):
    level = {Outcome.HIT: share, Outcome.MISS: 1 - share, Outcome.TIMEOUT: 0}
    dealt = (
        matched_share(yoke, TASK, [16] * n, "P1", dict.fromkeys(TASK.classes, level)).trials
        for n in range(300)
    )
    hits = [sum(t.result == target for target in run for t in run[target]) for run in dealt]
    assert np.mean(hits) == pytest.approx(16 * share, abs=0.4)
    assert np.var(hits) == pytest.approx(16 * share * (1 - share), rel=0.3)


def test_the_level_is_the_calibrations_until_the_subjects_runs_replace_it(yoke):
    assert share_of_hits(own_levels([], calibrated(0.7), yoke)) == pytest.approx(0.7)
    assert share_of_hits(own_levels([], calibrated(0.3), yoke)) == 0.5, "below chance is bad luck"
    assert share_of_hits(own_levels(trials(hit=8, miss=8), calibrated(0.9), yoke)) == 0.7
    assert share_of_hits(own_levels(trials(hit=30, miss=30), calibrated(0.9), yoke)) < 0.51


def test_a_subject_who_misses_only_one_target_is_shown_that(yoke):
    recent = [SimpleNamespace(target="left", outcome=Outcome.HIT)] * 30
    recent += [SimpleNamespace(target="right", outcome=Outcome.MISS)] * 30
    dealt = matched_share(yoke, TASK, [], "P1", own_levels(recent, calibrated(0.5), yoke))
    assert [trial.result for own in dealt.trials.values() for trial in own].count("left") >= 15


@pytest.mark.slow
def test_a_subject_with_no_skill_is_shown_their_own_level_and_the_run_verifies(sim_model, tmp_path):
    study = begin(tmp_path, sim_model)
    baseline = '[[steps]]\ntask = "cursor"\nmodel = "model.json"\ntrials = 32\n'
    text = study.path.read_text().replace("trials = 2", "trials = 32")
    study.path.write_text(text.replace("[[steps]]", f"{baseline}feedback = false\n[[steps]]"))
    api.run_session(study.path, "P1", source="sim:skill=0", data_dir=study.store.root, seed=1)
    own, sham = (open_run(run.path) for run in study.store.subject("P1").runs())
    assert 8 <= sum(trial.outcome is Outcome.HIT for trial in sham.trials) <= 23
    margins = [abs(trial.score) for trial in own.decoded_trials]
    assert all(min(abs(abs(t.score) - one) for one in margins) < 1e-9 for t in sham.trials)
    assert api.replay(sham.path, verify=True).verified


def test_a_study_that_began_with_plain_yoking_keeps_it():
    protocol = load_protocol(SHIPPED / "sham-controlled.toml")
    assert protocol.design["sham"] == MATCHED
    assert protocol.design_after({"real": "real", "sham": "yoked"})["sham"] == "yoked"
    assert protocol.groups["sham"].replace(match_hits=False).kind() == "yoked"
