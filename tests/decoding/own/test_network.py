import sys
from base64 import b64encode

import numpy as np
import onnx
import pytest

from rolandic.core import api
from rolandic.core.decoding.online.decoder import Decoder
from tests.commands import rolandic
from tests.decoding.own.networks import log_power_graph
from tests.decoding.planted import mean_controls, planted_data, planted_recording

CHANNELS = ("C3", "C4")
TWO = [[-1, 1], [1, -1]]
"""Left weakens C3 in the planted recordings, and right C4."""


@pytest.fixture
def imported(tmp_path):
    def make(graph=None, **settings):
        onnx.save(graph or log_power_graph(TWO, 80), tmp_path / "net.onnx")
        default = {"channels": CHANNELS, "rate_hz": 160, "classes": ["left", "right"]}
        return api.from_onnx(tmp_path / "net.onnx", **default | {"window_s": 0.5} | settings)

    return make


@pytest.mark.parametrize(
    ("graph", "classes"),
    [
        (log_power_graph(TWO, 80), "left,right"),
        (log_power_graph(TWO[::-1], 80), "right,left"),
        (log_power_graph(TWO, 80, last="Softmax"), "left,right"),
        (log_power_graph(TWO, 80, last="LogSoftmax"), "left,right"),
        (log_power_graph([[2, -2]], 80), "left,right"),
        (log_power_graph([[-2, 2]], 80, last="Sigmoid"), "right,left"),
        (log_power_graph(TWO, 80, shape=[1, 1, 2, 80]), "left,right"),
        (log_power_graph(TWO, 80, shape=["n", 2, "t", 1]), "left,right"),
    ],
    ids=["logits", "reversed", "softmax", "log-softmax", "one", "sigmoid", "image", "free"],
)
def test_however_it_is_exported_the_control_is_its_own_answer(imported, graph, classes):
    model = imported(graph, classes=classes, preprocess=False)
    samples_uv = np.random.default_rng(0).normal(size=(80, 2)) * [12, 10]
    power = np.mean(samples_uv**2, axis=0)
    expected = np.tanh(np.log(power[0] / power[1]))
    assert model.classes == ("left", "right")
    assert Decoder(model).push(samples_uv).control == pytest.approx([expected], abs=1e-5)


def test_the_unit_scales_what_it_is_given(imported):
    model = imported(log_power_graph([[0.01, 0]], 80), unit="V", preprocess=False)
    control = Decoder(model).push(np.tile([[10.0], [-10.0]], (40, 2))).control
    assert control == pytest.approx([np.tanh(0.005 * np.log(1e-10))], abs=1e-5)


def test_it_claims_no_accuracy_and_needs_no_file_once_saved(tmp_path):
    path, settings = tmp_path / "net.onnx", {"channels": ["c3.", "C4"], "rate_hz": 160}
    onnx.save(log_power_graph(TWO, 80), path, save_as_external_data=True, size_threshold=0)
    model = api.from_onnx(path, classes={"T1": "left", "T2": "right"}, window_s=0.5, **settings)
    for file in tmp_path.iterdir():
        file.unlink()
    api.save_model(model, tmp_path / "model.json")
    assert api.load_model(tmp_path / "model.json") == model
    assert (model.origin.accuracy, model.origin.proved) == (None, False)
    assert "not measured" in str(model)
    data = planted_data()
    assert np.array_equal(mean_controls(Decoder(model), data)[:, 0] > 0, data.labels)


