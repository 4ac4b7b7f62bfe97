import inspect
import json
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from rolandic.core import api
from rolandic.core.decoding.methods.registry import DECODERS
from rolandic.core.signal.features.plv import BandPower
from tests.commands import PROGRAM, refusal

pytestmark = pytest.mark.slow

DOCS = Path(__file__).resolve().parents[2] / "docs"
PLUGIN = DOCS / "examples" / "plugin.py"


@pytest.fixture(scope="module")
def cued(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cued")
    return api.run("sim:skill=1", task="cue", trials=20, seed=1, data_dir=folder).recording


@pytest.fixture(scope="module")
def calibration(cued):
    return api.calibrate([cued])


def command(*arguments, **options):
    """In a process of its own, where a plug-in cannot change this one's tables."""
    arguments = [*PROGRAM, *map(str, arguments), "--json"]
    done = subprocess.run(arguments, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_calibrate_run_and_replay(calibration, tmp_path):
    api.save_model(calibration.model, tmp_path / "model.json")
    assert api.load_model(tmp_path / "model.json") == calibration.model
    live, replayed = [], []
    run = api.run("sim:skill=1", model=calibration.model, trials=6, seed=2, on_frame=live.append)
    again = api.replay(run.recording, verify=True, on_frame=replayed.append)
    assert (run.hits >= 5, again.verified, again.trials) == (True, True, run.trials)
    assert [frame.scene for frame in live] == [frame.scene for frame in replayed]


def test_a_script_that_alters_a_frame_leaves_the_recording_whole(calibration):
    def silence(frame):
        if frame.control is not None:
            frame.control[:] = 0

    run = api.run(model=calibration.model, trials=1, seed=2, on_frame=silence)
    assert api.replay(run.recording, verify=True).verified


def test_a_model_and_a_montage_may_be_given_as_paths(calibration, cued, tmp_path):
    api.save_model(calibration.model, path := tmp_path / "model.json")
    assert api.Engine(path, np.array(calibration.model.channels)).model == calibration.model
    labels = api.read(cued).info.signal_labels[::-1]
    (path := tmp_path / "cap.txt").write_text("\n".join(labels))
    for montage in (path, ",".join(labels), labels):
        assert api.read(cued, montage=montage).info.signal_labels == labels


def test_pushed_chunks_give_the_trials_of_a_replay(calibration, cued):
    recording = api.read(cued)
    samples_uv = recording.read(0, recording.n_samples).values
    engine, frames, row = api.Engine(calibration.model, recording.info.signal_labels), [], 0
    for marker in recording.markers:
        frames += engine.push(samples_uv[row : marker.row])
        engine.cue(marker.label, marker.duration_s)
        row = marker.row
    frames += engine.push(samples_uv[row:])
    trials = tuple(frame.trial for frame in frames if frame.trial)
    assert trials == api.replay(recording, model=calibration.model).trials
    assert engine.model.origin.adapted_trials == sum(trial.adapted for trial in trials) > 0
    with pytest.raises(api.InputError, match="shape"):
        engine.push(samples_uv[:100].T)


def test_a_recording_survives_a_trip_through_mne(calibration, cued):
    recording = api.read(cued)
    returned = api.from_mne(api.to_mne(recording))
    results = [api.replay(one, model=calibration.model).trials for one in (recording, returned)]
    assert [t.score for t in results[1]] == pytest.approx([t.score for t in results[0]], abs=1e-4)


def test_a_calibration_keeps_every_class_that_its_run_cued():
    run = api.run(task="cue", classes="rest,left,right", trials=18, seed=1)
    assert api.calibrate([run.recording], decoder="csp").model.classes == ("rest", "left", "right")


def test_a_recording_may_be_given_as_a_path(calibration, cued):
    assert api.to_mne(cued).n_times == api.read(cued).n_samples
    assert len(api.run(cued, model=calibration.model, trials=1).trials) == 1


def test_a_pipeline_that_ignores_the_signal_compares_at_chance(calibration):
    assert api.compare(calibration, DummyClassifier(strategy="constant", constant=0)) == 0.5


def test_a_pipeline_compares_as_it_calibrates(calibration, cued):
    pipeline = make_pipeline(Covariances("oas"), MDM())
    own = api.calibrate([cued], decoder=pipeline, window_s=0.8)
    assert api.compare(calibration, pipeline, window_s=0.8) == own.accuracy > 0.6


def test_a_pipeline_that_could_not_be_saved_still_compares(calibration, cued):
    powers = FunctionTransformer(lambda windows: np.log(windows.var(axis=2)))
    pipeline = make_pipeline(powers, LinearDiscriminantAnalysis())
    assert api.compare(calibration, pipeline) > 0.6
    with pytest.raises(api.InputError, match="lambda"):
        api.calibrate([cued], decoder=pipeline)


def test_a_custom_decoder_sees_only_its_folds_trials(cued, monkeypatch):
    sizes = []

    def features(trials):
        assert len(trials.samples_uv) == len(trials.labels)
        sizes.append(len(trials.labels))
        return [BandPower(channels=["C3", "C4"])]

    monkeypatch.setattr("rolandic.core.plugins.DECODERS", registered := {})
    api.register_decoder("mine", features)
    monkeypatch.setitem(DECODERS, "mine", registered["mine"])
    total = api.calibrate([cued], decoder="mine").n_trials
    assert sizes[-1] == total
    assert sum(total - size for size in sizes[:-1]) == total


def test_bad_arguments_are_input_errors(calibration, cued):
    for call in (
        lambda: api.Engine(calibration.model).skip(-1),
        lambda: api.run(trials=0),
        lambda: api.calibrate(3),
        lambda: api.replay([[0.0]]),
        lambda: api.read("nowhere.edf"),
        lambda: api.register_decoder("auto", list),
    ):
        with pytest.raises(api.InputError):
            call()


def test_the_manual_describes_every_name_and_argument():
    manual = (DOCS / "api.md").read_text("utf-8")
    for name in api.__all__:
        assert f"`{name}" in manual
        if inspect.isfunction(function := getattr(api, name)):
            described = re.search(rf"`{name}\(([^`]*)\)`", manual)[1]
            assert re.findall(r"\w+", described) == list(inspect.signature(function).parameters)


def test_the_examples_on_real_eeg(public_data, tmp_path, monkeypatch, capsys):
    def example(name, *arguments):
        monkeypatch.setattr("sys.argv", [name, *map(str, arguments)])
        variables = runpy.run_path(str(DOCS / "examples" / name))
        return variables, capsys.readouterr().out

    runs = [public_data / "eegmmidb" / "S007" / f"S007R{n:02}.edf" for n in (4, 8, 12)]
    variables, printed = example("calibrate_and_compare.py", *runs)
    assert min(map(int, re.findall(r"(\d+)%", printed))) > 70
    assert "in 15 trials" in printed
    api.save_model(variables["calibration"].model, tmp_path / "model.json")
    _, printed = example("push_chunks.py", tmp_path / "model.json", runs[2])
    assert len(printed.splitlines()) == 93


def test_the_plug_in_example_calibrates_and_runs_live(cued, tmp_path):
    options = ("--plugin", PLUGIN, "--decoder", "line-length", "--channels", "C3,Cz,C4")
    model = command("calibrate", cued, *options)["model"]
    live = ("--source", "noise:250", "--model", model, "--duration", 1.5, "--headless")
    run = command("free", "--plugin", PLUGIN, *live)
    assert "--plugin" in refusal("free", "--model", model, "--headless")
    assert "--plugin" in refusal("replay", run["recording"], "--headless")

    # The same file, as a package installs it.
    (tmp_path / "lab-1.dist-info").mkdir()
    (tmp_path / "lab-1.dist-info" / "METADATA").write_text("Name: lab\nVersion: 1\n")
    (tmp_path / "lab-1.dist-info" / "entry_points.txt").write_text(
        "[rolandic.plugins]\nlab = lab\n"
    )
    (tmp_path / "lab.py").write_bytes(PLUGIN.read_bytes())
    installed = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    assert command("replay", run["recording"], "--verify", "--headless", env=installed)["verified"]
    out = tmp_path / "lengths.npz"
    command("features", cued, "--feature", "line-length", "--out", out, env=installed)
    with np.load(out) as table:
        assert table["values"].shape[1] == len(table["channels"])
