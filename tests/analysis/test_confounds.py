"""S007's real EEG, with EMG and EOG that are made up."""

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.analysis.confounds import confounds
from rolandic.core.store.store import open_visible_run
from tests.engine.planted import with_channels
from tests.reports.pages import Page

CLASSES = "T1=left,T2=right"


@pytest.fixture(scope="module")
def s007(public_data):
    *training, unseen = (public_data / f"eegmmidb/S007/S007R{n:02}.edf" for n in (4, 8, 12))
    return api.read(unseen), api.calibrate(training, classes=CLASSES, prior="none").model


@pytest.fixture
def judge(s007, tmp_path):
    def judge(trials=None, **channels):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}_raw.fif"
        api.to_mne(with_channels(s007[0], **channels)).save(path, verbose="error")
        run = api.run(path, model=s007[1], classes=CLASSES, trials=trials)
        return {found.kind: found for found in confounds(open_visible_run(run.recording))}, run

    return judge


def in_trials(recording, values):
    """Return a signal that has each trial's value during it, and is 0 between them."""
    signal = np.zeros(recording.n_samples)
    cues = [marker for marker in recording.markers if marker.label != "T0"]
    for cue, value in zip(cues, values, strict=True):
        signal[cue.row : cue.row + 640] = value
    return signal


def sides(recording):
    return np.array([1 if m.label == "T2" else -1 for m in recording.markers if m.label != "T0"])


def test_a_still_arm_is_unrelated_and_one_that_makes_the_control_is_not(judge, s007):
    noise = np.random.default_rng(0).standard_normal(s007[0].n_samples)
    still, run = judge(EMG=noise)
    assert (still["muscle"].verdict, still["muscle"].from_scalp) == ("unrelated", False)
    effort = np.exp(in_trials(s007[0], [trial.score for trial in run.trials]))
    causes, run = judge(EMG1=noise, EMG2=effort * noise)
    tense = causes["muscle"]
    assert tense.verdict == "possible" and "EMG2" in tense.in_words and tense.r2 > 0.5
    page = Page(api.report(run.recording))
    assert (
        page.text.index(tense.in_words) < page.text.index("Accuracy") and "Muscle" in page.figures
    )


def test_eyes_that_follow_the_cues_are_cleared_if_the_control_does_not_hang_on_them(judge, s007):
    rng = np.random.default_rng(1)
    noise = rng.standard_normal(s007[0].n_samples)
    loosely = sides(s007[0]) + 0.6 * rng.standard_normal(15)
    eyes = judge(EOG=noise + 50 * in_trials(s007[0], loosely))[0]["eyes"]
    assert eyes.verdict == "cleared" and "shift of EOG" in eyes.in_words


def test_eyes_that_follow_every_cue_exactly_cannot_be_cleared(judge, s007):
    noise = np.random.default_rng(0).standard_normal(s007[0].n_samples)
    eyes = judge(EOG=noise + 50 * in_trials(s007[0], sides(s007[0])))[0]["eyes"]
    assert eyes.verdict == "possible"


def test_with_no_such_channels_the_rim_of_the_cap_stands_in(judge):
    found, _ = judge()
    assert found["muscle"].from_scalp and "EMG" in found["muscle"].in_words
    assert found["eyes"].from_scalp and len(found["eyes"].values) == 15


def test_a_few_trials_are_not_judged(judge):
    assert judge(trials=9)[0] == {}
