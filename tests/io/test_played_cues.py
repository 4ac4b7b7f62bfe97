"""A file that is played has the trials that calibration finds in it."""

import mne
import pytest

from rolandic.core import api
from rolandic.core.devices.sources.file import FileSource
from rolandic.core.signal.inputs import Marker
from tests.io.made import eeg, opened, raw


def test_a_played_file_gives_one_cue_for_each_trial(tmp_path):
    labels = [f"{side}/{stage}" for side in ("left", "right") for stage in (1, 2)]
    notes = mne.Annotations([1, 3, 9, 11], [2, 4, 2, 4], labels)
    raw(eeg(1600)).set_annotations(notes).save(tmp_path / "x_raw.fif", verbose="error")
    source = FileSource(opened(tmp_path / "x_raw.fif"))
    (warning,) = source.follow({"left": "left", "right": "right"}, (0.5, None))
    played = [item for inputs in iter(lambda: source.read(0), None) for item in inputs]
    assert [item.label for item in played if isinstance(item, Marker)] == ["left/2", "right/2"]
    assert "left/2" in warning


@pytest.mark.parametrize("play", ["replay", "run"])
def test_a_played_file_does_without_what_it_marks_as_bad(tmp_path, play):
    labels = ("FC3", "C3", "CP3", "Cz", "FC4", "C4", "CP4")
    names = ["left", "right", "BAD_cough", "left", "right"]
    notes = mne.Annotations([2, 8, 10, 14, 20], [4, 4, 0.2, 4, 4], names)
    summaries = []
    for seed in (1, 2):
        values = eeg(2600, len(labels))
        values[:, 3] = eeg(2600, 1, seed)[:, 0]
        made = raw(values, labels).set_annotations(notes)
        made.info["bads"] = ["Cz"]
        made.save(path := tmp_path / f"{seed}_raw.fif", verbose="error")
        summaries.append(getattr(api, play)(path, model="prior"))
    first, second = summaries
    assert [trial.onset_s for trial in first.trials] == [2, 14, 20]
    assert first.trials == second.trials and first.trials[-1].score is not None
    assert any("1 of the 4 trials" in warning for warning in first.warnings)
