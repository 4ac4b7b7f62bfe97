"""One person, however their ID is spelt."""

import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from unicodedata import normalize

import pytest

from rolandic.core import api
from rolandic.core.errors import InputError
from rolandic.core.store.people import add_note
from rolandic.core.store.store import Store
from rolandic.core.study.study import ProtocolStudy
from tests.commands import refusal, rolandic_json
from tests.study import protocols

V1 = Path(__file__).parents[1] / "fixtures" / "v1" / "data"
ENROL = """
import sys
from pathlib import Path
from rolandic.core.study.study import ProtocolStudy

study = ProtocolStudy(Path(sys.argv[1]))
subject = study.store.subject(sys.argv[2])
study.admit(sys.argv[2])
print(flush=True)
sys.stdin.readline()
subject.create()
study.enrol(sys.argv[2])
"""


@pytest.mark.parametrize(
    ("first", "other"),
    [
        ("S01", "s01"),
        ("S01", "\uff3301"),
        ("Zoë", normalize("NFD", "ZOË")),
        ("किरण", "किरण"),
        ("น้ำผึ้ง", "น้ำผึ้ง"),
        ("علی\u200cرضا", "علیرضا"),
    ],
)
def test_every_spelling_is_one_subject(first, other):
    rolandic_json("subject", first, "--set", "handedness=left")
    api.SubjectRecord(other).describe({"affected_side": "none"})
    shown = rolandic_json("subject", other)
    assert (shown["subject"], shown["person"]["handedness"]) == (first, "left")
    assert Store().subjects() == [first]


def test_marks_tell_people_apart_and_cannot_come_first():
    for name in ("करण", "किरण", "Zoe", "Zoë"):
        Store().subject(name).create()
    assert len(Store().subjects()) == 4
    with pytest.raises(InputError, match="ID"):
        Store().subject("\u0301a")


def test_runs_and_moves_reach_the_one_subject(play):
    _, model = play()
    Store().subject("S2").create()
    run, _ = play("--model", model, subject="s1")
    assert run.name.startswith("S1_")
    assert "already" in refusal("subject", "s1", "--move", run, "--to", "S1")
    rolandic_json("subject", "s1", "--move", run, "--to", "s2")
    assert [len(Store().subject(name).runs()) for name in Store().subjects()] == [1, 1]


def test_two_programs_that_enrol_both_spellings_at_once_enrol_one_person(tmp_path):
    path, pipes = protocols.write(tmp_path), dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
    with ExitStack() as stack:
        both = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", ENROL, path, one], **pipes))
            for one in ("s01", "S01")
        ]
        for one in both:
            one.stdout.readline()
        for one in both:
            one.stdin.close()
    assert [one.returncode for one in both] == [0, 0]
    study = ProtocolStudy(path)
    assert [one.subject.id for one in study.participants()] == Store().subjects()
    assert (len(Store().subjects()), study.admit("s01"), study.admit("S01")) == (1, 1, 1)


def test_an_erased_participant_does_not_come_back_in_another_spelling(tmp_path):
    study = ProtocolStudy(protocols.write(tmp_path))
    study.enrol("S01")
    rolandic_json("subject", "s01", "--erase", "--yes")
    with pytest.raises(InputError, match=r"S01.*withdrawn"):
        study.admit("s01")


def test_a_released_folder_with_two_spellings_opens_whole(data_dir):
    shutil.copytree(V1, data_dir)
    if (data_dir / "s1").exists():
        pytest.skip("this disk ignores case")
    (data_dir / "s1").mkdir()
    add_note(Store().subject("s1"), "Another")
    upper, lower = (rolandic_json("subject", name) for name in ("S1", "s1"))
    assert [(len(one["runs"]), len(one["notes"])) for one in (upper, lower)] == [(3, 0), (0, 1)]
    assert "S1 or s1" in refusal("subject", "\uff331")
