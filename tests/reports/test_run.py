from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.decoding.model import load_model, save_model
from rolandic.core.engine.commands import Stop
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.io.run_file.summary import summarise
from rolandic.core.reports.run import write_run_report
from rolandic.core.store.store import open_visible_run
from rolandic.core.tasks.frame import Scene
from rolandic.core.tasks.paradigm import Paradigm
from rolandic.core.tasks.registry import TASKS
from rolandic.core.tasks.settings import TaskOptions, TaskSettings
from rolandic.core.tasks.spec import TaskSpec
from tests.commands import rolandic, rolandic_json
from tests.reports.pages import HOSTILE, Page
from tests.reports.scripted import scripted_run, troubled_run

pytestmark = pytest.mark.slow

TIMELINES = ["Signal quality and faults", "Latency"]
SCORES = ["Hits per target", "Bits per minute", "Control signal for each target"]
BRIEF = {"feedback_s": 2}
WEIGHTS = "Weights over trials"


@pytest.fixture(scope="module")
def troubled(sim_model, tmp_path_factory):
    return troubled_run(tmp_path_factory.mktemp("troubled"), sim_model)


def report(recording):
    return Page(write_run_report(recording, recording.with_suffix(".html")))


def test_the_page_gives_the_score_first_and_then_all_that_happened(troubled):
    page = report(troubled)
    assert page.figures == ["Cursor paths", *SCORES, WEIGHTS, *TIMELINES]
    assert page.text.startswith(f"Cursor: {HOSTILE}") and "2024-05-06 07:08" in page.text
    order = [
        f"Better than chance Simulated Hits: {summarise(open_run(troubled)).hits} of 8.",
        "Lost samples 25",
        "To the screen 23 ms",
        f"0:10 {HOSTILE}",
        "the amplifier stalled",
        "paused",
        "gain to 1.5",
        "flat",
        "Pilot",
        "task.trials is 8, not 32",
        "numpy 9.9",
    ]
    places = [page.text.index(words) for words in order]
    assert places == sorted(places)


@pytest.mark.parametrize(("share", "scored"), [(0.5, True), (0.03, False)])
def test_a_recording_that_was_cut_off_says_so(troubled, tmp_path, share, scored):
    whole, cut = troubled.read_bytes(), tmp_path / "cut.xdf"
    cut.write_bytes(whole[: round(share * len(whole))])
    text = report(cut).text
    assert "cut off" in text
    assert ("No trial was scored" not in text) == scored


def test_a_failed_run_says_why_in_its_verdict(tmp_path):
    task, at_s = TaskSettings(kind="cue"), {0.0: Stop()}
    page = report(scripted_run(tmp_path / "run.xdf", None, task, at_s=at_s, failure="No signal."))
    assert "failed" in page.text and "No signal." in page.text
    assert page.figures == []


@pytest.mark.parametrize(
    ("task", "figures"),
    [
        ({"options": {"targets": 5}}, ["Cursor paths", *SCORES, WEIGHTS]),
        ({"kind": "hand"}, ["Hand poses", *SCORES, WEIGHTS]),
        (
            {"kind": "hand", "options": {"mode": "continuous"}},
            ["Hand poses", *SCORES, WEIGHTS],
        ),
        ({"kind": "bar", "timing": BRIEF}, ["The bar", *SCORES, WEIGHTS]),
        (
            {"kind": "pursuit", "timing": BRIEF},
            ["Cursor against target", "Each trial's metrics", "Control signal", WEIGHTS],
        ),
        ({"kind": "free"}, ["Control signal"]),
        ({"kind": "cue"}, []),
        ({"kind": "rest"}, ["Spectra at rest"]),
    ],
    ids=["five targets", "hand", "continuous hand", "bar", "pursuit", "free", "cue", "rest"],
)
def test_each_task_gets_its_figures(task, figures, sim_model, sim_hand_model, tmp_path):
    model = load_model(sim_hand_model if task.get("kind") == "hand" else sim_model)
    task = TaskSettings(**task, classes=model.classes)
    model = None if task.kind in ("cue", "rest") else model
    page = report(scripted_run(tmp_path / "run.xdf", model, task, at_s={11.0: Stop()}))
    assert page.figures == figures + TIMELINES
    assert ("Accuracy" in page.text) == (SCORES[0] in figures)


