"""Each reproduction finds what was planted, and only with the method that should see it."""

from pathlib import Path

import numpy as np
import pytest

from tests.commands import rolandic_json
from tests.papers.planted import SMALL_CAP, findings_of, write_planted

pytestmark = pytest.mark.slow

FOUND, NOT_FOUND = 0.85, 0.72
"""Accuracies. On two dozen test trials, noise passes the second about one time in fifty."""
SEVEN = "rest,left,right,left-foot,right-foot,left-leg,right-leg"


def assert_found(results, measure, seen_by, blind, found=FOUND, not_found=NOT_FOUND):
    scores = {name: results[f"{name}_{measure}"] for name in (*seen_by, *blind)}
    assert all(scores[name] > found for name in seen_by), scores
    assert all(scores[name] < not_found for name in blind), scores


@pytest.mark.parametrize(
    ("effect", "seen_by", "blind"),
    [
        ("phase", ["plv", "coherence", "fft_plv"], ["fft"]),
        ("amplitude", ["fft", "fft_plv_coherence"], ["plv", "coherence"]),
        ("none", [], ["fft", "plv", "coherence", "fft_plv_coherence"]),
    ],
)
def test_amplitude_phase_coherence(tmp_path, effect, seen_by, blind):
    path = write_planted(tmp_path / "a.edf", effect, n_trials=64)
    findings = findings_of("amplitude-phase-coherence", path, step_s=0.1)
    assert_found(findings.results, "accuracy", seen_by, blind)
    assert_found(findings.results, "r2", seen_by, blind, 0.5, 0.2)
    if effect == "phase":
        phases = findings.series["plv phase right"]
        assert phases.x[0].startswith("C3~C4")
        assert abs(phases.y[0]) < 5


def test_a_model_that_reads_slow_bins_is_warned_of_and_they_can_be_left_out(tmp_path):
    path = write_planted(tmp_path / "a.edf", "none", n_trials=16, channels=SMALL_CAP)
    slow = {"channels": "C3,C4,Cz", "bins": 4, "step_s": 0.5, "enter_p": 0.9, "leave_p": 0.95}
    for from_hz, warned in ((0, True), (7, False)):
        findings = findings_of("amplitude-phase-coherence", path, from_hz=from_hz, **slow)
        read = findings.series["fft phase left"].x + findings.series["plv phase left"].x
        assert (min(float(name.split()[1]) for name in read) < 7) == warned
        assert any("from_hz" in warning for warning in findings.warnings) == warned


@pytest.mark.parametrize(
    ("effect", "windows", "seen_by", "blind"),
    [
        ("phase", False, ["monopolar_plv", "monopolar_combined", "bipolar_bp"], ["monopolar_bp"]),
        ("phase", True, ["monopolar_plv", "bipolar_bp"], ["monopolar_bp"]),
        ("amplitude", False, ["monopolar_bp", "laplacian_bp"], ["monopolar_plv"]),
        ("none", False, [], ["monopolar_combined", "laplacian_combined", "bipolar_bp"]),
    ],
)
def test_zero_phase(tmp_path, effect, windows, seen_by, blind):
    findings = findings_of("zero-phase", write_planted(tmp_path / "a.edf", effect), windows=windows)
    r2 = {f"{name}_r2": abs(value) for name, value in findings.results.items()}
    assert_found(r2, "r2", seen_by, blind, 0.5, 0.15)
    assert findings.results["monopolar_bp"] >= 0
    if effect == "amplitude":
        assert findings.series["task"].x == ("left", "right")
        r = findings.series["monopolar r power"].by_label()
        assert max(r, key=r.get) == "C3"
    if effect == "phase":
        locked = findings.series["task"].x.index("right") + 1
        histogram = findings.series[f"monopolar phase task {locked}"]
        assert histogram.x[np.argmax(histogram.y)] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("effect", "folds", "seen_by", "blind"),
    [
        ("phase", 1, ["piv", "plv"], ["power"]),
        ("amplitude", 2, ["power", "csp"], ["piv", "plv"]),
        ("none", 1, [], ["piv", "plv", "power", "csp"]),
    ],
)
def test_phase_interval(tmp_path, effect, folds, seen_by, blind):
    path = write_planted(tmp_path / "a.edf", effect, channels=SMALL_CAP)
    settings = {"train_trials": 10, "folds": folds, "step_s": 0.1, "step_hz": 4}
    findings = findings_of("phase-interval", path, **settings)
    assert_found(findings.results, "accuracy", seen_by, blind)
    assert findings.n_tested == (28 if folds == 1 else 48)
    if effect == "phase":
        weights = findings.series["piv spatial 1"].by_label()
        assert set(sorted(weights, key=lambda label: abs(weights[label]))[:2]) == {"Cz", "P3"}


