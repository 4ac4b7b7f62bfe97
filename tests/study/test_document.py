"""Opening, saving and reviewing a protocol that is being written."""

import shutil
from pathlib import Path

import pytest

from rolandic.core.errors import InputError
from rolandic.core.session.protocol import SHIPPED, load_protocol
from rolandic.core.session.protocol_steps import step_settings
from rolandic.core.session.settings import RunSettings
from rolandic.core.store.privacy import AUTOSAVES
from rolandic.core.study.autosave import Autosave
from rolandic.core.study.document import ChangedOnDiskError, ProtocolDocument
from rolandic.core.study.pilots import with_donor, write_pilot_protocol
from rolandic.core.study.rehearsal import rehearsal_text
from rolandic.core.study.review import consequences, review
from rolandic.core.study.study import ProtocolStudy

SHAM = SHIPPED / "sham-controlled.toml"
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def document(tmp_path):
    document = ProtocolDocument.open(SHAM)
    document.save(tmp_path / "study" / "trial.toml")
    return document


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*.toml")), ids=lambda path: path.stem)
def test_a_shipped_protocol_is_saved_as_it_is_with_its_donors(path, tmp_path):
    document = ProtocolDocument.open(path)
    with pytest.raises(InputError, match="shipped"):
        document.save(path, overwrite=True)
    document.save(tmp_path / "mine.toml")
    assert (tmp_path / "mine.toml").read_bytes() == path.read_bytes()
    assert not review(document).mistakes


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_windows_file_keeps_its_bytes_or_once_edited_its_line_ends(encoding, tmp_path):
    text = '# Größe\r\nname = "Café"\r\n[[steps]]\r\ntask = "rest"'
    (path := tmp_path / "a.toml").write_bytes(content := text.encode(encoding))
    (document := ProtocolDocument.open(path)).save()
    assert path.read_bytes() == content
    document.put(("name",), "Thé")
    document.save()
    assert path.read_bytes().decode("utf-8-sig") == text.replace("Café", "Thé") + "\r\n"


def test_a_file_that_something_else_wrote_is_replaced_only_when_asked(document, tmp_path):
    document.put(("sessions",), 5)
    for path in (document.path, tmp_path / "other.toml"):
        path.write_text("# Theirs")
        with pytest.raises(ChangedOnDiskError):
            document.save(path)
        assert path.read_text() == "# Theirs"
    document.save(overwrite=True)
    assert load_protocol(document.path).sessions == 5


def left_behind(document, data_dir, name):
    document.put(("name",), name)
    (autosave := Autosave(data_dir)).keep(document)
    autosave.release()


def test_each_autosave_goes_to_one_console_the_newest_first(document, data_dir):
    for name in ("Older", "Newer"):
        left_behind(document, data_dir, name)
    (data_dir / AUTOSAVES / "damaged.json").write_text("{")
    first, second = Autosave.claim(data_dir), Autosave.claim(data_dir)
    assert {edits.restored().get(("name",)) for _, edits in (first, second)} == {"Older", "Newer"}
    assert first[1].time >= second[1].time
    assert Autosave.claim(data_dir) is None
    (restored := first[1].restored()).undo()
    first[0].keep(restored)
    second[0].drop()
    assert Autosave.claim(data_dir) is None


def test_restored_edits_replace_a_file_that_has_changed_only_when_asked(document, data_dir):
    left_behind(document, data_dir, "Mine")
    document.path.write_text("# Theirs")
    autosave, edits = Autosave.claim(data_dir)
    autosave.keep(edits.restored())  # And the next console dies too.
    autosave.release()
    with pytest.raises(ChangedOnDiskError):
        Autosave.claim(data_dir)[1].restored().save()
    assert document.path.read_text() == "# Theirs"


def test_a_read_only_file_is_left_alone(document):
    document.path.chmod(0o444)
    document.put(("sessions",), 5)
    with pytest.raises(InputError, match="read-only"):
        document.save(overwrite=True)
    document.path.chmod(0o644)


