"""The parts of a study's report that a clinical trial needs, and the page to take home."""

import re
import tomllib
from datetime import date, timedelta
from pathlib import Path
from xml.etree import ElementTree

import pytest

from rolandic.core import api
from rolandic.core.analysis.control_and_change import control_and_change
from rolandic.core.analysis.erd_maps import erd_maps
from rolandic.core.analysis.study_analyses import analyses_of
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.store import people
from rolandic.core.store.allocation import Allocated
from rolandic.core.store.erasure import erase
from rolandic.core.study.study import ProtocolStudy
from tests.commands import refusal, rolandic_json
from tests.reports.pages import HOSTILE, Page
from tests.reports.trial import copy_of
from tests.study.trial import edit

pytestmark = pytest.mark.slow

PATIENTS = {
    "P1": ("verum", "left", 50, (20, 30)),
    "P2": ("verum", "right", 60, (30, 36)),
    "P3": ("placebo", "left", 70, (20, 30)),
    "P4": ("placebo", "right", None, (41,)),
}
"""Each one's group, side, age and scores. P4 has only the first session."""
_RUN = (
    'mode = "continuous"\nmodel = "prior"\ntrials = 8\nready_s = 1\nfeedback_s = 2.5\nresult_s = 0'
)
_RUN += "\nblank_s = 2.5\njitter_s = 0"
PROTOCOL = f"""
version = 2
name = "Stroke"
sessions = 2
source = {{ spec = "sim:skill=1" }}
fields = {{ age = "number", ward = "text" }}
assessments.visits = ["baseline", "end"]
assessments.questions = [{{ name = "arm", text = "Arm <b> $x$", low = 0, high = 66 }}]
outcome = {{ measure = "arm", figure = "change" }}
secondary_outcomes = [{{ step = "hand", measure = "ipsilesional_erd" }}]
screen.instructions.hand = "Try to move."
groups.verum = {{}}
groups.placebo = {{ feedback = "yoked", donors = ["donor.xdf"] }}

[[steps]]
task = "hand"
{_RUN}
"""


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stroke")
    path, data_dir = folder / "trial.toml", folder / "data"
    path.write_text(PROTOCOL)
    pilot = {"out": folder / "donor.xdf", "data_dir": folder / "pilot", **tomllib.loads(_RUN)}
    api.run("sim:skill=1", task="hand", seed=1, **pilot)
    study = ProtocolStudy(path, data_dir)
    for name, (group, side, age, scores) in PATIENTS.items():
        record = {"affected_side": side, "age": age and str(age), "ward": "Zwolle"}
        people.describe(study.store.subject(name), record)
        study.journal.append(Allocated(subject=name, group=group, design=study.protocol.design))
        for seed, (visit, score) in enumerate(zip(("baseline", "end"), scores, strict=False)):
            api.run_session(path, name, data_dir=data_dir, seed=seed)
            api.assess(path, name, visit, {"arm": score}, by="AB", data_dir=data_dir)
    return path


@pytest.fixture
def study(trial, tmp_path):
    return copy_of(trial, tmp_path)


def results_of(study):
    return StudyResults.of(study, lambda doing, done: None)


def report(study):
    """Return the page, and the words of each figure."""
    made = rolandic_json("protocol", "report", study.path)
    texts = (ElementTree.parse(path).findall(".//{*}text") for path in made["figures"])
    words = [" ".join(" ".join(text.text for text in found).split()) for found in texts]
    return Page(made["report"]), words


def test_blinded_it_pools_everyone_even_if_one_subject_is_unblinded(study):
    people.add_adverse_event(study.store.subject("P3"), "a fall", serious=True, related=False)
    study.unblind("P1", "an emergency")
    page, figures = report(study)
    assert page.figures == [
        "Flow of subjects",
        "Primary outcome: Arm <b> $x$",
        "Learning curve: Robotic hand",
    ]
    parts = page.text[page.text.index("Blinded") : page.text.index("Subjects Subject Group")]
    assert not re.search("verum|placebo", parts + " ".join(figures))
    assert "Everyone (n = 4) Age Mean (SD) 60.0 (10.0)" in parts and "a fall yes no" in parts


