"""Evaluations of recordings with a planted effect, or with none."""

import csv
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.pipeline import make_pipeline

from rolandic.core import api
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.evaluation.priors import known_recording, replacement_priors
from rolandic.core.evaluation.settings import EvaluationSettings
from rolandic.core.signal.inputs import Chunk, Gap
from rolandic.core.store.store import Store
from rolandic.core.workers import Workers
from tests.commands import rolandic_json
from tests.papers.planted import write_planted

pytestmark = pytest.mark.slow
CAP = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4")
DECODERS = {"csp": "csp", "blind": {"decoder": "fft", "channels": ["FC3", "FC4"]}}


def planted(path, seed, n_trials=24):
    return write_planted(path, "amplitude", seed=seed, n_trials=n_trials, channels=CAP, cue_s=1.5)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two people. The first has two runs."""
    folder = tmp_path_factory.mktemp("planted")
    planted(folder / "P1_run1.edf", 1, 16)
    planted(folder / "P1_run2.edf", 2, 12)
    planted(folder / "P2_run1.edf", 3)
    return folder


@pytest.fixture(scope="module")
def evaluation(folder):
    return api.evaluate(folder, DECODERS, classes={"left": "left", "right": "right"})


def controls(recording, decoder, **settings):
    done = api.evaluate({"one": recording}, decoder, calibration_trials=12, **settings)
    return [trial["control"] for trial in done.rows("trials")]


def test_every_decoder_is_scored_on_each_subjects_second_half(evaluation):
    assert [(r.subject, r.decoder, r.first_trial, r.n_trials) for r in evaluation.results] == [
        ("P1", "csp", 15, 14),
        ("P1", "blind", 15, 14),
        ("P2", "csp", 13, 12),
        ("P2", "blind", 13, 12),
    ]
    csp, blind = evaluation.means
    assert csp.accuracy > 0.9 and blind.accuracy < 0.75
    (compared,) = evaluation.comparisons
    assert compared.difference == pytest.approx(csp.accuracy - blind.accuracy)
    assert compared.low < compared.difference < compared.high


def test_accuracy_rises_only_after_the_cue(evaluation):
    points = [point for point in evaluation.time_course if point.decoder == "csp"]
    assert np.mean([p.accuracy for p in points if p.time_s <= 0]) < 0.65
    assert np.mean([p.accuracy for p in points if p.time_s > 0.6]) > 0.8
    assert (min(p.time_s for p in points), max(p.time_s for p in points)) == (-0.95, 1.5)


def test_the_tables_are_data_frames(evaluation):
    pytest.importorskip("pandas")
    assert list(evaluation.to_data_frame())[:4] == ["subject", "decoder", "accuracy", "n_trials"]
    assert evaluation.to_data_frame("trials").shape[0] == 2 * (14 + 12)
    with pytest.raises(api.InputError, match="time_course"):
        evaluation.to_data_frame("times")


def test_the_trials_are_those_of_a_replay_even_across_a_gap(folder):
    model = api.calibrate([folder / "P1_run1.edf"], decoder="csp").model
    recording = replace(api.read(folder / "P2_run1.edf"), faults=((700, Gap(n_samples=5)),))
    done = api.evaluate({"P2": recording}, {"stored": model})
    replayed = api.replay(recording, model=model).trials
    assert [t["control"] for t in done.rows("trials")] == [t.score for t in replayed]
    assert len(replayed) == 24


@pytest.mark.parametrize("decoder", ["auto", "prior"])
def test_no_decision_depends_on_its_own_label_or_on_anything_later(folder, decoder):
    recording = api.read(folder / "P2_run1.edf")
    seventeenth, end = recording.markers[16].row, recording.markers[17].row
    other = {"left": "right", "right": "left"}

    def read(start, stop):
        chunk = recording.read(start, stop)
        later = np.arange(start, stop)[:, None] >= end
        return Chunk(np.where(later, chunk.values[:, ::-1], chunk.values), chunk.timestamps_s)

    markers = [
        m.replace(label=other[m.label]) if m.row >= seventeenth else m for m in recording.markers
    ]
    changed = controls(replace(recording, read=read, markers=(*markers,)), decoder)
    original = controls(recording, decoder)
    assert changed[:5] == original[:5] and None not in original
    assert changed[5] != original[5]


def test_without_supervision_no_scored_label_matters(folder):
    recording = api.read(folder / "P2_run1.edf")
    labels = [marker.label for marker in recording.markers]
    labels[12:] = labels[13:] + labels[12:13]
    markers = tuple(m.replace(label=x) for m, x in zip(recording.markers, labels, strict=True))
    moved = controls(replace(recording, markers=markers), "auto adapt=unsupervised")
    assert moved == controls(recording, "auto", adapt="unsupervised")


def test_a_pipeline_plays_mnes_objects_and_is_left_unfitted(folder):
    pipeline = make_pipeline(Covariances("oas"), MDM())
    mine = {"decoder": pipeline, "window_s": 0.8}
    done = api.evaluate({"P2": api.to_mne(folder / "P2_run1.edf")}, {"mine": mine})
    assert done.results[0].accuracy > 0.9
    assert not hasattr(pipeline[-1], "classes_")


@pytest.mark.parametrize("classes", ["rest,fist", "left,right,feet"])
def test_rolandics_own_runs_of_other_classes_are_called_simulated(classes):
    n_trials = 10 * len(classes.split(","))
    run = api.run("sim:skill=1", task="cue", classes=classes, trials=n_trials, seed=2)
    done = api.evaluate(run.recording, "csp")
    assert done.simulated and done.played[0].classes == tuple(classes.split(","))
    assert done.results[0].accuracy > done.results[0].chance + 0.25


@pytest.mark.parametrize("runs", [["P2_run1.edf"], ["P1_run1.edf", "P1_run2.edf"]])
def test_a_channel_that_is_marked_as_bad_reaches_no_decoder(folder, runs):
    raws = [api.to_mne(folder / run) for run in runs]
    raws[-1].info["bads"] = ["Cz"]
    expected = [controls(raws, decoder) for decoder in ("auto", "prior")]
    raws[-1].apply_function(lambda values: values[::-1], picks=["Cz"])
    assert [controls(raws, decoder) for decoder in ("auto", "prior")] == expected


def test_a_model_is_not_scored_on_what_it_was_trained_on(folder):
    model = api.calibrate([folder / "P1_run2.edf"], decoder="fft").model
    done = api.evaluate(folder, {"stored": model})
    assert [row.subject for row in done.results] == ["P2"]
    assert "P1_run2.edf" in done.warnings[0]


def test_a_prior_is_rebuilt_without_each_subject_that_it_knows(tmp_path):
    subjects = {f"P{n}": (planted(tmp_path / f"P{n}.edf", 10 + n, 12),) for n in range(5)}
    api.learn_prior([*subjects["P0"], *subjects["P1"]], path := tmp_path / "prior.json")
    priors = replacement_priors(str(path), subjects, EvaluationSettings(), Workers())
    assert list(priors) == ["P0", "P1"]
    seen = [known_recording(priors["P1"].trained_on, [api.read(*f)]) for f in subjects.values()]
    assert seen == ["P0.edf", "", "P2.edf", "P3.edf", "P4.edf"]

    done = api.evaluate({name: subjects[name] for name in ("P0", "P4")}, "prior", prior=path)
    assert [row.subject for row in done.results] == ["P4"]
    assert done.warnings[0].startswith("P0") and "trained on" in done.warnings[0]


@pytest.mark.parametrize(("run", "name"), [("S001R04", "renamed"), ("S001R03", "S001R03")])
def test_nobody_is_scored_with_the_shipped_prior_who_is_in_it(public_data, tmp_path, run, name):
    assert load_prior().n_subjects == 12  # S001 to S012, whose other runs are known by name.
    path = shutil.copy(public_data / "eegmmidb" / "S001" / f"{run}.edf", tmp_path / f"{name}.edf")
    with pytest.raises(api.InputError, match="trained on this subject"):
        api.evaluate(path, "prior", classes="T1=left,T2=right")


def test_bad_files_and_subjects_are_named_and_the_rest_go_on(folder, tmp_path):
    shutil.copy(folder / "P2_run1.edf", tmp_path)
    (tmp_path / "P2_run2.edf").write_bytes(b"")
    for name in ("P3_run1.edf", "P3_run2.edf"):
        shutil.copy(folder / "P1_run1.edf", tmp_path / name)
    planted(tmp_path / "P4_run1.edf", 4, 8)
    done = api.evaluate(tmp_path, ["fft", "csp:high"])
    assert [(row.subject, row.decoder) for row in done.results] == [("P2", "fft")]
    told = "\n".join(done.warnings)
    for part in ("csp:high was not", "same signal", "only 8 trials", "P2_run2.edf is empty"):
        assert part in told


@pytest.mark.parametrize(
    ("decoders", "settings", "named"),
    [
        ("cps", {}, "cps"),
        (["csp", "csp"], {}, "twice"),
        ("csp windows=1", {}, "window_s"),
        ("prior window_s=1", {}, "window_s"),
        ("prior", {"band_hz": (8, 30)}, "band_hz"),
        ("csp", {"calibration_trials": 0}, "calibration_trials"),
        ("csp", {"adapt": "sometimes"}, "adapt"),
        ("csp", {"classes": "T1=left,T2=right"}, "T1"),
        ([object()], {}, "name"),
    ],
)
def test_a_wrong_request_is_refused_by_name(folder, decoders, settings, named):
    with pytest.raises(api.InputError, match=named):
        api.evaluate(folder, decoders, **settings)


def test_a_cluster_gives_equal_results(folder, evaluation, cluster):
    assert api.evaluate(folder, DECODERS, scheduler=cluster.scheduler_address).played == (
        evaluation.played
    )
    assert cluster.scheduler.n_tasks == 2


def test_the_command_writes_a_page_and_its_tables(folder, tmp_path):
    path = shutil.copy(folder / "P2_run1.edf", tmp_path / "=a&b.edf")
    decoders = ["--decoder", "csp", "--decoder", "csp adapt=off window_s=0.8"]
    result = rolandic_json(
        "evaluate", path, *decoders, "--subject-pattern", "=a&b", "--out", tmp_path
    )
    assert [row["decoder"] for row in result["results"]] == decoders[1::2]
    assert result["comparisons"][0]["paired_over"] == "trials"
    page = (tmp_path / result["report"]).read_text(encoding="utf-8")
    assert "=a&amp;b" in page and page.count("<img") == 2
    with (tmp_path / result["tables"]["results"]).open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["subject"] == "'=a&b"
    with pytest.raises(api.InputError, match="exists"):
        api.evaluate(path, "csp", out=result["report"])


def test_reports_in_the_data_folder_are_private_and_no_subject(folder, tmp_path):
    data = tmp_path / "data"
    result = rolandic_json("evaluate", folder / "P2_run1.edf", "--decoder=fft", "--data-dir", data)
    assert Path(result["report"]).parent.parent == data
    assert Store(data).subjects() == []
    assert os.name == "nt" or not data.stat().st_mode & 0o077


def test_the_report_tells_which_decoders_adapted(folder, tmp_path):
    mine = make_pipeline(Covariances("oas"), MDM())
    decoders = {"frozen": mine, "corrected": {"decoder": mine, "lms_step": 0.1}}
    done = api.evaluate(folder / "P1_run1.edf", decoders, calibration_trials=14, out=tmp_path)
    assert done.adaptation == {"frozen": "off", "corrected": "supervised"}
    page = done.report.read_text("utf-8")
    assert page.count("told each target after its trial") == page.count("trials; frozen") == 1