def test_saving_elsewhere_keeps_every_file_working(document, tmp_path):
    shutil.copy(FIXTURES / "v1" / "profile.toml", document.folder)
    shutil.copy(FIXTURES / "v1" / "prior.json", document.folder)
    document.put(("source", "profile"), "profile.toml")
    document.put(("steps", 4, "prior"), "prior.json")
    document.put(("screen", "recordings", "hit"), "hit.wav")
    document.put(("groups", "sham", "donors"), {"1": "simulated-donor.xdf"})
    document.put(("steps", 5, "model"), "prior")
    document.save(tmp_path / "new" / "trial.toml")
    moved = load_protocol(document.path)
    assert Path(moved.source.profile).samefile(tmp_path / "study" / "profile.toml")
    assert moved.groups["sham"].donors_for(1) == ("../study/simulated-donor.xdf",)
    assert moved.screen.recordings["hit"] == Path("../study/hit.wav")
    assert moved.steps[4].settings["prior"] == "../study/prior.json"
    assert moved.steps[5].settings["model"] == "prior"


def test_a_shipped_donor_never_replaces_another_file_of_its_name(tmp_path):
    (tmp_path / "simulated-donor.xdf").write_text("Mine")
    (document := ProtocolDocument.open(SHAM)).save(tmp_path / "trial.toml")
    assert (tmp_path / "simulated-donor.xdf").read_text() == "Mine"
    assert not review(document).mistakes


def test_typing_is_undone_at_once_and_a_removal_by_itself(document):
    before = document.text
    for name in ("A", "AB", "ABC"):
        document.put(("name",), name)
    document.remove(("steps", 3))
    assert "The baseline" not in document.text
    document.undo()
    assert document.text == before.replace("A sham-controlled trial", "ABC")
    document.undo()
    assert not document.modified
    document.undo(redo=True)
    assert document.get(("name",)) == "ABC"


@pytest.mark.parametrize(
    ("place", "value", "leads_to"),
    [
        (("steps", 5, "trials"), 0, None),  # The second of two steps with one title.
        (("steps", 1, "duraton_s"), 3, None),
        (("steps", 4, "runs"), "many", None),
        (("steps", 6, "sessions"), [9], None),
        (("steps", 6, "questions", 0, "name"), "?", None),
        (("groups", "sham", "donors"), ["gone.xdf"], None),
        (("groups", "real", "gian"), 2, ("groups", "real")),
        (("allocation", "block_sizes"), [3], ("allocation",)),
        (("outcome", "measure"), "luck", ("outcome",)),
        (("secondary_outcomes",), [{"measure": "luck"}], ("secondary_outcomes", 0)),
        (("source", "spec"), "sim:skil=1", ("source",)),
    ],
)
def test_a_mistake_leads_to_its_place(document, place, value, leads_to):
    document.put(place, value)
    expected = leads_to or place
    assert {one.place[: len(expected)] for one in review(document).mistakes} == {expected}


@pytest.mark.parametrize("name", ["Donor", 'A": `gain` ', "[source]: a.b", "the outcome]", "real"])
def test_no_title_or_name_leads_a_mistake_astray(document, name):
    for index in (4, 5):
        document.put(("steps", index, "title"), name)
        document.put(("steps", index, "trials"), 0)
    document.put(("groups", f"{name}.2"), {"feedback": "yoked", "donors": ["`gain=`.xdf"]})
    document.put(("steps", 3, "sessions"), [9])
    document.add(("steps", 7), {"task": "cursor", "title": name})
    places = {one.place for one in review(document).mistakes}
    assert {("steps", 4, "trials"), ("steps", 5, "trials"), ("steps", 3, "sessions")} < places
    assert ("groups", f"{name}.2", "donors") in places


def test_a_file_that_is_no_toml_can_be_saved_and_mended(document):
    sound = document.text
    document.replace_text(sound.replace("sessions = 4", "sessions = four"))
    document.save(document.folder.parent / "broken.toml")
    (mistake,) = review(opened := ProtocolDocument.open(document.path)).mistakes
    assert mistake.place is None
    assert "line 4" in mistake.text
    opened.replace_text(sound)
    assert review(opened).lengths_s[1] > review(opened).lengths_s[2] > 0


