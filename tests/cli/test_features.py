import mne
import numpy as np
import pytest
from scipy import signal

from rolandic.core.calibration.cued import read_cued
from rolandic.core.decoding.model import save_model
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.io.readers import open_recording
from rolandic.core.signal.features.registry import FEATURES
from tests.commands import refusal, rolandic
from tests.decoding.planted import decode_trials, fit_all

CHANNELS = ["C3", "C4", "Cz", "F3", "T7", "P3"]
SAMPLES_UV = 10 * np.random.default_rng(0).normal(size=(750, 6))


@pytest.fixture
def file(tmp_path):
    """Three seconds at 250 Hz, with no markers."""
    raw = mne.io.RawArray(SAMPLES_UV.T * 1e-6, mne.create_info(CHANNELS, 250, "eeg"), verbose=False)
    raw.save(tmp_path / "noise_raw.fif", fmt="double", verbose=False)
    return tmp_path / "noise_raw.fif"


@pytest.fixture
def export(tmp_path):
    def run(file, feature, *options):
        out = tmp_path / "features.npz"
        result = rolandic("features", file, "--feature", feature, "--out", out, *options)
        assert result.status == 0, result.err
        with np.load(out) as stored:
            return dict(stored)

    return run


def test_a_raw_laplacian_spectrum_is_scipys_of_the_window_before_each_end_sample(file, export):
    table = export(file, "fft", "--channels", "c3", "--spatial", "large-laplacian", "--raw")
    assert table["end_sample"].tolist() == [(250 * k + 10) // 20 for k in range(8, 61)]
    assert table["channels"].tolist() == ["C3"]
    laplacian = SAMPLES_UV[:, 0] - SAMPLES_UV[:, 2:].mean(axis=1)
    windows = np.array([laplacian[end - 100 : end] for end in table["end_sample"]])
    freqs_hz, density = signal.periodogram(windows, 250, "hann")
    np.testing.assert_allclose(table["freqs"], freqs_hz[:17])
    np.testing.assert_allclose(table["values"][:, 0] ** 2, density[:, :17], rtol=1e-6)


@pytest.mark.parametrize(
    "feature", [kind for kind in FEATURES if kind not in ("csp", "covariance")]
)
def test_each_feature_is_hops_by_channels_or_pairs_by_frequencies(file, export, feature):
    table = export(file, feature, "--channels", "C4,C3,Cz")
    rows = table.get("channels", table.get("pairs")).tolist()
    assert rows in (["C4", "C3", "Cz"], [["C4", "C3"], ["C4", "Cz"], ["C3", "Cz"]])
    assert table["values"].shape == (len(table["end_sample"]), 3, len(table["freqs"]))


def test_a_covariance_is_named_by_its_pair_and_its_band(file, export):
    table = export(file, "covariance", "--channels", "C4,C3")
    assert table["names"][:2].tolist() == ["COV C4×C4, 8-11 Hz", "COV C4×C3, 8-11 Hz"]
    assert table["values"][0].size == len(table["names"]) == 18


def test_csp_is_fitted_on_the_files_own_cues(public_data, export):
    path = public_data / "eegmmidb/S007/S007R04.edf"
    table, data = export(path, "csp"), read_cued([open_recording(path)], "T1,T2")
    assert table["values"].shape == (2493, 4)
    ends, first_filter = table["end_sample"], table["values"][:, 0]
    means = np.array(
        [first_filter[(ends > t.start) & (ends <= t.stop)].mean() for t in data.trials]
    )
    assert means[data.labels == 0].min() > means[data.labels == 1].max()


def test_a_models_feature_is_what_its_decoder_sees(public_data, export, tmp_path):
    path = public_data / "eegmmidb/S007/S007R04.edf"
    data = read_cued([open_recording(path)], "T1,T2", find_artefacts=False)
    model = fit_all("csp", data).model("csp", data)
    table = export(path, "csp", "--model", save_model(model, tmp_path / "model.json"))
    last_hop = decode_trials(Decoder(model), data)[0][-1]
    exported = table["values"][table["end_sample"] <= data.trials[0].stop][-1]
    np.testing.assert_array_equal(exported, last_hop.features)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--feature wavelet", "wavelet"),
        ("--feature ar --channels C3,Oz", "Oz"),
        ("--feature ar --spatial laplace", "laplace"),
        ("--feature ar --spatial small-laplacian", "neighbour"),
        ("--feature plv --channels C3", "--channels"),
        ("--feature csp", "markers"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(file, options, named, tmp_path):
    assert named in refusal("features", file, *options.split(), "--out", tmp_path / "f.npz")
    assert [path.name for path in tmp_path.iterdir()] == [file.name]
