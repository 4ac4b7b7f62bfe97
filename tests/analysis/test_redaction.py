import time
from datetime import date
from pathlib import Path

import mne
import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.analysis.redaction import SAFE, WHOLE
from rolandic.core.io.recording import Recording
from rolandic.core.signal.inputs import Chunk, Marker
from rolandic.core.signal.stream import Channel, StreamInfo
from tests.io.export.dates import assert_undated, dates_in


def recording_of(columns, markers=()):
    values = np.column_stack(list(columns.values()))
    channels = [Channel(label=label, kind=kind) for label, kind in columns]
    info = StreamInfo(name="", rate_hz=100, channels=channels)
    marks = tuple(Marker(label=label, row=0) for label in markers)

    def read(start, stop):
        return Chunk(values[start:stop], np.arange(start, stop) / 100)

    return Recording(Path("x"), "", info, len(values), read, marks)


def test_a_clock_is_found_by_its_name_or_its_values():
    ramp = np.arange(1000.0)
    recording = recording_of(
        {
            ("C3", "eeg"): ramp + 187_000,
            ("9", "eeg"): 1.7e9 + ramp,
            ("Other", "misc"): 1.7e12 * (ramp > 5),
            ("Date", "misc"): 45_000 + ramp,
            ("Status", "trigger"): 0 * ramp + 2**31,
        }
    )
    redacted = SAFE.recording(recording)
    assert [channel.label for channel in redacted.info.channels] == ["C3", "Status"]
    assert redacted.read(1, 2).values.tolist() == [[187_001, 2**31]]
    assert WHOLE.recording(recording).info == recording.info


def test_markers_lose_notes_and_dates_and_keep_their_codes():
    kept = ["left", "S  1", "32775", "0.25", "1.2.3"]
    dated = ["at 2024-05-06T07:08", "20240506070809000000", "6/5/2024", "1714979289.25"]
    dated += ["31 Dec 2026", "December 31st, 2026", "12/31/26"]
    recording = recording_of({("C3", "eeg"): np.zeros(9)}, [*kept, "note: Anna sneezed", *dated])
    labels = [marker.label for marker in SAFE.recording(recording).markers]
    assert labels == [*kept, "note", "at DATET07:08", "DATE", "DATE", "DATE.25", *["DATE"] * 3]


@pytest.mark.slow
@pytest.mark.parametrize("to", ["bids", "edf", "fif"])
def test_no_true_date_is_left_of_a_brainflow_run(tmp_path, to):
    run = api.run("brainflow:synthetic", task="free", duration_s=1, subject="S1").recording
    api.export(run.parent.parent, to, tmp_path / "safe")
    assert_undated(tmp_path / "safe")
    (file,) = (tmp_path / "safe").rglob({"bids": "*.vhdr"}.get(to, f"*.{to}"))
    values = mne.io.read_raw(file, verbose="ERROR").get_data()
    assert not (np.abs(values - time.time()) < 1e6).any()
    api.export(run.parent.parent, to, tmp_path / "true", shift_dates=False)
    assert list(dates_in(tmp_path / "true"))
    if to == "fif":
        assert (
            "Timestamp" in mne.io.read_raw(*(tmp_path / "true").glob("*.fif"), verbose=0).ch_names
        )
        api.export(run, to, tmp_path / "safe")
        assert date.today().isoformat() in run.name
        assert_undated(tmp_path / "safe")
