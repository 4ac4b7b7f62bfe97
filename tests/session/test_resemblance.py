"""Donors' trials that are fitted to the subject's own."""

import numpy as np
import pytest

from rolandic.core.session.donors import read_yoke
from rolandic.core.session.protocol import SHIPPED
from rolandic.core.session.resemblance import resembling
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.yoke import DonorTrial, Yoke


@pytest.fixture(scope="module")
def yoke():
    return read_yoke([SHIPPED / "simulated-donor.xdf"], TaskSettings(classes=("left", "right")))


def trial_of(control, result):
    return DonorTrial(control=np.reshape(control, (111, -1)), start=22, stop=62, result=result)


def in_feedback(trial):
    return np.array(trial.control[trial.start : trial.stop])


def test_a_trial_takes_the_mean_of_an_own_one_with_its_result_and_if_possible_its_target(yoke):
    noise = np.random.default_rng(0).normal(size=111)
    means = {("right", "right"): 0.3, ("left", "right"): 0.1, ("left", "left"): -2.0}
    own = [
        (target, trial_of(noise - noise[22:62].mean() + mean, result))
        for (target, result), mean in means.items()
    ]
    both = [*yoke.trials["left"], *yoke.trials["right"]]
    fitted = resembling(yoke.replace(trials={"left": both, "right": both}), own, "P1")
    for target, trials in fitted.trials.items():
        for trial in trials:
            assert in_feedback(trial).mean() == pytest.approx(means.get((target, trial.result), -2))


@pytest.mark.parametrize(("gain", "wander"), [(1.5, 0), (0.6, 0), (1, 1.5)])
def test_size_and_roughness_each_become_the_subjects_own(yoke, gain, wander):
    pool = [t for trials in yoke.trials.values() for t in trials if len(t.control) == 111]
    controls = [
        gain * np.array(trial.control)[::-1, 0] + wander * np.sin(np.arange(111) / 20 + phase)
        for phase, trial in enumerate(pool)
    ]
    own = [(side, trial_of(one, side)) for one in controls for side in yoke.trials]
    shown = [t.control for trials in resembling(yoke, own, "P1").trials.values() for t in trials]
    for measure in (np.abs, lambda control: np.abs(np.diff(control, axis=0))):
        ours, theirs = (np.mean([measure(c).mean() for c in each]) for each in (controls, shown))
        assert theirs == pytest.approx(ours, rel=0.15)


def test_the_swings_stay_the_donors(yoke):
    own = [("left", trial_of(np.random.default_rng(2).normal(size=111).cumsum() / 3, "left"))]
    fitted = resembling(yoke, own, "P1")
    for before, after in zip(yoke.trials["left"], fitted.trials["left"], strict=True):
        steps = (np.diff(in_feedback(one)[:, 0]) for one in (before, after))
        assert np.corrcoef(*steps)[0, 1] > 0.8
        assert (after == before) is (before.result != "left")


def test_the_pauses_are_filled_at_the_subjects_own_level(yoke):
    control = np.random.default_rng(4).normal(2, 3, size=111)
    idle = np.concatenate(resembling(yoke, [("left", trial_of(control, "left"))], "P1").idle)
    assert (idle.mean(), idle.std()) == pytest.approx((control[86:].mean(), control[86:].std()))
    assert resembling(yoke, [], "P1") == yoke


def test_each_axis_is_fitted_and_a_flat_donor_stays_flat():
    flat = trial_of(np.ones((111, 2)), "up")
    own = trial_of(np.random.default_rng(3).normal((0.5, -1), size=(111, 2)), "up")
    yoke = Yoke(trials={"up": [flat]}, idle=[np.zeros((2, 2))])
    shown = in_feedback(resembling(yoke, [("up", own)], "P1").trials["up"][0])
    assert shown == pytest.approx(np.tile(in_feedback(own).mean(axis=0), (40, 1)))
