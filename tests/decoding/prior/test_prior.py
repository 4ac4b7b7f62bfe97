"""The shipped prior, a lab's own, and playing from either without calibration."""

import json

import numpy as np
import pytest

from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.io.export.raw import to_raw
from rolandic.core.io.fingerprint import is_among
from rolandic.core.io.readers import open_recording
from tests.commands import refusal, rolandic_json
from tests.decoding.planted import CAP, USUAL, planted_recording

OTHERS = ("hands", "feet")
EYE = np.eye(10).tolist()
BAND = {"band_hz": [8, 13], "covariance": EYE, "departures": [EYE, EYE]}


def saved(path, *classes, **settings):
    raw = to_raw(planted_recording(*classes, **settings))
    raw.save(path := path.with_name(f"{path.name}_raw.fif"), verbose="error")
    return path


def play(path, *options):
    """Return whether each trial was a hit, but for the first, which comes before the start."""
    run = rolandic_json("replay", path, "--model", "prior", "--headless", *options)
    first, *outcomes = (trial["outcome"] for trial in run["trials"])
    assert first == "void"
    return np.array(outcomes) == "hit"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Three people with unlike caps and rates, and the result of learning a prior from them."""
    folder = tmp_path_factory.mktemp("lab")
    for number, (channels, rate_hz) in enumerate(
        [(CAP, 160), ((*CAP[:8], "Fp1"), 250), ((*CAP, "Fp1", "Oz"), 128)]
    ):
        saved(folder / f"sub-{number}", OTHERS, channels=channels, rate_hz=rate_hz, seed=number)
    return folder, rolandic_json("prior", folder, "--out", folder / "p.json", "--credit", "A lab")


def test_the_shipped_prior_credits_its_data_and_knows_it_again(public_data):
    prior = load_prior()
    assert "doi:10.13026/C28G6P" in prior.credit and "ODC-By" in prior.credit
    assert (prior.n_subjects, len(prior.trained_on)) == (12, 36)
    for run, known in (("S012/S012R12", True), ("S001/S001R03", False)):
        recording = open_recording(public_data / "eegmmidb" / f"{run}.edf")
        assert is_among(recording, prior.trained_on) == known


def test_scoring_the_priors_own_data_warns_until_it_is_left_out(public_data, tmp_path):
    run, cues = public_data / "eegmmidb/S007/S007R04.edf", ("--classes", "T1=left,T2=right")
    replay = ("replay", run, *cues, "--model", "prior", "--headless")
    assert any("S007R04.edf" in text for text in rolandic_json(*replay)["warnings"])
    built = rolandic_json("prior", saved(tmp_path / "other"), "--out", tmp_path / "p.json")
    assert any("--subject-pattern" in text for text in built["warnings"])
    assert not rolandic_json(*replay, "--prior", built["prior"])["warnings"]


@pytest.mark.parametrize(
    ("channels", "rate_hz"),
    [(USUAL, 128), (USUAL, 1000), (("C4", "C3"), 250), (("CP4", "CP3", "Cz", "Fp1", "X1"), 200)],
)
def test_with_no_label_at_all_it_serves_any_rate_and_cap(tmp_path, channels, rate_hz):
    path = saved(tmp_path / "new", channels=channels, rate_hz=rate_hz, each=6)
    assert play(path, "--no-adapt").mean() >= 0.8


def test_it_learns_someone_who_is_the_reverse_of_most_people(tmp_path):
    path = saved(tmp_path / "new", each=14)
    assert play(path, "--no-adapt").mean() < 0.5
    assert play(path)[-10:].mean() >= 0.9


def test_a_labs_prior_keeps_the_electrodes_that_most_have_away_from_the_eyes(lab):
    _, built = lab
    assert built["subjects"] == ["sub-0", "sub-1", "sub-2"]
    prior = load_prior(built["prior"])
    assert (prior.channels, {*prior.classes}, prior.credit) == (CAP, {*OTHERS}, "A lab")


def test_a_labs_prior_starts_a_new_person_on_its_own_classes(lab, tmp_path):
    path = saved(tmp_path / "new", OTHERS, channels=CAP[:6], seed=9)
    assert play(path, "--prior", lab[1]["prior"], "--no-adapt").mean() >= 0.9


def test_people_with_other_classes_or_no_electrode_names_are_refused(lab, tmp_path):
    out = ("--out", tmp_path / "p.json")
    assert "sub-9" in refusal("prior", lab[0], saved(tmp_path / "sub-9"), *out)
    assert "--montage" in refusal("prior", saved(tmp_path / "sub-8", channels="1234"), *out)
    assert not out[1].exists()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 4}, "version 4"),
        ({"bands": [BAND | {"departures": []}]}, "2 departures"),
        ({"bands": [BAND | {"covariance": [[-1.0] * 10] * 10}]}, "covariance is"),
        ({"channels": list("abcdefghij")}, "electrodes"),
    ],
)
def test_a_prior_that_is_damaged_or_does_not_fit_is_refused(lab, tmp_path, change, cause):
    folder, _ = lab
    changed = tmp_path / "p.json"
    changed.write_text(json.dumps(json.loads((folder / "p.json").read_text()) | change))
    options = ("--model", "prior", "--prior", changed, "--headless")
    assert cause in refusal("replay", folder / "sub-0_raw.fif", *options)
