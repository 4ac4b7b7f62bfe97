"""What the operator has set aside stays out of calibrations, priors and exports."""

from pathlib import Path

import pytest

from rolandic.core import api
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.io.export.writers import exportable
from tests.commands import refusal, rolandic_json
from tests.decoding.planted import USUAL, planted_recording

pytestmark = pytest.mark.slow


def cued(subject, seed=1):
    run = ("run", "cue", "--source", "sim:skill=1", "--profile", "openbci-cyton-motor")
    options = ("--trials", 12, "--subject", subject, "--seed", seed, "--headless")
    return Path(rolandic_json(*run, *options)["recording"])


def test_excluded_runs_and_withdrawn_subjects_are_left_out(data_dir, tmp_path):
    kept, excluded, withdrawn = cued("P1"), cued("P1", 2), cued("P2", 3)
    rolandic_json("subject", "P1", "--exclude", excluded, "--reason", "Asleep")
    rolandic_json("subject", "P2", "--withdraw")
    export = rolandic_json("export", data_dir, "--to", "fif", "--out", tmp_path / "out")
    prior = rolandic_json("prior", data_dir, "--out", tmp_path / "prior.json")
    assert len(export["files"]) == len(load_prior(prior["prior"]).trained_on) == 1
    assert prior["subjects"] == ["P1"]
    for result in (export, prior):
        said = " ".join(text for text in result["warnings"] if "Left out" in text)
        assert excluded.name in said and withdrawn.name in said and kept.name not in said
    assert excluded.name in refusal("calibrate", kept, excluded)
    assert "withdrawn" in refusal("export", data_dir / "P2", "--to", "fif", "--out", tmp_path / "b")


def test_simulated_subjects_and_real_ones_do_not_meet_in_a_prior(tmp_path):
    simulated, real, prior = cued("P1"), tmp_path / "P2_raw.fif", tmp_path / "prior.json"
    exportable(planted_recording(channels=USUAL), None).save(real, verbose="error")
    assert "simulated" in refusal("prior", simulated, real, "--out", prior)
    rolandic_json("prior", simulated, "--out", prior)
    assert "simulated" in refusal("calibrate", real, "--prior", prior)
    assert "simulated" in refusal("replay", real, "--prior", prior, "--headless")
    assert rolandic_json(
        "cursor", "--model", "prior", "--prior", prior, "--trials", 1, "--headless"
    )


def test_a_calibration_goes_without_an_electrode_that_is_kept_as_bad():
    run = cued("P1")
    rolandic_json("subject", "P1", "--without", "C3,Oz")
    saved = api.calibrate_subject([run], decoder="csp")
    assert "C3" not in saved.calibration.model.channels and "C4" in saved.calibration.model.channels
    assert any("C3" in warning for warning in saved.warnings)


def test_another_run_of_one_of_the_priors_people_is_calibrated_without_it(public_data):
    run = public_data / "eegmmidb/S001/S001R03.edf"
    model = api.calibrate([run], classes="T1=left,T2=right").model
    assert len(model.origin.trained_on) == 1
