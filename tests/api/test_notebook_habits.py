import re
import runpy
import sys
from importlib.metadata import version

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from rolandic.core import api
from rolandic.core.decoding.methods.registry import DECODERS
from rolandic.core.decoding.prior.prior import load_prior
from tests.commands import refusal

CLASSES = {"T1": "left", "T2": "right"}


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    folder = tmp_path_factory.mktemp("played")
    return api.run("sim:skill=1", model="prior", trials=4, targets=2, seed=1, data_dir=folder)


@pytest.fixture(scope="module")
def raw(public_data):
    whole = api.to_mne(public_data / "eegmmidb" / "S007" / "S007R04.edf")
    return whole.pick(["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4"])


@pytest.fixture(scope="module")
def calibration(raw):
    return api.calibrate(raw, classes=CLASSES)


def test_the_version():
    assert api.__version__ == version("rolandic")


def test_an_array_either_way_round_calibrates_as_its_raw(raw, calibration):
    markers = [(one["onset"], one["duration"], one["description"]) for one in raw.annotations]
    for samples, unit in ((raw.get_data(), "V"), (raw.get_data().T * 1e6, None)):
        recording = api.from_array(samples, 160, raw.ch_names, unit=unit, markers=markers)
        samples[:] = 0
        assert np.allclose(api.to_mne(recording).get_data(), raw.get_data(), atol=1e-12)
        assert recording.markers == api.from_mne(raw).markers
    assert api.calibrate(recording, classes=CLASSES).accuracy == calibration.accuracy


def test_epochs_as_an_array_get_a_cue_each():
    epochs = np.random.default_rng(0).normal(0, 10, (3, 2, 320))
    recording = api.from_array(epochs, 160, ["C3", "C4"], labels=np.array([1.0, 2.0, 1.0]))
    assert [(m.row, m.label) for m in recording.markers] == [(0, "1"), (320, "2"), (640, "1")]
    assert np.array_equal(recording.read(320, 640).values, epochs[1].T)


@pytest.mark.parametrize(
    ("samples", "given", "named"),
    [
        (np.ones((320, 3)), {}, "shape"),
        (np.ones(320), {}, "shape"),
        ([["a", "b"]], {}, "numbers"),
        (np.ones((320, 2)), {"markers": [(160, "left")]}, "seconds"),
        (np.ones((320, 2)), {"markers": ["left"]}, "onset_s"),
        (np.ones((320, 2)), {"labels": ["left"]}, "markers="),
        (np.ones((3, 2, 320)), {"labels": ["left"]}, "3 epochs"),
    ],
)
def test_an_array_that_cannot_be_understood_is_refused(samples, given, named):
    with pytest.raises(api.InputError, match=named):
        api.from_array(samples, 160, ["C3", "C4"], **given)


def test_a_row_for_each_trial(played):
    table = played.to_data_frame()
    assert list(table.target) == [trial.target for trial in played.trials]
    assert (table.outcome == "hit").sum() == played.hits
    empty = played.replace(trials=()).to_data_frame()
    assert empty.empty and {"onset_s", "target", "outcome"} <= set(empty.columns)


def test_the_rows_and_the_channel_of_a_run_are_its_frames(played):
    frames = []
    api.replay(played.recording, verify=True, on_frame=frames.append)
    table = api.read(played.recording).frames()
    control = [np.nan if frame.control is None else frame.control[0] for frame in frames]
    assert np.allclose(table.control, control, equal_nan=True, atol=1e-6)
    assert list(table.time_s) == pytest.approx([frame.time_s for frame in frames])
    assert list(table.phase) == [frame.scene.phase for frame in frames]
    targets = [frame.scene.target.name if frame.scene.target else "" for frame in frames]
    assert list(table.target.fillna("")) == targets

    raw = api.to_mne(played.recording, control=True)
    channel, (before, hop) = raw.get_data("control")[0], (table.iloc[99], table.iloc[100])
    assert list(channel[hop.end_sample - 2 : hop.end_sample]) == [before.control, hop.control]
    assert len(raw.annotations) >= len(played.trials)


def test_another_programs_recording_has_no_frames(raw):
    with pytest.raises(api.InputError, match="on_frame"):
        api.from_mne(raw).frames()


