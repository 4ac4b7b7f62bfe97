import numpy as np
import pytest
from mne.decoding import Vectorizer
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression, SGDClassifier
from sklearn.model_selection import FixedThresholdClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

from rolandic.core import api
from rolandic.core.decoding.classes import class_positions
from rolandic.core.decoding.methods.registry import find_decoder
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.decoding.readout import nearest_class
from rolandic.core.errors import InputError, RunError
from tests.commands import refusal
from tests.decoding.planted import decode_trials, fit_all, planted_data, planted_recording

CHANNELS = ("C3", "C4", "Cz", "Pz")


class Spy(ClassifierMixin, BaseEstimator):
    """Notes what it is given, and always leans to the second class."""

    seen = None

    def fit(self, windows, labels):
        Spy.seen["fit"] += list(windows)
        return self

    def predict_proba(self, windows):
        Spy.seen["predict"] += list(windows)
        return np.tile([0.4, 0.6], (len(windows), 1))

    def predict(self, windows):
        return self.predict_proba(windows).argmax(axis=1)


@pytest.fixture
def seen():
    Spy.seen = {"fit": [], "predict": []}
    return Spy.seen


def log_power(*last):
    power = FunctionTransformer(np.var, kw_args={"axis": 2})
    return make_pipeline(power, FunctionTransformer(np.log), *last)


def model_of(classifier, data=None, **settings):
    data = data or planted_data(channels=CHANNELS, each=5)
    return fit_all(classifier, data, **settings).model("mine", data)


def test_it_is_trained_on_the_very_windows_of_a_run_at_the_streams_rate(seen):
    data = planted_data(channels=CHANNELS, rate_hz=500, each=3)
    model = model_of(Spy(), data, window_s=1.0)
    seen["predict"].clear()
    decoder = Decoder(model)
    assert not seen["predict"]
    decode_trials(decoder, data)
    live = [window.tobytes() for window in seen["predict"]]
    assert {window.shape for window in seen["fit"]} == {(4, 500)}
    ends = [500 + 25 * live.index(window.tobytes()) for window in seen["fit"]]
    assert len(ends) == 18
    assert all(any(t.cue + 500 <= end <= t.stop for t in data.trials) for end in ends)


@pytest.mark.parametrize(
    "last",
    [
        LinearDiscriminantAnalysis(),
        SVC(),
        FixedThresholdClassifier(LogisticRegression(), threshold=0.9),
    ],
    ids=["probabilities", "decisions", "threshold"],
)
def test_its_own_decision_is_the_control(last):
    classes = ("left", "right", "feet", "hands")[: 2 if hasattr(last, "threshold") else 4]
    data = planted_data(classes, channels=CHANNELS, each=3)
    model = model_of(log_power(last), data)
    windows = np.random.default_rng(0).normal(size=(300, 4, 64))
    windows *= np.random.default_rng(1).uniform(3, 12, size=(300, 4, 1))
    controls = model.start_readout().control(windows.reshape(300, -1))
    chosen = model.readout.load()._estimator.predict(windows)
    decided = np.abs(controls).sum(axis=1) > 1e-9
    agreed = nearest_class(controls, class_positions(data.classes)) == chosen
    assert len(set(chosen)) == len(classes)
    assert agreed[decided].mean() > (0.97 if isinstance(last, SVC) else 0.999)  # Its votes may tie.


def played(model, adapt):
    """Return the controls and trials of a planted recording, and the model afterwards."""
    recording, engine = planted_recording(channels=CHANNELS, seed=1), api.Engine(model, adapt=adapt)
    samples_uv, frames, done = recording.read(0, recording.n_samples).values, [], 0
    for marker in recording.markers:
        frames += engine.push(samples_uv[done : marker.row])
        engine.cue(marker.label, marker.duration_s)
        done = marker.row
    controls = np.array([frame.control for frame in frames if frame.control is not None])
    return controls, [frame.trial for frame in frames if frame.trial], engine.model


@pytest.mark.parametrize("adapt", ["supervised", "unsupervised"])
def test_nothing_re_centres_it_and_no_adaptation_is_claimed(seen, adapt):
    model = model_of(Spy())
    controls, trials, after = played(model, adapt)
    assert controls == pytest.approx(0.2)
    assert len(trials) == 15
    assert not any(trial.adapted for trial in trials)
    assert after == model


