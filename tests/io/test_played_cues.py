"""A file that is played has the trials that calibration finds in it."""

import mne

from rolandic.core.devices.sources.file import FileSource
from rolandic.core.signal.inputs import Marker
from tests.io.made import eeg, opened, raw


def test_a_played_file_gives_one_cue_for_each_trial(tmp_path):
    labels = [f"{side}/{stage}" for side in ("left", "right") for stage in (1, 2)]
    notes = mne.Annotations([1, 3, 9, 11], [2, 4, 2, 4], labels)
    raw(eeg(1600)).set_annotations(notes).save(tmp_path / "x_raw.fif", verbose="error")
    source = FileSource(opened(tmp_path / "x_raw.fif"))
    (warning,) = source.follow({"left": "left", "right": "right"}, keep_lengths=False)
    played = [item for inputs in iter(lambda: source.read(0), None) for item in inputs]
    assert [item.label for item in played if isinstance(item, Marker)] == ["left/2", "right/2"]
    assert "left/2" in warning