def test_without_pandas_the_cure_is_named(played, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(api.InputError, match="pip install pandas"):
        played.to_data_frame()


def test_features_are_the_same_in_memory_and_in_each_format(raw, tmp_path):
    given = raw.copy().crop(0, 3), "fft"
    arrays = api.features(*given, channels=["C3", "C4"])
    for suffix in ("npz", "npy", "mat", "CSV", "tsv"):
        api.features(*given, tmp_path / f"f.{suffix}", channels=["C3", "C4"])
    values = arrays["values"]
    with np.load(tmp_path / "f.npz") as npz:
        assert all(np.array_equal(npz[name], arrays[name]) for name in {*arrays, *npz})
    assert np.array_equal(np.load(tmp_path / "f.npy"), values)
    assert np.array_equal(loadmat(tmp_path / "f.mat")["values"], values)
    for table in (pd.read_csv(tmp_path / "f.CSV"), pd.read_table(tmp_path / "f.tsv")):
        assert np.allclose(table[arrays["names"]], values.reshape(len(values), -1))
        assert np.array_equal(table.end_sample, arrays["end_sample"])
    assert ".csv" in refusal("features", "x.edf", "--feature", "ar", "--out", tmp_path / "f.xlsx")


def test_writers_overwrite_only_when_asked(raw, calibration, played, tmp_path):
    writers = {
        "m.json": lambda out, **how: api.save_model(calibration.model, out, **how),
        "f.csv": lambda out, **how: api.features(raw.copy().crop(0, 2), "fft", out, **how),
        "r.html": lambda out, **how: api.report(raw, out, classes=CLASSES, **how),
        "e_raw.fif": lambda out, **how: api.export(played.recording, "fif", out, **how),
    }
    (folder := tmp_path / "out").mkdir()
    for name, write in writers.items():
        (out := folder / name).write_text("old")
        with pytest.raises(api.InputError, match="exists"):
            write(out)
        assert out.read_text() == "old"
        assert write(out, overwrite=True) == out or name != "r.html"
        assert out.stat().st_size > 100
    assert {path.name for path in folder.iterdir()} == set(writers)


def test_overwriting_spares_sources_subjects_and_what_a_failure_would_lose(played, raw, tmp_path):
    raw.save(source := tmp_path / "x_raw.fif", verbose="error")
    (old := tmp_path / "f.csv").write_text("old")
    model = api.load_model(played.model)
    kept = {path: path.read_bytes() for path in (source, old, played.model, played.recording)}
    for write in (
        lambda: api.export(source, "fif", source, overwrite=True),
        lambda: api.export(source, "fif", tmp_path / "x", overwrite=True),
        lambda: api.export(mne.io.read_raw(source, verbose="error"), "fif", source, overwrite=True),
        lambda: api.calibrate_subject(raw, classes=CLASSES, out=played.model, overwrite=True),
        lambda: api.export(source, "bids", tmp_path, subject="A", overwrite=True),
        lambda: api.save_model(model, played.model, overwrite=True),
        lambda: api.save_model(model, played.recording, overwrite=True),
        lambda: api.features(raw.copy().crop(0, 0.2), "fft", old, overwrite=True),
    ):
        with pytest.raises(api.InputError):
            write()
    assert kept == {path: path.read_bytes() for path in kept}


def test_a_subject_is_calibrated_from_a_raw_again_and_again(raw, calibration, tmp_path):
    (out := tmp_path / "model.json").write_text("old")
    saved = api.calibrate_subject(raw, subject="A", classes=CLASSES, out=out, overwrite=True)
    assert (saved.model, saved.calibration.accuracy) == (out, calibration.accuracy)
    assert api.load_model(out).origin == api.load_model(saved.stored).origin
    with pytest.raises(api.InputError, match="`read`"):
        api.calibrate_subject(raw, subject="A", classes=CLASSES, unit="mV")


def test_what_is_in_memory_is_exported_under_its_subject(raw, public_data, tmp_path):
    events, _ = mne.events_from_annotations(raw, verbose="error")
    epochs = mne.Epochs(raw, events[:4], tmin=0, tmax=2, baseline=None, verbose="error")
    for number, given in enumerate((raw, epochs, api.from_mne(raw))):
        api.export(given, "fif", out := tmp_path / f"{number}_raw.fif")
        assert np.allclose(api.to_mne(out).get_data(), api.to_mne(given).get_data(), atol=1e-9)
    read = mne.io.read_raw(public_data / "eegmmidb" / "S007" / "S007R04.edf", verbose="error")
    api.export([read.crop(0, 5), read], "fif", tmp_path / "both")
    assert [path.name[:8] for path in (tmp_path / "both").iterdir()] == ["sub-S007"] * 2


def test_an_opened_run_is_exported_as_the_run_that_it_is(played, tmp_path):
    api.export(api.read(played.recording), "bids", tmp_path / "bids")
    assert list(tmp_path.rglob("trials.csv"))


def test_a_prior_takes_raws_by_subject(raw, public_data, tmp_path):
    other = api.to_mne(public_data / "eegmmidb" / "S002" / "S002R04.edf").pick(raw.ch_names)
    api.learn_prior({"A": raw, "B": [other]}, out := tmp_path / "prior.json", classes=CLASSES)
    assert load_prior(str(out)).n_subjects == 2
    with pytest.raises(api.InputError, match="dict"):
        api.learn_prior({"A": out}, tmp_path / "other.json")


def test_a_cell_replaces_its_own_name_but_no_plug_in_replaces_another(tmp_path):
    (cell := tmp_path / "cell.py").write_text("api.register_decoder(name, make)")

    def register(module, name, make):
        runpy.run_path(str(cell), {"api": api, "name": name, "make": make}, module)

    try:
        register("one", "again", list)
        register("one", "again", tuple)
        assert DECODERS["again"].args == (tuple,)
        with pytest.raises(api.InputError, match="another plug-in"):
            register("other", "again", list)
        with pytest.raises(api.InputError, match="Rolandic"):
            register("__main__", "auto", list)
    finally:
        del DECODERS["again"]


def test_results_print_briefly_and_show_their_verdict_as_text(raw, calibration, played):
    for result in (calibration, calibration.model, api.from_mne(raw)):
        assert len(repr(result)) < 1000
    odd = played.replace(warnings=("<script>",))._repr_html_()
    assert "<script>" not in odd and "simulated" in odd and f"Hits: {played.hits} of 4" in odd
    page = calibration._repr_html_()
    assert f"{100 * calibration.accuracy:.0f}" in re.sub('src="[^"]*"', "", page)
    assert all("data:image/png" in html for html in (odd, page))
    assert "<img" not in played.replace(trials=(), accuracy=None)._repr_html_()


@pytest.mark.parametrize("chunk", [1, 8, 1600])
def test_the_engine_says_that_it_was_given_volts_or_channels_first(raw, calibration, chunk):
    volts = raw.get_data(stop=1600)
    engine = api.Engine(calibration.model, raw.ch_names)
    with pytest.raises(api.InputError, match="channels first"):
        engine.push(volts[:, :chunk] * 1e6)
    with pytest.raises(api.InputError, match=r"in volts.*1000000"):
        for start in range(0, 160, chunk):
            assert not any(f.fault for f in engine.push(volts.T[start : start + chunk]))
    assert engine.push(volts.T * 1e6)[-1].control is not None


def test_a_data_frames_channels_are_matched_by_name():
    table = pd.DataFrame(np.random.default_rng(1).normal(0, 10, (500, 2)), columns=["C4", "C3"])
    for given in (table, table.T):
        read = api.to_mne(api.from_array(given, 250, "C3, C4", unit="uV"))
        assert np.allclose(read.get_data("C3")[0] * 1e6, table["C3"])
    with pytest.raises(api.InputError, match="C3"):
        api.from_array(table, 250, ["C3", "Cz"])


def test_slips_are_refused_with_their_cure(played, tmp_path):
    model, page = api.load_model(played.model), api.report(played, tmp_path / "run.html")
    api.save_model(model, saved := tmp_path / "model.json")
    for call, words in [
        (lambda: api.from_array(np.ones((500, 2)), 250, 2), "names"),
        (lambda: api.features(played.recording, "fft", channels=[0, 1]), "channels="),
        (lambda: api.features(played.recording, "fft", channels="C3,Q9"), "needs Q9,"),
        (lambda: api.features(played.recording, "fft", ["C3"]), "channels="),
        (lambda: api.save_model(saved, model), "then its path"),
        (lambda: api.save_model(model, saved), "overwrite=True"),
        (lambda: api.report(played, page), "overwrite=True"),
        (lambda: api.report(played, tmp_path / "run.pdf"), r"\.html"),
    ]:
        with pytest.raises(api.InputError, match=words):
            call()
