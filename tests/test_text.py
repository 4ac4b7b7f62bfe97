import pytest

from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.session.protocol import load_protocol
from rolandic.core.text import read_text, read_toml
from tests.io.made import saved


class Part(Record):
    rate_hz: float


class Settings(Record):
    version: int = 1
    part: Part | None = None
    names: dict[str, int] | None = None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, ending):
    path = saved(tmp_path, f"unit = µV{ending}next{ending}".encode(encoding))
    assert read_text(path, max_bytes=100, what="note") == "unit = µV\nnext\n"


@pytest.mark.parametrize("name", ["μV", "€", "Étuden°1", "→β", "研究"])
def test_utf_8_is_taken_for_nothing_else_however_odd_it_looks(tmp_path, name):
    text = f"t,C3 {name}\n" + "0.004,1.25\n" * 30
    assert read_text(saved(tmp_path, text.encode()), max_bytes=1000, what="note") == text


def test_utf_16_with_no_byte_order_mark_is_refused(tmp_path):
    with pytest.raises(InputError, match="UTF-8"):
        read_text(saved(tmp_path, "C3\nC4\n".encode("utf-16-le")), max_bytes=100, what="note")


def test_a_large_or_missing_text_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"recording\.csv.*MiB.*note"):
        read_text(saved(tmp_path, "x" * 101), max_bytes=100, what="note")
    with pytest.raises(InputError, match=r"note.*absent"):
        read_text(tmp_path / "absent", max_bytes=100, what="note")


def test_keys_may_be_in_any_case_but_labels_keep_theirs(tmp_path):
    path = saved(tmp_path, "[Part]\nRate-Hz = 250\n[NAMES]\nCz = 1\n")
    assert read_toml(path, Settings, "plan") == Settings(part=Part(rate_hz=250), names={"Cz": 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2\nnovelty = 1", "version 2.* 1"),
        ("novelty = 1", "novelty"),
        ("version = 1\nVersion = 1", "TOML.*version"),
        ("version = ", "TOML"),
        ("name = “Pilot”", "TOML.*line 1.*straight quotes"),
        ("x = " + "[" * 5000, "TOML"),
    ],
    ids=lambda text: text[:12],
)
def test_bad_toml_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"plan\.toml.*{message}"):
        read_toml(saved(tmp_path, text, "plan.toml"), Settings, "plan")


def test_a_protocol_takes_keywords_in_any_case_and_a_profile_from_beside_it(tmp_path):
    profile = saved(tmp_path, "rate_hz = 500", "room.toml")
    text = """name = "Pilot"
    source = { spec = "lsl", profile = "room.toml" }
    calibration.classes = ["Left hand", "RIGHT", "Tongue"]
    online.task = { Kind = "Hand", hand.mode = "Continuous" }
    """
    protocol = load_protocol(saved(tmp_path, text))
    cues, play = protocol.steps
    assert (protocol.name, cues.settings["classes"]) == ("Pilot", ("left", "right", "tongue"))
    assert (protocol.source.spec, protocol.source.profile) == ("lsl", str(profile))
    assert (play.task, play.settings["mode"]) == ("hand", "continuous")
    with pytest.raises(InputError, match="classes:"):
        load_protocol(saved(tmp_path, text.replace("RIGHT", "left")))


def test_every_mistake_is_listed_once_and_tables_count_from_one(tmp_path):
    text = """version = 2
    fields.age = "years"
    steps = [{ task = "rest", sessions = [1, 0] }, { runs = "many" }]
    """
    with pytest.raises(InputError) as refused:
        load_protocol(saved(tmp_path, text))
    assert [line[2:].partition(":")[0] for line in str(refused.value).split("\n")[1:]] == [
        "name",
        "[[steps]] 1, sessions, item 2",
        "[[steps]] 2, task",
        "[[steps]] 2, runs",
        "fields.age",
    ]


def test_only_the_first_ten_mistakes_are_listed(tmp_path):
    with pytest.raises(InputError, match=r"(?s) 12 .*key9:[^\n]*$"):
        read_toml(saved(tmp_path, "".join(f"key{n} = 1\n" for n in range(12))), Settings, "plan")


def test_a_named_table_keeps_its_name_and_takes_keywords_in_any_case(tmp_path):
    text = """name = "Pilot"
    steps = [{ task = "cursor" }]
    fields = { Age = "Number", Site = ["North", "Text"] }
    groups = { Donors = {}, Sham = { Feedback = "Yoked" } }
    """
    protocol = load_protocol(saved(tmp_path, text))
    assert protocol.fields == {"Age": "number", "Site": ("North", "Text")}
    assert {name: group.feedback for name, group in protocol.groups.items()} == {
        "Donors": "real",
        "Sham": "yoked",
    }