class Tilt(Paradigm):
    def scene(self, phase, target, outcome):
        return Scene(phase, target, self.targets, bar=float(self.mean_control[0].clip(-1, 1)))


class TiltOptions(TaskOptions):
    stiffness: int = 7


def test_a_plugins_task_gets_its_report_even_where_the_plugin_is_absent(
    sim_model, tmp_path, monkeypatch
):
    meter = SimpleNamespace(add=lambda *hop: None, metrics=lambda: {"sway": 0.25})
    spec = TaskSpec(
        name="tilt",
        title="Tilting board",
        paradigm=Tilt,
        options=TiltOptions,
        meter=lambda *given: meter,
        metric_words={"sway": "It swayed by {}."},
    )
    monkeypatch.setitem(TASKS, "tilt", spec)
    task = TaskSettings(kind="tilt", trials=2)
    run = scripted_run(tmp_path / "run.xdf", load_model(sim_model), task)
    known = report(run)
    monkeypatch.delitem(TASKS, "tilt")
    unknown = Page(write_run_report(run, tmp_path / "unknown.html"))
    assert known.text.startswith("Tilting board") and "It swayed by 0.25." in known.text
    assert unknown.text.startswith("Tilt") and "sway: 0.25" in unknown.text
    for page in (known, unknown):
        assert page.figures == ["The bar", *SCORES, WEIGHTS, *TIMELINES]
        assert "stiffness = 7" in page.text


def test_swapped_leads_show_as_an_alert_and_as_a_model_that_is_not_current(sim_model, tmp_path):
    model = load_model(sim_model)
    upside_down = model.readout.replace(weights=-np.array(model.readout.weights))
    swapped = save_model(model.model_copy(update={"readout": upside_down}), tmp_path / "m.json")
    run = rolandic_json(
        *("cursor", "--source", "sim:skill=1", "--model", swapped, "--without", "Cz"),
        *("--trials", 14, "--seed", 1, "--headless"),
    )
    text = report(Path(run["recording"])).text
    assert "likeliest cause" not in text
    assert "Worse than chance" in text and "excluded Cz" in text
    assert f"Balanced accuracy {100 * run['balanced_accuracy']:.0f} %" in text
    assert run["promoted"] is False and run["promotion"] in text
    assert text.index(run["alerts"][0]["message"].split(".")[0]) < text.index("Cursor paths")


def test_a_run_on_its_models_training_data_has_no_test_and_its_page_no_folder(tmp_path):
    folder = tmp_path / "Jane Doe"
    folder.mkdir()
    cue = ("run", "cue", "--source", "sim:skill=1", "--trials", 12, "--seed", 1, "--headless")
    cues = rolandic_json(*cue, "--out", folder / "cues.xdf")["recording"]
    model = api.calibrate_subject([cues], decoder="csp", out=folder / "model.json").model
    source = ("--source", cues, "--model", model, "--data-dir", folder / "data", "--headless")
    run = rolandic_json("cursor", *source, "--out", folder / "run.xdf")
    assert run["hits"] and run["leaked"] and run["p_value"] is run["bits_per_minute"] is None
    replayed = rolandic("replay", run["recording"], "--headless").out
    assert "training data" in replayed and "bits a minute" not in replayed
    page = report(folder / "run.xdf")
    assert "No test" in page.text and "Bits per minute" not in page.figures
    assert "model.json" in page.text and "cues.xdf" in page.text
    assert "Jane" not in page.text and tmp_path.name not in page.text


@pytest.mark.parametrize("folder", ["/home/Jane Doe/S2/", "C:\\Users\\j.doe\\", "\\\\lab\\S2\\"])
def test_a_path_within_a_sentence_loses_its_folders(troubled, monkeypatch, tmp_path, folder):
    words = "Give {0}a.json or {0}b.json. Both/either have 3 µV²/Hz, as at https://a.org/b/c."
    run = open_visible_run(troubled)
    run = replace(run, summary=run.summary.replace(warnings=[words.format(folder)]))
    monkeypatch.setattr("rolandic.core.reports.run.open_visible_run", lambda _: run)
    monkeypatch.setattr("rolandic.core.reports.run._plots", lambda *_: [])
    assert words.format("") in Page(write_run_report(troubled, tmp_path / "page.html")).text
