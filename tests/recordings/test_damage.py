"""Whatever is done to a file, it opens and reads to its end, or is refused in words."""

import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rolandic.core.errors import InputError
from rolandic.core.recordings.overview import survey
from tests.recordings import made
from tests.recordings.made import LABELS, Xdf, bci2000, eeg, opened, saved, signal_uv, table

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


FILES = {
    "xdf": xdf(),
    "bci2000": bci2000(eeg(60).round(), ROWS // 20),
    "table": table("time,label,C3,Cz", ROWS / 100, ROWS // 20, *SAMPLES[:2]),
    "openbci": table(
        "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 200.0 Hz",
        *(ROWS, *SAMPLES[:4], 1557936053329 + 5 * ROWS),
    ),
    "brainflow": table("", ROWS // 2, *SAMPLES, *SAMPLES[:4], 1.7e9 + ROWS / 200, 0 * ROWS),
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
EDITS = st.tuples(
    st.floats(0, 1), st.integers(0, 9), st.sampled_from(TOKENS) | st.binary(max_size=4)
)


@pytest.fixture(scope="module", params=[*FILES, "edf"])
def content(request, tmp_path_factory):
    if request.param == "edf":
        return made.edf(tmp_path_factory.mktemp("edf")).read_bytes().replace(b"EDF+C", b"EDF+D")
    whole = FILES[request.param]
    return whole.encode() if isinstance(whole, str) else whole


@given(share=st.floats(0, 1))
def test_a_cut_file_gives_only_samples_that_were_there(tmp_path, content, share):
    whole_uv = signal_uv(opened(saved(tmp_path, content)))
    with contextlib.suppress(InputError):
        part_uv = signal_uv(opened(saved(tmp_path, content[: int(share * len(content))])))
        assert np.array_equal(part_uv, whole_uv[: len(part_uv)])


@settings(max_examples=60)
@given(edits=st.lists(EDITS, min_size=1, max_size=4))
def test_an_altered_file_is_read_or_refused(tmp_path, content, edits):
    for share, length, new in edits:
        at = int(share**2 * len(content))  # Most often in the header.
        content = content[:at] + new + content[at + (len(new) if length % 2 else length) :]
    with contextlib.suppress(InputError):
        recording = opened(saved(tmp_path, content))
        json.dumps(survey(recording).model_dump(), allow_nan=False)
        assert all(0 <= marker.row < recording.n_samples for marker in recording.markers)
