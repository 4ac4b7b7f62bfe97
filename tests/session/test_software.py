import pytest

from rolandic.core.session import recorder
from rolandic.core.session.software import recorded_software, software_changes
from tests.commands import rolandic, rolandic_json
from tests.reports.pages import Page

pytestmark = pytest.mark.slow

RUN = "run", "cue", "--source", "sim", "--trials", 2, "--headless"
BLINDED = """
version = 2
name = "Blind"
sessions = 2
[source]
spec = "sim"
[[steps]]
task = "cursor"
model = "{model}"
trials = 2
[groups.genuine]
[groups.placebo]
feedback = "yoked"
donors = ["donor.xdf"]
"""


@pytest.fixture
def upgrade(monkeypatch):
    newer = recorded_software() | {"scikit-learn": "99"}
    return lambda: monkeypatch.setattr(recorder, "recorded_software", lambda: newer)


def told(summary):
    return [text for text in summary["warnings"] if "software has changed" in text]


def test_only_a_version_that_both_runs_name_is_a_change():
    then = {"numpy": "1", "scipy": "1", "processor": "a"}
    now = {"numpy": "2", "scipy": "1", "processor": "b", "scikit-learn": "1"}
    assert software_changes(then, now) == "numpy 1 is now 2"


def test_other_code_under_the_same_version_is_a_change():
    then = {"rolandic": "1", "code": "a"}
    assert "code has changed" in software_changes(then, then | {"code": "b"})
    assert software_changes(then, {"rolandic": "2", "code": "b"}) == "rolandic 1 is now 2"


def test_a_change_is_told_once_to_each_subject_and_stays_in_the_report(upgrade, data_dir, tmp_path):
    assert not told(rolandic_json(*RUN, "--subject", "A"))
    assert not told(rolandic_json(*RUN, "--subject", "B", "--out", tmp_path / "elsewhere.xdf"))
    upgrade()
    [warning] = told(rolandic_json(*RUN, "--subject", "A"))
    assert "scikit-learn" in warning and "is now 99" in warning and "install.md" in warning
    assert not told(rolandic_json(*RUN, "--subject", "A"))
    assert "is now 99" in rolandic(*RUN, "--subject", "B").err
    assert not told(rolandic_json(*RUN, "--subject", "new"))
    page = Page(rolandic_json("report", data_dir / "A")["report"])
    assert page.text.count("Software changed") == 1 and "is now 99" in page.text


def test_every_group_of_a_blinded_study_is_told_the_same(upgrade, sim_model, tmp_path):
    protocol = tmp_path / "blind.toml"
    protocol.write_text(BLINDED.format(model=sim_model.as_posix()))
    donor = "--model", sim_model, "--trials", 4, "--out", tmp_path / "donor.xdf"
    rolandic_json("cursor", "--source", "sim", "--headless", *donor)

    def visits():
        sessions = (
            rolandic_json("session", protocol, "--subject", s, "--headless") for s in "ABCD"
        )
        return [told(session["steps"][0]["runs"][0]) for session in sessions]

    assert not any(visits())
    upgrade()
    [different] = {warning.partition(": ")[2] for [warning] in visits()}
    assert "is now 99" in different
    page = Page(rolandic_json("protocol", "report", protocol)["report"])
    assert page.text.count("is now 99") == 4
