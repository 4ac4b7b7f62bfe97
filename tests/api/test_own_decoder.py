"""A user's classifier and network, from calibration to a verified replay."""

import json
import re
import runpy
import subprocess
from pathlib import Path

import mne
import numpy as np
import onnx
import pytest
from sklearn.linear_model import SGDClassifier

from rolandic.core import api
from tests.commands import PROGRAM
from tests.decoding.own.networks import log_power_graph
from tests.decoding.own.pipelines import mne_csp, riemann
from tests.decoding.planted import planted_recording

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).resolve().parents[2] / "docs" / "examples"
OWN_CLASS = """
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

class LogPower(TransformerMixin, BaseEstimator):
    def fit(self, windows, labels):
        return self

    def transform(self, windows):
        return np.log(windows.var(axis=2))

def make():
    return make_pipeline(LogPower(), LogisticRegression())
"""


@pytest.fixture(scope="module")
def cued(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cued")
    return api.run("sim:skill=1", task="cue", trials=12, seed=1, data_dir=folder).recording


def verified_run(model, **settings):
    summary = api.run("sim:skill=1", model=model, trials=4, seed=2, **settings)
    replayed = api.replay(summary.recording, verify=True)
    assert replayed.verified, replayed.verification
    assert "bit for bit" in replayed.verification
    return summary


def test_a_classifier_that_adapts_is_recorded_saved_and_verified(cued, tmp_path):
    settings = {"channels": ["C3", "C4"], "lms_step": 0.05}
    calibration = api.calibrate([cued], decoder=riemann(SGDClassifier()), **settings)
    assert calibration.model.decoder == "Covariances+TangentSpace+SGDClassifier"
    assert len(str(calibration.model).splitlines()) == 5
    assert "Covariances" in api.report(calibration, tmp_path / "fit.html").read_text("utf-8")
    summary = verified_run(calibration.model)
    assert api.load_model(summary.model).origin.adapted_trials > 0


def test_a_network_of_several_megabytes_is_recorded_and_verified(cued, tmp_path):
    rate_hz = api.read(cued).info.rate_hz
    graph = log_power_graph([[1, -1], [-1, 1]], round(rate_hz))
    graph.doc_string = "x" * 5_000_000
    onnx.save(graph, tmp_path / "net.onnx")
    settings = {"channels": ["C3", "C4"], "classes": ["left", "right"], "band_hz": (8, 14)}
    model = api.from_onnx(tmp_path / "net.onnx", rate_hz=rate_hz, window_s=1, **settings)
    summary = verified_run(model)
    assert summary.hits >= 3
    assert summary.model is None


def test_a_class_of_ones_own_needs_its_plug_in_only_to_decode(cued, tmp_path):
    def command(*arguments):
        arguments = [*PROGRAM, *map(str, arguments), "--json"]
        return subprocess.run(arguments, capture_output=True, text=True, cwd=tmp_path)

    (tmp_path / "mine.py").write_text(OWN_CLASS)
    fitted = command("calibrate", cued, "--decoder", "mine:make", "--lms-step", 0.1)
    assert json.loads(fitted.stdout)["decoder"] == "mine:make", fitted.stderr
    moved = (tmp_path / "mine.py").rename(tmp_path / "moved.py")
    live = ("--source", "sim", "--trials", 2, "--model", json.loads(fitted.stdout)["model"])
    run = command("cursor", *live, "--plugin", moved, "--headless")
    recording = json.loads(run.stdout)["recording"]

    with pytest.raises(api.InputError, match=r"LogPower.*mine.*plugins=") as refusal:
        api.replay(recording, verify=True)
    assert not re.search("damage|valid", str(refusal.value))
    assert "mine:make" in api.report(recording, tmp_path / "run.html").read_text("utf-8")
    assert api.replay(recording, verify=True, plugins=[moved]).verified


def test_mnes_raw_and_epochs_are_taken_as_they_are():
    raw = api.to_mne(planted_recording(channels=("C3", "C4", "Cz"), each=10))
    raw.annotations.rename({"left": "a,1", "right": "b"})
    events, codes = mne.events_from_annotations(raw, verbose="error")
    epochs = mne.Epochs(raw, events, codes, -0.5, 1.4, baseline=None, verbose="error")
    for given in ([raw], epochs):
        calibration = api.calibrate(given, classes={"a,1": "left", "b": "right"}, decoder=mne_csp())
        assert calibration.n_trials >= 19
        assert calibration.accuracy > 0.9


@pytest.mark.parametrize("name", ["own_pipeline.py", "own_network.py"])
@pytest.mark.filterwarnings("ignore:::torch", "ignore::FutureWarning")
def test_the_examples_on_real_eeg(name, public_data, tmp_path, monkeypatch):
    if "network" in name:
        pytest.importorskip("torch")
        pytest.importorskip("onnxscript")
    runs = [public_data / "eegmmidb" / "S007" / f"S007R{n:02}.edf" for n in (12, 4, 8)]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [name, *map(str, runs)])
    summary = runpy.run_path(str(EXAMPLES / name))["summary"]
    assert len(summary.trials) == 15
    assert summary.hits >= 12


def test_a_classifier_that_is_named_in_place_of_a_function_is_told_to_be_wrapped(cued, tmp_path):
    (file := tmp_path / "bare.py").write_text("from sklearn.svm import SVC\nclf = SVC()\n")
    with pytest.raises(api.InputError, match="return clf"):
        api.calibrate([cued], decoder=f"{file}:clf")


def test_a_calibration_states_its_settings_and_suspects_a_band_that_misses_mu(tmp_path):
    noise = np.random.default_rng(0).normal(0, 10, (12, 2, 300))
    epochs = api.from_array(noise, channels=["C3", "C4"], rate_hz=100, labels=["left", "right"] * 6)
    calibration = api.calibrate([epochs], band_hz=(0.5, 4), window_s=0.8, lms_step=0.03)
    assert "0.5 to 4 Hz leaves out the mu rhythm" in calibration.verdict
    page = api.report(calibration, tmp_path / "fit.html").read_text("utf-8")
    for text in (page, str(calibration.model)):
        assert "0.8 s, 0.5 to 4 Hz" in text and "step of 0.03" in text
