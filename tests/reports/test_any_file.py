from pathlib import Path

import pytest

from rolandic.core.decoding.model import load_model
from rolandic.core.engine.commands import Stop
from rolandic.core.tasks.settings import TaskSettings
from tests.commands import refusal, rolandic_json
from tests.reports.pages import Page
from tests.reports.scripted import scripted_run

pytestmark = pytest.mark.slow


@pytest.fixture
def short_cues(tmp_path):
    return scripted_run(tmp_path / "cues.xdf", None, TaskSettings(kind="cue", trials=2))


def test_a_run_gets_a_page_beside_it_and_nothing_is_overwritten(sim_model, tmp_path):
    task, model = TaskSettings(kind="free"), load_model(sim_model)
    run = scripted_run(tmp_path / "run.xdf", model, task, at_s={2.0: Stop()})
    first = rolandic_json("report", run)
    assert first == {"report": str(tmp_path / "run.html"), "kind": "run", "warnings": []}
    (tmp_path / "run.html").write_text("mine")
    assert "Free" in Page(rolandic_json("report", run)["report"]).text
    assert "run.html" in refusal("report", run, "--out", tmp_path / "run.html")
    assert (tmp_path / "run.html").read_text() == "mine"


def test_our_own_cues_are_calibrated_on_by_their_own_classes(tmp_path, data_dir):
    task = TaskSettings(kind="cue", classes=("rest", "left", "right"), trials=18)
    made = rolandic_json("report", scripted_run(tmp_path / "cues.xdf", None, task))
    assert Page(made["report"]).text.startswith("Calibration: S1 rest, left, right")
    assert not data_dir.exists()


def test_cues_too_few_to_calibrate_on_get_the_report_of_the_run(short_cues):
    made = rolandic_json("report", short_cues)
    assert made["kind"] == "run" and "trials" in made["warnings"][0]
    assert "trials" in refusal("report", short_cues, "--classes", "left,right")


def test_someone_elses_recording_is_reported_in_the_data_folder(public_data, data_dir):
    edf = public_data / "eegmmidb" / "S007" / "S007R04.edf"
    assert "--classes T1=left,T2=right" in refusal("report", edf)
    made = rolandic_json("report", edf, "--classes", "T1=left,T2=right")
    assert list(data_dir.rglob("*")) == [Path(made["report"])] == [data_dir / "S007R04.html"]
    assert "7 right" in Page(made["report"]).text


def test_a_model_points_to_the_report_beside_it(sim_model, tmp_path):
    model, page = tmp_path / "model.json", tmp_path / "model.html"
    model.write_bytes(sim_model.read_bytes())
    assert model.name in refusal("report", model)
    page.write_text("<p>")
    assert rolandic_json("report", model)["report"] == str(page)
    rolandic_json("report", model, "--out", tmp_path / "copy.html")
    assert (tmp_path / "copy.html").read_text() == "<p>"


@pytest.mark.parametrize("content", [None, b"", b"{}", b"\x00\x01 nothing"])
def test_any_other_file_is_refused_by_name(content, tmp_path, data_dir):
    file = tmp_path / "odd.bin"
    if content is not None:
        file.write_bytes(content)
    assert "odd.bin" in refusal("report", file)
    assert not data_dir.exists()


def test_a_run_and_a_calibration_at_chance_get_their_likeliest_cause(sim_model):
    run = rolandic_json(
        *("cursor", "--source", "sim:skill=0", "--model", sim_model, "--trials", 14),
        *("--seed", 1, "--headless"),
    )
    for options in ((), ("--classes", "left,right")):
        text = Page(rolandic_json("report", run["recording"], *options)["report"]).text
        assert "likeliest cause" in text and "r²" in text.split("likeliest cause")[1][:200]