def test_unblinded_it_has_what_a_paper_needs(study):
    p2, p3, p4 = map(study.store.subject, ("P2", "P3", "P4"))
    people.withdraw(p4, HOSTILE)
    people.add_adverse_event(p3, "a fall", serious=False, related=True)
    people.add_adverse_event(p3, "a fall, with a fracture", serious=True, amends=1)
    people.add_adverse_event(p2, "a cold", day=date.today() - timedelta(9))
    study.unblind()
    page, (flow, *_) = report(study)
    assert page.figures[-5:] == [
        "Primary outcome: Arm <b> $x$",
        "Secondary outcome: Ipsilesional ERD (dB) in Robotic hand",
        "Learning curve: Robotic hand",
        "ERD over the scalp, in Robotic hand",
        "Control and change: Arm <b> $x$",
    ]
    for words in (
        "Allocated to placebo (n = 2)",
        f"Completed 2 sessions (n = 1) Discontinued (n = 1) • {HOSTILE} (n = 1)",
        "Assessed at end (n = 2) Assessed at baseline (n = 2) Assessed at end (n = 1)",
        "In the primary analysis (n = 1) Left out (n = 1)",
    ):
        assert words in flow
    for words in (
        "change from baseline to end 2, 1 8.0 (2.8) 10.0 (–) −2.0",
        "Age Mean (SD) 55.0 (7.1) 70.0 (–) Median (range) 55 (50 to 60)",
        "Not recorded 0 1 Affected side, n (%) right 1 (50 %) 1 (50 %)",
        "Arm <b> $x$ Mean (SD) 25.0 (7.1) 30.5 (14.8)",
        "Trials with feedback 16 (16 to 16) 12 (8 to 16)",
        "Any Subjects, n (%) 0 (0 %) 1 (50 %) Events 0 1 Serious Subjects, n (%) 0 (0 %) 1 (50 %)",
        "before enrolment: not counted a cold",
        "2c. Blinding of raters and analysts The program",
        "Subjects were told: “Try to move.”",
    ):
        assert words in page.text
    assert "Zwolle" not in page.text and "Triggers" not in page.text


def test_the_lesion_is_on_the_left_of_every_patients_map(study):
    study.unblind()
    results = results_of(study)
    for name, (_, side, _, _) in PATIENTS.items():
        run, over_lesion = results.runs[name][0], {"left": "C4", "right": "C3"}[side]
        erds = [
            row[f"{over_lesion}_mu_erd_db"] for row in run.trial_rows if row["target"] != "rest"
        ]
        assert run.erd_db["C3"] == run.own["ipsilesional_erd"] == pytest.approx(sum(erds) / 4)
    maps = erd_maps(results)
    assert maps.periods == [[1], [2]] and [one.n_subjects for one in maps.groups.values()] == [2, 1]
    late = maps.groups["verum"].scalps[1]
    assert late["C3"] == pytest.approx(
        sum(results.runs[p][1].erd_db["C3"] for p in ("P1", "P2")) / 2
    )
    assert min(late, key=late.get) == "C3" and "T7" not in late
    (relation,) = control_and_change(results)
    own = [run.own["balanced_accuracy"] for run in results.runs["P3"]]
    assert relation.groups["placebo"] == ([pytest.approx(sum(own) / 2)], [10])


def test_a_side_that_is_changed_after_the_unblinding_leaves_the_frozen_analysis(study):
    study.unblind()
    before = analyses_of(results_of(study))[1].comparison.own
    people.describe(study.store.subject("P1"), {"affected_side": "right"})
    _, frozen, later = analyses_of(results_of(study))
    assert "P1" in before and frozen.comparison.own == before
    assert later.kind == "sensitivity" and "P1" in later.comparison.lacking


def test_only_the_analyses_of_secondary_outcomes_are_folded_away(study):
    edit(study.path, 'figure = "change"', 'figure = "last"')
    edit(study.path, "Arm <b> $x$", "Secondary outcome 1")
    (study := ProtocolStudy(study.path, study.store.root)).record_protocol()
    study.unblind()
    people.describe(study.store.subject("P1"), {"affected_side": "right"})
    api.assess(study.path, "P1", "end", {"arm": 9}, by="AB", reason="Secondary")
    assert [(one.kind, one.of_secondary) for one in analyses_of(results_of(study))] == [
        ("primary", False),
        ("sensitivity", False),
        ("secondary", True),
        ("sensitivity", True),
        ("exploratory", False),
    ]
    html = Path(rolandic_json("protocol", "report", study.path)["report"]).read_text("utf-8")
    assert re.findall(r"<summary>([^:<]*(?:outcome|analysis)[^:<]*):", html) == [
        "Secondary outcome 1",
        "Sensitivity analysis of secondary outcome 1",
    ]


def test_the_page_to_take_home_is_the_same_in_both_groups(study, tmp_path):
    def words_of(path):
        return Page(path).text.rpartition("Rolandic")[0]  # The footer has the time.

    real = words_of(api.handout(study.path, "P1"))
    sham = Path(rolandic_json("protocol", "handout", study.path, "--subject", "p3")["handout"])
    assert sham.is_relative_to(study.store.subject("P3").folder)
    assert words_of(sham).replace("P3", "P1") == real
    for words in ("2 of 2 sessions", "8 times", "Arm <b> $x$ (out of 66) 20 30"):
        assert words in real
    study.unblind()
    assert words_of(api.handout(study.path, "P1", tmp_path / "page.html")) == real
    erase(study.store.subject("P2"))
    people.describe(study.store.subject("P9"), {"age": 1})
    for name in ("P2", "P9"):
        assert name in refusal("protocol", "handout", study.path, "--subject", name)