def test_version_1_converts_to_the_same_protocol_in_a_new_file():
    document = ProtocolDocument.open(path := FIXTURES / "v1" / "protocol.toml")
    assert document.is_first_version
    assert not review(document).mistakes
    new = document.converted()
    assert new.path is None
    assert new.modified
    assert review(new).protocol.model_dump(mode="json") == load_protocol(path).model_dump(
        mode="json"
    )


def test_present_settings_become_steps_that_give_them_back(tmp_path):
    shared = RunSettings().with_session({"source": "sim:skill=0.5"})
    runs = [
        shared.for_task("calibrate").with_values({"classes": "rest,fist", "decoder": "csp"}),
        shared.for_task("hand").with_values({"mode": "graded", "cue_s": 2.5, "runs": 3}),
    ]
    own = runs[1].with_values({"model": "S01/model.json", "without": "C3"})
    protocol = review(ProtocolDocument.of_runs([runs[0], own], tmp_path)).protocol
    assert protocol.source.spec == "sim:skill=0.5"
    for step, run in zip(protocol.steps[1:], runs, strict=True):
        assert step_settings(step, None, shared, tmp_path).values() == run.values()


def test_an_edit_of_a_study_that_has_begun_says_what_follows(document, data_dir):
    assert not consequences(document, data_dir)
    study = ProtocolStudy(document.path, data_dir)
    study.enrol("P01", simulated=True)
    study.record_protocol()
    assert len(consequences(document, data_dir)) == 1
    for place, value, words in [
        (("steps", 4, "trials"), 20, "trials is 20, not 16"),
        (("outcome", "figure"), "last", "exploratory"),
        (("groups", "third"), {}, "No session starts"),
        (("name",), "Another", "another study"),
    ]:
        assert words not in " ".join(consequences(document, data_dir))
        document.put(place, value)
        assert words in " ".join(consequences(document, data_dir))


def test_a_rehearsal_has_no_amplifier_and_no_output(document, tmp_path):
    document.put(("source",), {"spec": "lsl", "cues": "lsl"})
    document.put(("steps", 4, "Outputs"), ["udp:127.0.0.1:9"])
    document.put(("groups", "sham", "outputs"), ["lsl"])
    document.put(("groups", "sham", "cursor"), {"OUTPUTS": "lsl"})
    (path := tmp_path / "r.toml").write_text(text := rehearsal_text(document.portable(), "sham"))
    assert "lsl" not in text
    assert "udp" not in text
    assert not ProtocolStudy(path).check().mistakes
    assert {group.feedback for group in load_protocol(path).groups.values()} == {"yoked"}


@pytest.mark.parametrize("spec", ["sim:skill=0.3", "brainflow:synthetic", "lost/profile.toml"])
def test_a_rehearsal_keeps_only_the_simulators_source(document, spec):
    document.put(("source",), {"spec": spec})
    rehearsal = ProtocolDocument(rehearsal_text(document.portable()), document.folder)
    assert rehearsal.get(("source", "spec")) == (spec if "skill" in spec else "sim")


def test_a_study_can_be_rehearsed_before_it_has_donors(document):
    document.put(("groups", "sham", "donors"), None)
    assert review(document).mistakes
    rehearsal = ProtocolDocument(rehearsal_text(document.portable()), document.folder)
    assert not review(rehearsal).mistakes


def test_pilots_get_a_groups_feedback_steps_for_real_in_another_study(document, data_dir):
    document.put(("groups", "sham", "gain"), 2)
    protocol = document.portable()
    name, path = write_pilot_protocol(protocol, "sham", protocol.source, data_dir)
    pilots = ProtocolStudy(path, data_dir)
    assert pilots.protocol.name == name != protocol.name
    assert not pilots.blinded
    assert not pilots.check().mistakes
    assert [step.task for step in pilots.protocol.steps] == ["signal-check", "calibrate", "cursor"]
    assert pilots.protocol.steps[-1].settings == {"trials": 16, "gain": 2}


def test_a_donor_for_one_session_leaves_the_others_theirs():
    assert with_donor(["a"], "b", None, 2) == ["a", "b"]
    assert with_donor(["a"], "b", 2, 2) == {"1": ["a"], "2": ["a", "b"]}
    assert with_donor({"2": ["a"]}, "b", None, 2) == {"1": ["b"], "2": ["a", "b"]}
