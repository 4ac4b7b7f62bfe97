"""Every decoder, from calibration to a verified run, on the simulator."""

from pathlib import Path

import pytest

from rolandic.core.calibration.calibration import CalibrationSettings, calibrate
from rolandic.core.decoding.model import load_model, save_model
from rolandic.core.io.readers import open_recording
from rolandic.core.process import execute
from rolandic.core.session.settings import RunSettings
from tests.commands import rolandic_json

pytestmark = pytest.mark.slow

EEG, ECOG = "sim:skill=1", "sim:kind=ecog,skill=1"
SEVEN = ("rest", "left", "right", "left-foot", "right-foot", "left-leg", "right-leg")


def cued(folder, source, classes, trials):
    timing = {"cue_s": 0.5, "feedback_s": 2, "result_s": 0, "blank_s": 1.5}
    task = {"kind": "cue", "classes": classes, "trials": trials, "timing": timing}
    out = folder / "cued.xdf"
    execute(RunSettings(source={"spec": source}, task=task, seed=1, out=out, data_dir=folder))
    return open_recording(out)


def calibrated(recording, decoder, classes):
    settings = CalibrationSettings(decoder=decoder, classes=",".join(classes), compare=())
    return calibrate([recording], settings)


def verified_run(task, source, model, folder, trials):
    options = "--source", source, "--trials", trials, "--seed", 2, "--headless"
    run = rolandic_json(task, "--model", save_model(model, folder / "model.json"), *options)
    assert rolandic_json("replay", Path(run["recording"]), "--verify", "--headless")["verified"]
    return run


@pytest.fixture(scope="module")
def left_and_right(tmp_path_factory):
    return cued(tmp_path_factory.mktemp("cued"), EEG, ("left", "right"), 12)


@pytest.mark.parametrize(
    "decoder",
    ["ar", "fft", "plv", "csp", "coherence", "swlda:pair-fft+pair-plv+coherence", "piv", "plf"],
)
def test_each_decoder_drives_the_cursor_and_replays_exactly(left_and_right, decoder, tmp_path):
    calibration = calibrated(left_and_right, decoder, ("left", "right"))
    run = verified_run("cursor", EEG, calibration.model, tmp_path, trials=3)
    assert load_model(tmp_path / "model.json").decoder == decoder
    assert run["hits"] + run["misses"] == len({trial["score"] for trial in run["trials"]}) == 3


def test_high_gamma_csp_drives_the_hand_and_replays_exactly(tmp_path):
    classes = ("rest", "fist")
    calibration = calibrated(cued(tmp_path, ECOG, classes, 12), "csp:high", classes)
    assert verified_run("hand", ECOG, calibration.model, tmp_path, trials=4)["hits"] == 4


def test_plf_tells_seven_classes_on_the_papers_37_pairs(tmp_path):
    calibration = calibrated(cued(tmp_path, EEG, SEVEN, 49), "plf", SEVEN)
    assert (len(calibration.model.features[0].pairs), len(calibration.model.svms)) == (37, 6)
    assert calibration.usable