def test_lms_on_top_is_a_choice_that_removes_a_lean(seen):
    _, trials, after = played(model_of(Spy()).with_step(0.1), "supervised")
    expected = 0.2
    for trial in trials:
        expected += 0.1 * trial.adapted * ((1 if trial.target == "right" else -1) - expected)
    output = Decoder(after).push(np.random.default_rng(0).normal(size=(64, 4)))
    assert output.control == pytest.approx([expected])
    assert abs(expected) < 0.15


def test_partial_fit_at_a_pipelines_end_learns_each_trial_and_repeatably():
    model = model_of(log_power(SGDClassifier("log_loss")))
    (first, trials, after), (second, _, again) = (played(model, "supervised") for _ in range(2))
    assert np.array_equal(first, second)
    assert after == again
    assert after.origin.adapted_trials == sum(trial.adapted for trial in trials) > 10
    before_t, after_t = (one.readout.load()._estimator[-1].t_ for one in (model, after))
    assert after_t > before_t
    assert played(model, "off")[2] == model
    assert "partial_fit" in str(model)
    assert "nothing" in str(model_of(log_power(SGDClassifier(class_weight="balanced"))))


def test_a_flat_or_singular_window_is_a_fault_and_no_crash(seen):
    readout = model_of(Spy()).start_readout()
    seen["predict"].clear()
    assert np.isnan(readout.control(np.zeros(4 * 64))).all()
    assert not seen["predict"]
    dead = np.random.default_rng(0).normal(size=(4, 64)) * [[1], [0], [1], [1]]
    readout = model_of(make_pipeline(Covariances(), MDM())).start_readout()
    assert np.isnan(readout.control(dead.ravel())).all()


def test_a_failure_in_a_run_names_its_cause(seen):
    readout = model_of(Spy()).start_readout()
    del seen["predict"]
    with pytest.raises(RunError, match="KeyError: 'predict'"):
        readout.control(np.random.default_rng(0).normal(size=4 * 64))


def test_the_users_object_is_left_unfitted(tmp_path):
    pipeline = log_power(LogisticRegression()).set_params(memory=str(tmp_path / "cache"))
    model_of(pipeline)
    assert not hasattr(pipeline[-1], "coef_")
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize(
    ("decoder", "message"),
    [
        (LogisticRegression(), r"dim 3.*\(windows, channels, samples\)"),
        (LogisticRegression, "no classifier"),
        (make_pipeline(Covariances(), TangentSpace()), "no classifier"),
        (make_pipeline(Vectorizer(), LinearRegression()), "regressor"),
        (DummyClassifier(strategy="stratified", random_state=np.random.RandomState(1)), "alone"),
        ("no_such_module:make", "no_such_module.*MODULE:FUNCTION"),
        ("tests.decoding.own.pipelines:nothing", 'no function "nothing"'),
        ("builtins:dict", "returned {}"),
        ("math:sin", "no argument"),
    ],
    ids=lambda given: type(given).__name__,
)
def test_what_cannot_go_live_is_refused(decoder, message):
    with pytest.raises(InputError, match=message):
        model_of(decoder)


def test_a_function_is_found_in_a_file_or_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "of_my_own.py").write_text("from tests.decoding.own.pipelines import riemann")
    (tmp_path / "broken_one.py").write_text("import not_installed_here")
    assert find_decoder(f"{tmp_path / 'of_my_own.py'}:riemann")
    monkeypatch.chdir(tmp_path)
    assert find_decoder("of_my_own:riemann")
    with pytest.raises(InputError, match="not_installed_here"):
        find_decoder("broken_one:make")


def test_checking_a_protocol_runs_no_module_that_was_not_loaded_as_a_plug_in(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "strangers.py").write_text("open('ran', 'w').close()\ndef make(): pass\n")
    protocol = tmp_path / "p.toml"
    steps = '[[steps]]\ntask = "calibrate"\ndecoder = "strangers:make"\n'
    protocol.write_text(f'version = 2\nname = "p"\n{steps}')
    assert "plug-in" in refusal("protocol", "check", protocol)
    assert not (tmp_path / "ran").exists()
