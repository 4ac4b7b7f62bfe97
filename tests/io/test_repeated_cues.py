"""A cue that is sent more than once is one trial, in a file and in a live run."""

from pathlib import Path

import numpy as np
import pytest

from rolandic.core.calibration.cued import read_cued
from rolandic.core.engine.engine import Engine
from rolandic.core.engine.inputs import EngineSetup
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_reader import FORMAT
from rolandic.core.signal.inputs import Chunk, Marker
from rolandic.core.signal.repeated_cues import SentCue, find_repeats
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.settings import TaskSettings
from tests.io.made import LABELS, eeg

RATE_HZ = 100
INFO = StreamInfo(name="amp", rate_hz=RATE_HZ, channels=[{"label": label} for label in LABELS])
ORDER, CLASSES = "121221221112", {"1": "left", "2": "right"}

# When the copies come in each trial, the time between trials, and when imagery begins.
PRESENTERS = {
    "announced": ([0, 2], 8.5, 2),
    "announced, with no pause": ([0, 2], 6, 2),
    "announced briefly": ([0, 1], 7, 1),
    "announced early": ([0, 3], 9, 3),
    "start and end": ([0, 4], 9, 0),
    "start and end, with a short pause": ([0, 4], 6, 0),
    "announcement, start and end": ([0, 2, 6], 14, 2),
    "every frame": (np.arange(240) / 60, 5, 0),
    "every second": ([0, 1, 2, 3], 7, 0),
    "thrice, to be safe": ([0, 0.01, 0.02], 5, 0),
    "announced, and each twice": ([0, 0.02, 2, 2.02], 8, 2),
}


def cues(copies_s, every_s, order=ORDER):
    return [
        Marker(label=label, row=round(RATE_HZ * (2 + number * every_s + copy_s)))
        for number, label in enumerate(order)
        for copy_s in copies_s
    ]


def calibrated(markers, format="XDF"):
    values = eeg(markers[-1].row + 6 * RATE_HZ)

    def read(start, stop):
        return Chunk(values[start:stop], np.arange(len(values))[start:stop] / RATE_HZ)

    recording = Recording(Path("run.xdf"), format, INFO, len(values), read, tuple(markers))
    return read_cued([recording], "1=left,2=right", find_artefacts=False)


def played(markers, n_trials, interval_s=(0.5, None)):
    task = TaskSettings(kind="cue", cue_labels=CLASSES, trials=n_trials, interval_s=interval_s)
    engine, frames, row = Engine(INFO, EngineSetup(task=task)), [], 0
    for marker in [*markers, Marker(label="end", row=markers[-1].row + 6 * RATE_HZ)]:
        values = eeg(marker.row - row, seed=row)
        frames += [step.frame for step in engine.push(Chunk(values, np.zeros(len(values))))]
        engine.push(marker)
        row = marker.row
    trials = [frame.trial for frame in frames if frame.trial and frame.trial.outcome != "void"]
    return trials, [alert.kind for frame in frames for alert in frame.alerts]


@pytest.mark.parametrize("format", ["XDF", FORMAT])
@pytest.mark.parametrize("presenter", PRESENTERS)
def test_a_file_has_one_trial_from_the_start_of_each_imagery(presenter, format):
    copies_s, every_s, imagery_s = PRESENTERS[presenter]
    data = calibrated(cues(copies_s, every_s), format)
    assert [trial.cue for trial in data.trials] == [m.row for m in cues([imagery_s], every_s)]
    assert [trial.stop - trial.cue for trial in data.trials] == pytest.approx([400] * 12, abs=2)
    assert "12 trials" in data.warnings[-1]


def test_a_class_that_is_sent_once_beside_one_that_is_sent_twice_is_kept():
    once, twice = cues([6], 11, "2" * 10), cues([0, 2], 11, "1" * 10)
    markers = sorted(once + twice, key=lambda marker: marker.row)
    rows = sorted(marker.row for marker in once + twice[1::2])
    assert [trial.cue for trial in calibrated(markers).trials] == rows
    assert [round(RATE_HZ * trial.onset_s) for trial in played(markers, None)[0]] == rows


def test_a_file_of_one_class_has_its_pairs_found_too():
    times_s = [marker.row / RATE_HZ for marker in cues([0, 3], 9)]
    assert find_repeats([SentCue("left", time_s) for time_s in times_s]).stages_s == (3,)


def test_a_recording_may_begin_and_end_between_two_copies():
    data = calibrated(cues([0, 2], 8.5)[1:-1])
    assert [trial.cue for trial in data.trials] == [m.row for m in cues([2], 8.5)[1:-1]]


@pytest.mark.parametrize("presenter", PRESENTERS)
def test_a_live_run_counts_real_trials_and_tells_the_operator(presenter):
    copies_s, every_s, imagery_s = PRESENTERS[presenter]
    trials, alerts = played(cues(copies_s, every_s, ORDER * 2), 12)
    onsets_s = [marker.row / RATE_HZ for marker in cues([imagery_s], every_s)]
    assert [trial.onset_s for trial in trials[-8:]] == onsets_s[-8:]
    assert alerts == ["repeated-cues"]
    assert len(trials) <= (12 if presenter in ("announced", "every frame") else 15)


def test_trials_that_are_set_to_be_short_are_no_announcements():
    trials, alerts = played(cues([0], 2, "112122"), None, (0.5, 2))
    assert (len(trials), alerts) == (6, [])


def in_blocks(every_s, size, pause_s):
    return [
        Marker(
            label="12"[n // size % 2], row=round(RATE_HZ * (2 + n * every_s + n // size * pause_s))
        )
        for n in range(6 * size)
    ]


@pytest.mark.parametrize(
    "markers",
    [cues([0], 5, "1122" * 4), cues([0], 2), in_blocks(5, 3, 20), in_blocks(3, 6, 20)],
    ids=["in twos", "rapid", "blocks of three", "rapid blocks"],
)
def test_real_trials_of_one_class_in_a_row_stay_apart(markers):
    data = calibrated(markers)
    assert (len(data.trials), data.warnings) == (len(markers), ())
    trials, alerts = played(markers, None)
    assert (len(trials), alerts) == (len(markers), [])
