"""The simulated subject plays every task through the commands, with models from another seed."""

import pytest
from scipy.stats import binomtest

from tests.commands import rolandic_json

pytestmark = pytest.mark.slow


def calibrate(folder, source, *options):
    where = ["--data-dir", folder, "--out", folder / "model.json"]
    rolandic_json("calibrate", "--source", source, "--headless", "--seed", 0, *where, *options)
    return folder / "model.json"


def play(command, source, model, *options, seeds=(1,), trials=32):
    """Return the trials of one run for each seed."""
    run = [command, "--source", source, "--model", model, "--trials", trials, "--headless"]
    return [t for seed in seeds for t in rolandic_json(*run, "--seed", seed, *options)["trials"]]


def share(trials, key="outcome", value="hit"):
    return sum(trial[key] == value for trial in trials) / len(trials)


def beats_chance(trials, chance):
    hits = round(share(trials) * len(trials))
    return binomtest(hits, len(trials), chance, alternative="greater").pvalue < 0.01


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return calibrate(tmp_path_factory.mktemp("usual"), "sim")


def test_the_default_subject_is_good_but_not_perfect(model):
    # 80 to 90 %, widened by the standard error of so few trials.
    assert 0.77 <= share(play("cursor", "sim", model, seeds=(1, 2, 3, 4))) <= 0.93


@pytest.mark.parametrize("source", ["sim:skill=0", "sim:skill=0,drift=1"])
def test_no_skill_gives_chance_and_no_favoured_side_even_after_a_baseline_shift(model, source):
    trials = play("cursor", source, model, trials=96)
    assert 0.35 < share(trials) < 0.65
    assert 0.35 < share(trials, "result", "left") < 0.65


def test_under_drift_adaptation_clearly_beats_a_frozen_decoder(model):
    adapted = play("cursor", "sim:drift=1", model, seeds=(1, 2, 3))
    frozen = play("cursor", "sim:drift=1", model, "--no-adapt", seeds=(1, 2, 3))
    assert share(adapted) > share(frozen) + 0.1


@pytest.mark.parametrize("targets", [3, 5])
def test_graded_imagery_reaches_the_inner_targets_too(model, targets):
    trials = play("cursor", "sim:skill=1", model, "--targets", targets, trials=45)
    inner = [trial for trial in trials if trial["target"] not in ("target-1", f"target-{targets}")]
    assert beats_chance(trials, 1 / targets)
    assert share(inner) > 1 / targets


def test_it_steers_in_two_dimensions(tmp_path):
    compass = calibrate(tmp_path, "sim", "--classes", "left,right,hands,feet", "--trials", 48)
    assert beats_chance(play("cursor", "sim", compass, "--centre-out", trials=20), 1 / 4)


@pytest.mark.parametrize(
    ("kind", "band", "mode"),
    [
        ("eeg", "low", "trial"),
        ("eeg", "low", "continuous"),
        ("ecog", "low", "trial"),
        ("ecog", "high", "continuous"),
    ],
)
def test_it_closes_a_hand_that_trains_itself(kind, band, mode):
    source = f"sim:kind={kind},skill=0.8"
    assert beats_chance(
        play("hand", source, "none", "--band", band, "--mode", mode, trials=16), 0.5
    )
