import io

import pytest

from rolandic.core import api
from rolandic.core.store.allocation import Unblinding
from rolandic.core.study.study import ProtocolStudy
from tests.commands import refusal, rolandic, rolandic_json

PROTOCOL = """version = 2
name = "T"
[[steps]]
task = "rest"
[groups.a]
[groups.b]
"""


@pytest.fixture
def study(tmp_path):
    (path := tmp_path / "trial.toml").write_text(PROTOCOL)
    study = ProtocolStudy(path)
    for subject in ("P1", "P2", "P3"):
        study.enrol(subject)
    return study


@pytest.fixture
def typed(monkeypatch):
    def give(text, *, at_terminal=False):
        monkeypatch.setattr("sys.stdin", stdin := io.StringIO(text))
        stdin.isatty = lambda: at_terminal

    return give


def shown(study):
    return [one.subject for one in api.study_status(study.path).subjects if one.group]


def test_it_must_be_told_who_and_asks_first(study, typed):
    unblind = "protocol", "unblind", study.path
    api.SubjectRecord("P2").withdraw()
    assert "--all" in refusal(*unblind, "--reason", "P3 fainted", "--yes")
    assert "--all" in refusal(*unblind, "--all", "--subject", "P3", "--yes")
    assert "P9" in refusal(*unblind, "--subject", "P9", "--yes")
    told = refusal(*unblind, "--all")
    assert "--yes" in told and "P1, P3" in told
    typed("no\n", at_terminal=True)
    refusal(*unblind, "--all")
    with pytest.raises(api.InputError, match="P1, P3"):
        api.unblind(study.path, reason="P3 fainted")
    assert shown(study) == []
    typed("yes\n", at_terminal=True)
    rolandic_json(*unblind, "--subject", "p3", "--reason", "Fainted", "--by", "The PI")
    (entry,) = study.journal.all(Unblinding)
    assert shown(study) == ["P3"] and entry.by.startswith("The PI (account ")
    rolandic_json(*unblind, "--all", "--yes")
    assert len(shown(study)) == 3


def test_a_passphrase_is_set_before_anyone_enrols_and_no_edit_lifts_it(study, typed):
    unblind = "protocol", "unblind", study.path, "--all", "--yes"
    study.path.write_text("unblinding_passphrase = true\n" + PROTOCOL)
    assert "passphrase" in refusal("session", study.path, "--subject", "P4", "--headless")
    assert "passphrase" in refusal(*unblind)
    typed("short\n")
    assert "8" in refusal("protocol", "passphrase", study.path)
    typed("mu and beta\n")
    assert rolandic("protocol", "passphrase", study.path).status == 0
    assert "mu and beta" not in study.journal.path.read_text()
    study.path.write_text(PROTOCOL)
    for wrong in ("", "alpha and beta\n"):
        typed(wrong)
        assert "passphrase" in refusal(*unblind)
    with pytest.raises(api.InputError, match="passphrase"):
        api.set_passphrase(study.path, "one of my own")
    assert shown(study) == []
    typed("mu and beta\n")
    rolandic_json(*unblind)
    assert len(shown(study)) == 3
