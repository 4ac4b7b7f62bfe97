"""Sham trials that follow the subject's own level."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from rolandic.core.session.dealing import matched_share, own_level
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
    return [SimpleNamespace(outcome=outcome) for outcome in outcomes.elements()]


def share_of_hits(level):
    return level[Outcome.HIT] / sum(level.values())


@pytest.mark.parametrize("share", [0.2, 0.5, 0.95])
def test_the_hits_follow_the_level_and_vary_as_a_real_subjects_do(yoke, share):
    level = {Outcome.HIT: share, Outcome.MISS: 1 - share, Outcome.TIMEOUT: 0}
    dealt = (matched_share(yoke, TASK, [16] * n, "P1", level).trials for n in range(300))
    hits = [sum(t.result == target for target in run for t in run[target]) for run in dealt]
    assert np.mean(hits) == pytest.approx(16 * share, abs=0.4)
    assert np.var(hits) == pytest.approx(16 * share * (1 - share), rel=0.3)


def test_the_level_is_the_calibrations_until_the_subjects_runs_replace_it(yoke):
    assert share_of_hits(own_level([], calibrated(0.7), yoke)) == pytest.approx(0.7)
    assert share_of_hits(own_level([], calibrated(0.3), yoke)) == 0.5, "below chance is bad luck"
    assert share_of_hits(own_level(trials(hit=8, miss=8), calibrated(0.9), yoke)) == 0.7
    assert share_of_hits(own_level(trials(hit=30, miss=30), calibrated(0.9), yoke)) < 0.51


def test_a_study_that_began_with_plain_yoking_keeps_it():
    protocol = load_protocol(SHIPPED / "sham-controlled.toml")
    assert protocol.design["sham"] == MATCHED
    assert protocol.design_after({"real": "real", "sham": "yoked"})["sham"] == "yoked"
    assert protocol.groups["sham"].replace(match_hits=False).kind() == "yoked"
