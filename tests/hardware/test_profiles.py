import pytest

from rolandic.core.errors import InputError
from rolandic.core.hardware.boards import find_board, list_boards
from rolandic.core.hardware.profiles import (
    list_profiles,
    load_profile,
    resolve_overrides,
    save_profile,
)
from rolandic.core.signal.channels import electrode_name
from rolandic.core.signal.describe import describe_stream
from rolandic.core.signal.stream import StreamOverrides

OWN = """\
source = "lsl:name=Amp"
rate_hz = 500
labels = ["C3", "C4", "Arm"]
unit = "µV"
signal = "eeg"
[other_channels]
Arm = "emg"
[counter]
modulus = 256
"""


def described(board, overrides):
    count = len(board.labels)
    return describe_stream(
        "", board.rate_hz, count, labels=board.labels, types=board.types, overrides=overrides
    )


@pytest.mark.parametrize("name", list_profiles())
def test_a_shipped_profile_fits_its_board_and_names_real_electrodes(name):
    profile = load_profile(name)
    if profile.signal != "ecog":
        assert all(electrode_name(label) == label for label in profile.labels or ())
    if profile.board:
        board = find_board(profile.board)
        info, warnings = described(board, profile.merged_with(StreamOverrides()))
        assert (info.rate_hz, warnings) == (board.rate_hz, ())
        assert info.signal_labels == profile.labels or not info.labelled
        assert board.profile.counter == profile.counter


def test_every_brainflow_board_gives_just_its_eeg_as_signal():
    for board in list_boards().values():
        info, _ = described(board, StreamOverrides())
        assert len(info.signal_labels) == board.types.count("eeg"), board.name
    assert find_board("CYTON_DAISY_BOARD") == find_board("cyton-daisy") == find_board("2")
    assert find_board("ant_neuro_ee_211").unit == "V"


def test_the_unicorn_profile_finds_the_eeg_in_its_unlabelled_lsl_stream():
    info, _ = describe_stream(
        "UN", 250, 17, overrides=resolve_overrides("unicorn", StreamOverrides())
    )
    assert (info.signal_columns, info.signal_labels[1]) == (tuple(range(8)), "C3")


def test_the_user_wins_over_the_profile():
    overrides = resolve_overrides("OpenBCI-Cyton", StreamOverrides(unit="V"))
    assert (overrides.unit, overrides.rate_hz, overrides.rail_uv) == ("V", 250, 187_500)


@pytest.mark.parametrize(
    "saved",
    [
        OWN.encode("utf-8-sig"),
        OWN.encode("cp1252"),
        OWN.replace("\n", "\r\n\r\n").encode("utf-16"),
        OWN.replace("rate_hz", "Rate_Hz").replace("emg", "EMG").replace("eeg", "EEG").encode(),
    ],
)
def test_a_profile_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "clean.toml").write_bytes(OWN.encode())
    (tmp_path / "saved.toml").write_bytes(saved)
    assert load_profile(tmp_path / "saved.toml") == load_profile(tmp_path / "clean.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"generic-lsl\.toml"),
        ('commands = ["x1060110Xz101Z"]', "commands: .*z101Z"),
        ("version = 2", "version 2"),
        ("rate = 250", "rate:"),
        ("rate_hz = 1e9", "rate_hz: .*50000"),
        ('unit = "furlong"', "unit: .*uV"),
        ('labels = ["C3", "c3"]', "labels: .*C3"),
        ("[counter]\nmodulus = 0", "counter.modulus"),
        ('[other_channels]\nX = "muscle"', "other_channels.X: .*emg"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=rf"mine\.toml.*{message}"):
        load_profile(tmp_path / "mine.toml")


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match=r'"cyton".*openbci-cyton-daisy'):
        load_profile("cyton")


def test_a_saved_profile_keeps_all_but_the_labels_and_any_text(tmp_path):
    labels, name = ("C3", 'a "b"', "µ\\\x7f", "😀"), "Room 2\n[x]"
    saved = load_profile(save_profile(tmp_path / "mine.toml", name, "muse", labels))
    assert saved == load_profile("muse").model_copy(update={"labels": labels, "description": name})
