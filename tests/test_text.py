import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.sessions.protocol import load_protocol
from rolandic.core.signals.montage import read_montage
from rolandic.core.text import read_text, read_toml
from tests.recordings.made import LABELS, saved


class Part(Record):
    rate_hz: float


class Settings(Record):
    version: int = 1
    part: Part | None = None
    names: dict[str, int] | None = None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, ending):
    path = saved(tmp_path, f"unit = µV{ending}next{ending}".encode(encoding))
    assert read_text(path, max_bytes=100, what="note") == "unit = µV\nnext\n"


def test_a_large_or_missing_text_is_refused(tmp_path):
    with pytest.raises(InputError, match="too large for a note"):
        read_text(saved(tmp_path, "x" * 101), max_bytes=100, what="note")
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "none", max_bytes=100, what="note")


def test_keys_may_be_in_any_case_but_labels_keep_theirs(tmp_path):
    path = saved(tmp_path, "[Part]\nRate-Hz = 250\n[NAMES]\nCz = 1\n")
    assert read_toml(path, Settings, "plan") == Settings(part=Part(rate_hz=250), names={"Cz": 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2\nnovelty = 1", "newer Rolandic"),
        ("novelty = 1", "novelty: there is no such setting"),
        ("version = 1\nVersion = 1", "set twice"),
        ("version = ", "not valid TOML"),
        ("x = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda text: text[:12],
)
def test_bad_toml_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_toml(saved(tmp_path, text), Settings, "plan")


@pytest.mark.parametrize(
    "text",
    [
        "C3\nCz\n\nC4",
        "C3, Cz, C4\n",
        "Our cap, as of May\nC3\nCz\nC4\n",
        "1\t-90\t0.2\tC3\n2\t0\t0\tCz\n3\t90\t0.2\tC4\n",
        "1;-90;0,2;C3\n3;90;0,2;C4\n2;0;0;Cz\n",
        "FidNz 0 9 -2\nC3 -6 0 6\nCz 0 0 9\nC4 6 0 6\n",
        "name\ttype\tunits\nC3\tEEG\tuV\nCz\tEEG\tuV\nC4\tEEG\tuV\n",
        "Channel,Label\n1,C3\n2,Cz\n3,C4\n",
        "NumberPositions= 3\nPositions\n-6 0 6\n0 0 9\n6 0 6\nLabels\nC3\nCz\nC4\n",
    ],
)
def test_a_montage_file_of_any_usual_layout_gives_its_names(tmp_path, text):
    assert read_montage(str(saved(tmp_path, text))) == LABELS


def test_a_montage_that_could_shift_its_names_is_refused(tmp_path):
    assert read_montage("C3, Cz,C4") == LABELS
    for text in ["1 C3\n2 Cz\n4 C4\n", "C3,Cz\nC4,Pz\n", "name,x\n,1\nCz,2\n"]:
        with pytest.raises(InputError):
            read_montage(str(saved(tmp_path, text)))
    with pytest.raises(InputError, match="none empty"):
        read_montage("C3,,C4")
    with pytest.raises(InputError, match="does not exist"):
        read_montage("missing.loc")


@given(st.text(alphabet='C3z12 ,;\t\n"#-.name', max_size=40))
def test_any_montage_file_gives_names_or_a_message(tmp_path, text):
    with contextlib.suppress(InputError):
        assert all(read_montage(str(saved(tmp_path, text))))


def test_a_protocol_takes_keywords_in_any_case_and_a_profile_from_beside_it(tmp_path):
    profile = saved(tmp_path, "rate_hz = 500", "room.toml")
    text = """name = "Pilot"
    source = { spec = "lsl", profile = "room.toml" }
    calibration.classes = ["Left hand", "RIGHT", "Tongue"]
    online.task = { Kind = "Hand", hand.mode = "Continuous" }
    """
    protocol = load_protocol(saved(tmp_path, text))
    assert (protocol.name, protocol.calibration.classes) == ("Pilot", ("left", "right", "Tongue"))
    assert (protocol.source.spec, protocol.source.profile) == ("lsl", str(profile))
    assert (protocol.online.task.kind, protocol.online.task.hand.mode) == ("hand", "continuous")
    with pytest.raises(InputError, match="classes: each needs a name of its own"):
        load_protocol(saved(tmp_path, text.replace("RIGHT", "left")))
