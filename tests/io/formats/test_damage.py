"""Whatever is done to a file, it opens and reads to its end, or is refused in words."""

import contextlib
import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import resolve_overrides
from rolandic.core.io.recording import overview_of
from rolandic.core.signal.stream import MAX_RATE_HZ, StreamOverrides
from tests.io import made, vendors
from tests.io.made import LABELS, Xdf, bci2000, eeg, opened, saved, signal_uv, table

ROWS = np.arange(60)
SAMPLES = np.char.mod("%.2f", eeg(60, 8).T)


def xdf():
    file = Xdf()
    file.stream(1, "EEG", 100, labels=LABELS)
    file.stream(2, "Markers", 0, form="string")
    for row in (0, 20, 40):
        file.offset(1, row / 100, 5.0)
        file.samples(1, eeg()[row : row + 20], [row / 100, *[None] * 19])
        file.samples(2, ["left"], [5 + row / 100])
    return file.content


def npz():
    np.savez(file := io.BytesIO(), X=eeg(140, 3).reshape(2, 70, 3), y=["a", "b"], fs=100)
    return file.getvalue()


FILES = {
    "xdf": xdf(),
    "bci2000": bci2000(eeg(60).round(), ROWS // 20),
    "gdf": made.gdf(eeg(600)),
    "epochs": table("time,trial,label,C3", ROWS % 20 / 100, ROWS // 20, ROWS // 40, SAMPLES[0]),
    "table": table("time,label,C3,Cz", ROWS / 100, ROWS // 20, *SAMPLES[:2]),
    "openbci": table(
        "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 200.0 Hz",
        *(ROWS, *SAMPLES[:4], 1557936053329 + 5 * ROWS),
    ),
    "brainflow": table("", ROWS // 2, *SAMPLES, *SAMPLES[:4], 1.7e9 + ROWS / 200, 0 * ROWS),
    "old brainflow": table("", ROWS // 2, *SAMPLES, *SAMPLES[:4], 1.7e9 + ROWS / 200),
    "edited brainflow": table(
        "," + ",".join(map(str, range(15))) + ",label",
        *(ROWS, ROWS // 2, *SAMPLES, *SAMPLES[:4], 1.7e9 + ROWS / 200, 0 * ROWS, ROWS // 20),
    ),
    "npz": npz(),
    "rows": table(
        "label,channel," + ",".join(f"{i / 100}" for i in range(80)),
        "aabb",
        ["C3", "C4"] * 2,
        *np.char.mod("%.2f", eeg(80, 4)),
    ),
    "ov": vendors.ov(eeg(100)),
    "testbench": vendors.emotiv_testbench()[:3000],
    "emotivpro": table(
        "Timestamp,EEG.C3,MarkerIndex,MarkerType,MarkerValueInt",
        *(ROWS / 128, SAMPLES[0], ["1,2,7", *[",,"] * 58, "-1,2,7"]),
    ),
    "unicorn": table("", *SAMPLES, *SAMPLES[:7], ROWS, 0 * ROWS + 1),
    "mind monitor": table(
        "TimeStamp,RAW_TP9,Elements",
        [f"2024-01-05 12:00:{r / 256:06.3f}" for r in ROWS],
        SAMPLES[0],
    ),
    "openvibe": table(
        "Time:100Hz,Epoch,C3,Event Id,Event Date,Event Duration",
        *(ROWS / 100, ROWS // 20, SAMPLES[0], ["1:2,0.1:0.2,0:0", *[",,"] * 59]),
    ),
}
TOKENS = [
    b"\n",
    b",",
    b";",
    b'"',
    b"nan",
    b"inf",
    b"1e300",
    b"-",
    b"99999999999",
    b"\xff" * 8,
    b"\0",
]
EDIT = st.tuples(
    st.floats(0, 1), st.integers(0, 9), st.sampled_from(TOKENS) | st.binary(max_size=4)
)
EDITS = st.lists(EDIT, min_size=1, max_size=4)
EASY = vendors.easy()[:5000].encode()
INFO = b"Number of EEG channels: 8\nEEG sampling rate: 500\nEEG units: nV\n\tChannel 1: C3\n"
PROFILE = b'rate_hz = 250\nlabels = ["C3", "Arm"]\nunit = "uV"\n[counter]\nmodulus = 256\n'


@pytest.fixture(scope="module", params=[*FILES, "edf", "fif"])
def content(request, tmp_path_factory):
    if request.param == "edf":
        return made.edf(tmp_path_factory.mktemp("edf")).read_bytes().replace(b"EDF+C", b"EDF+D")
    if request.param == "fif":
        made.raw().save(path := tmp_path_factory.mktemp("fif") / "x_raw.fif", verbose="ERROR")
        return path.read_bytes()
    whole = FILES[request.param]
    return whole.encode() if isinstance(whole, str) else whole


@given(share=st.floats(0, 1))
def test_a_cut_file_gives_only_samples_that_were_there(tmp_path, content, share):
    whole_uv = signal_uv(opened(saved(tmp_path, content)))
    with contextlib.suppress(InputError):
        part_uv = signal_uv(opened(saved(tmp_path, content[: int(share * len(content))])))
        assert np.array_equal(part_uv, whole_uv[: len(part_uv)])


def altered(content, edits):
    for share, length, new in edits:
        at = int(share**2 * len(content))  # Most often in the header.
        content = content[:at] + new + content[at + (len(new) if length % 2 else length) :]
    return content


def read_or_refuse(path, **overrides):
    with contextlib.suppress(InputError):
        recording = opened(path, **overrides)
        json.dumps(overview_of(recording).model_dump(), allow_nan=False)
        assert all(0 <= marker.row < recording.n_samples for marker in recording.markers)


@settings(max_examples=40)
@given(edits=EDITS)
def test_an_altered_file_is_read_or_refused(tmp_path, content, edits):
    read_or_refuse(saved(tmp_path, altered(content, edits)))


@given(edits=EDITS, in_info=st.booleans())
def test_an_altered_neuroelectrics_pair_is_read_or_refused(tmp_path, edits, in_info):
    saved(tmp_path, altered(INFO, edits * in_info), "x.info")
    read_or_refuse(saved(tmp_path, altered(EASY, edits * (not in_info)), "x.easy"))


EVENTS = [b"onset,duration,label\n0.1,0.2,a\n0.4,0.1,b\n", b"trial;y\n1;0\n2;1\n3;0\n"]


@given(edits=EDITS, events=st.sampled_from(EVENTS))
def test_an_altered_file_of_events_is_read_or_refused(tmp_path, edits, events):
    path = saved(tmp_path, altered(events, edits), "e.csv")
    read_or_refuse(saved(tmp_path, FILES["table" if b"onset" in events else "epochs"]), events=path)


@pytest.fixture(scope="module")
def bids_header(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bids")
    made.raw().export(header := folder / "sub-1_eeg.vhdr", verbose="ERROR")
    saved(folder, "onset\tduration\ttrial_type\n1\t2\tleft\n5.5\tn/a\tright\n", "sub-1_events.tsv")
    saved(folder, "name\ttype\nC3\tEEG\nCz\tEOG\nC4\tEEG\n", "sub-1_channels.tsv")
    return header


@pytest.mark.parametrize("part", ["eeg.vhdr", "eeg.vmrk", "events.tsv", "channels.tsv"])
@given(edits=EDITS)
def test_an_altered_part_of_a_bids_recording_is_read_or_refused(bids_header, part, edits):
    path = bids_header.with_name(f"sub-1_{part}")
    whole = path.read_bytes()
    path.write_bytes(altered(whole, edits))
    try:
        read_or_refuse(bids_header)
    finally:
        path.write_bytes(whole)


@given(edits=EDITS, share=st.floats(0.5, 1))
def test_a_cut_and_altered_profile_is_read_or_refused(tmp_path, edits, share):
    content = altered(PROFILE[: int(share * len(PROFILE))], edits)
    with contextlib.suppress(InputError):
        overrides = resolve_overrides(str(saved(tmp_path, content, "x.toml")), StreamOverrides())
        assert 0 < (overrides.rate_hz or 250) <= MAX_RATE_HZ