@pytest.mark.parametrize(
    ("effect", "seen_by", "blind"),
    [("gamma", ["high"], ["low"]), ("amplitude", ["low"], ["high"]), ("none", [], ["low", "high"])],
)
def test_high_gamma(tmp_path, effect, seen_by, blind):
    path = write_planted(tmp_path / "a.edf", effect, channels=SMALL_CAP, rate_hz=1200, cue_s=4)
    findings = findings_of("high-gamma", path)
    assert_found(findings.results, "accuracy", seen_by, blind)
    assert findings.n_tested == 28
    for band in seen_by:
        times_s, accuracy = map(np.array, dict(findings.series[f"{band} within trial"]).values())
        assert accuracy[times_s < 0].mean() < NOT_FOUND < FOUND < accuracy[times_s > 1][:40].mean()


def test_a_slow_rate_runs_the_low_band_and_says_so(tmp_path):
    path = write_planted(tmp_path / "a.edf", "amplitude", channels=SMALL_CAP)
    findings = findings_of("high-gamma", path, interval_s=(1, 2))
    assert list(findings.results) == ["low_accuracy"]
    assert findings.results["low_accuracy"] > FOUND
    assert "128 Hz" in findings.warnings[0] and "140 Hz" in findings.warnings[0]


@pytest.mark.parametrize(
    ("effect", "seen_by", "blind"),
    [
        ("phase", ["plf"], ["power"]),
        ("amplitude", ["power"], ["plf"]),
        ("none", [], ["plf", "power"]),
    ],
)
def test_phase_locking_factor(tmp_path, effect, seen_by, blind):
    path = write_planted(tmp_path / "a.edf", effect, n_trials=24, cue_s=4)
    results = findings_of("phase-locking-factor", path).results
    assert_found(results, "accuracy", seen_by, blind)
    if effect == "none":  # Overlapping windows give their class away even here.
        assert results["plf_leaky_accuracy"] > results["plf_window_accuracy"] + 0.2


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("amplitude-phase-coherence", {"channels": "C3,C4,Cz", "step_s": 0.5}),
        ("phase-interval", {"train_trials": 8, "step_s": 0.25, "step_hz": 8, "csp_filters": "2,4"}),
    ],
)
def test_the_labels_of_the_tested_trials_change_no_decision(tmp_path, name, settings):
    def accuracies(swapped):
        path = tmp_path / str(swapped) / "a.edf"
        write_planted(path, "none", n_trials=32, channels=SMALL_CAP, swapped=swapped)
        results = findings_of(name, path, **settings).results
        return np.array([value for key, value in results.items() if key.endswith("accuracy")])

    true, swapped = accuracies(0), accuracies(16)
    assert np.any(true != 0.5)
    np.testing.assert_allclose(swapped, 1 - true)


def test_the_seven_classes_of_the_simulator_exercise_the_whole_tree():
    source = "--source", "sim:skill=1", "--classes", SEVEN, "--trials", 42, "--seed", 1
    recording = rolandic_json("calibrate", *source, "--decoder", "ar", "--headless")["recording"]
    found = rolandic_json(
        "reproduce", "phase-locking-factor", recording, "--classes", SEVEN, "--set", "most_folds=6",
        "--interval", "1,3",
    )  # fmt: skip
    (subject,) = found["subjects"]
    assert subject["simulated"]
    assert subject["chance"] == pytest.approx(1 / 7)
    assert subject["results"]["power_accuracy"] > 0.35
    assert subject["results"]["plf_accuracy"] > 0.3
    page = Path(found["report"]).read_text(encoding="utf-8")
    assert page.partition("SVMs: ")[2].partition("<")[0].count(" against ") == 6
    assert "Simulated" in page