def test_windows_are_what_the_run_gives_and_their_recording_is_no_test(imported):
    recording = planted_recording(rate_hz=500, each=5)
    windows = api.windows(recording, channels=["C4", "C3"], window_s=0.5, band_hz=(9, 15))
    assert windows.settings["channels"] == ("C4", "C3")
    model = imported(log_power_graph(TWO[::-1], 250), **windows.settings)
    decoder, samples_uv = Decoder(model), recording.read(0, recording.n_samples).values[:, [1, 0]]
    outputs = map(decoder.push, np.split(samples_uv, len(samples_uv) // 25))
    live = {output.features.tobytes() for output in outputs if output}
    assert len(windows.labels) > 50
    assert {window.tobytes() for window in windows.samples_uv} <= live
    summary = api.replay(recording, model=model)
    assert summary.hits == 10
    assert any("no test" in warning for warning in summary.warnings)


def with_noise():
    graph = log_power_graph(TWO, 80)
    graph.graph.node[-2].op_type = "RandomNormalLike"
    return graph


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window_s": 1}, r"80.*160 samples"),
        ({"channels": ["C3", "C4", "Cz"]}, "3 channels"),
        ({"channels": ["C3", "c3"]}, "C3 twice"),
        ({"classes": "left,right,feet"}, "2 values.*3 `classes=`"),
        ({"classes": ["left"]}, "two or more"),
        ({"unit": "furlongs"}, "furlongs"),
        ({"band_hz": (8, 90)}, "90 Hz.*160 Hz"),
        ({"rate_hz": -1}, "rate_hz"),
        ({"graph": log_power_graph(TWO, 80, shape=[1, 80, 2])}, r"\(1, 80, 2\).*\(1, 2, 80\)"),
        ({"graph": with_noise()}, "differently each time"),
    ],
)
def test_what_does_not_fit_is_refused(imported, settings, message):
    with pytest.raises(api.InputError, match=message):
        imported(**settings)


@pytest.mark.parametrize("content", [None, b"", b"PK\x03\x04 a checkpoint"])
def test_what_is_no_network_is_refused(tmp_path, content):
    if content is not None:
        (tmp_path / "net.pt").write_bytes(content)
    with pytest.raises(api.InputError, match=r"net\.pt"):
        api.from_onnx(tmp_path / "net.pt", channels="C3", rate_hz=160, classes="a,b", window_s=1)


def holding(model, graph):
    payload = b64encode(graph.SerializeToString()).decode()
    return model.replace(readout=model.readout.replace(payload=payload))


def test_a_stored_network_reads_no_file_and_runs_no_vendors_operator(
    imported, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    model, external, foreign = imported(), log_power_graph(TWO, 80), log_power_graph(TWO, 80)
    weights = external.graph.initializer.pop(0)
    (tmp_path / "private").write_bytes(weights.raw_data)
    onnx.external_data_helper.set_external_data(weights, "private")
    weights.ClearField("raw_data")
    external.graph.node.insert(0, onnx.helper.make_node("Constant", [], ["weights"], value=weights))
    with pytest.raises(api.InputError, match="another file"):
        Decoder(holding(model, external))
    foreign.graph.node[-2].domain, foreign.graph.node[-2].op_type = "com.microsoft", "Gelu"
    with pytest.raises(api.InputError, match=r"com\.microsoft\.Gelu"):
        Decoder(holding(model, foreign))


def test_without_the_extra_the_cure_is_named(imported, monkeypatch):
    model = imported()
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(api.InputError, match="pip install onnx onnxruntime"):
        Decoder(model)


def test_it_prints_the_order_of_its_outputs(imported):
    assert "right, left, in the order" in str(imported(classes=["right", "left"]))


def test_a_bare_network_and_one_of_another_rate_are_told_what_a_network_needs(imported, tmp_path):
    epochs = np.random.default_rng(0).normal(0, 10, (2, 2, 400))
    other = api.from_array(epochs, channels=CHANNELS, rate_hz=200, labels=["left", "right"])
    with pytest.raises(api.InputError, match="train the network again at 200 Hz"):
        api.replay(other, model=imported())
    with pytest.raises(api.InputError, match="from_onnx"):
        api.replay(other, model=str(tmp_path / "net.onnx"))


def test_the_borders_of_epochs_are_no_faults(imported, tmp_path):
    epochs = np.random.default_rng(0).normal(0, 10, (3, 2, 480))
    np.savez(tmp_path / "x.npz", X=epochs, y=["left", "right", "left"], fs=160, channels=CHANNELS)
    api.save_model(imported(), model := tmp_path / "net.json")
    said = rolandic("replay", tmp_path / "x.npz", "--model", model, "--headless").err
    assert "trial 3" in said and "fault" not in said
