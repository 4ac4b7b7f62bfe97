"""XDF files, other programs' and our own, whose rate or clock is not as they state."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rolandic.core import api
from rolandic.core.calibration.cued import read_cued
from rolandic.core.devices.sources.registry import SOURCES
from rolandic.core.errors import InputError
from rolandic.core.signal.inputs import Chunk
from tests.io.made import LABELS, Xdf, eeg, gaps, marks, opened, signal_uv

N = np.arange(6000)
CUES_S = np.arange(2, 56, 5)


def xdf(folder, stamps, values=None, cue_stamps=CUES_S, stated_hz=100, drift=0.0):
    file = Xdf()
    file.stream(1, "EEG", stated_hz, labels=LABELS, name="amp")
    file.stream(2, "Markers", 0, form="string")
    for time_s in range(0, 60, 5):
        file.offset(1, time_s, drift * time_s)
        file.offset(2, time_s, 0)
    file.samples(1, eeg(len(stamps)) if values is None else values, stamps)
    file.samples(2, [("left", "right")[n % 2] for n in range(len(cue_stamps))], cue_stamps)
    return file.save(folder, 1, 2)


def rows(recording):
    return [row for _, row, _ in marks(recording)]


@pytest.mark.parametrize(
    ("origin_s", "signal_ticks", "cue_ticks", "unit"),
    [
        (1.7e9, 1e3, 1e3, "milli"),
        (1.7e9, 1e3, 1, "milli"),
        (1.7e9, 1e9, 1e6, "nano"),
        (500, 1e3, 1e3, "milli"),
        (500, 1e6, 1, "micro"),
    ],
)
def test_timestamps_in_a_smaller_unit_are_read(tmp_path, origin_s, signal_ticks, cue_ticks, unit):
    stamps, cue_stamps = (origin_s + N / 100) * signal_ticks, (origin_s + CUES_S) * cue_ticks
    recording = opened(xdf(tmp_path, stamps, cue_stamps=cue_stamps, drift=1e-6))
    assert (recording.info.rate_hz, rows(recording), gaps(recording)) == (100, [*100 * CUES_S], [])
    (warning,) = recording.warnings
    assert unit in warning


@pytest.mark.parametrize(("stated_hz", "true_hz"), [(128, 256), (100, 250), (128, 250), (250, 125)])
def test_chunks_that_are_stamped_as_they_are_sent_give_the_true_rate(tmp_path, stated_hz, true_hz):
    stamps_s = (N // 10 * 10 + 9) / true_hz - (9 - N % 10) / stated_hz
    recording = opened(xdf(tmp_path, stamps_s, cue_stamps=[5.0], stated_hz=stated_hz))
    assert recording.info.rate_hz == true_hz and f"{true_hz} Hz" in recording.warnings[0]
    assert rows(recording) == [pytest.approx(5 * true_hz, abs=15)]


@pytest.mark.parametrize("chunk", [1, 20])
@pytest.mark.parametrize("first", [0, 1700])
def test_samples_that_come_twice_are_read_once(tmp_path, first, chunk):
    sent = np.concatenate([N[:first], np.repeat(N[first:].reshape(-1, chunk), 2, axis=0).ravel()])
    recording = opened(xdf(tmp_path, sent / 100, eeg(len(N))[sent]))
    assert signal_uv(recording) == pytest.approx(eeg(len(N)))
    assert (recording.info.rate_hz, rows(recording), gaps(recording)) == (100, [*100 * CUES_S], [])
    assert "twice" in recording.warnings[0]


@pytest.mark.parametrize(("change_s", "rate_hz"), [(45, 100), (17, 200)])
def test_no_trial_is_used_at_a_rate_that_it_did_not_have(tmp_path, change_s, rate_hz):
    stamps_s = np.concatenate([np.arange(0, change_s, 0.01), np.arange(change_s, 60, 0.005)])
    recording = opened(xdf(tmp_path, stamps_s))
    assert recording.info.rate_hz == rate_hz
    used = [not trial.artefact for trial in read_cued([recording]).trials]
    is_right = change_s <= CUES_S if rate_hz == 200 else change_s > CUES_S + 4
    assert 5 <= sum(used) <= is_right.sum() and not (used & ~is_right[-len(used) :]).any()


@pytest.fixture
def run_stamped(monkeypatch):
    """Records a run of the simulated subject, with its timestamps multiplied."""

    def run_stamped(factor, **settings):
        def restamped(*arguments):
            source = SOURCES["sim"](*arguments)
            read = source.read
            source.read = lambda s: [Chunk(c.values, c.timestamps_s * factor) for c in read(s)]
            return source

        monkeypatch.setitem(SOURCES, "amp", restamped)
        return api.run("amp", task="cue", trials=2, seed=1, **settings).recording

    return run_stamped


def test_a_run_at_the_wrong_rate_is_read_at_the_true_one_and_still_verifies(run_stamped):
    right, path = opened(run_stamped(1)), run_stamped(0.5)
    recording = opened(path)
    assert recording.info.rate_hz == 2 * right.info.rate_hz and "rate_hz=" in recording.warnings[0]
    assert marks(recording) == [(label, row, s / 2) for label, row, s in marks(right)]
    assert opened(path, rate_hz=right.info.rate_hz).info.rate_hz == right.info.rate_hz
    assert api.replay(path, verify=True).verified


def test_a_rate_that_was_given_for_a_run_is_kept(run_stamped):
    recording = opened(run_stamped(0.5, rate_hz=200))
    assert recording.info.rate_hz == 200 and "400" in recording.warnings[0]


@given(
    st.sampled_from([0, 1, 100, 50_000]),
    st.lists(
        st.tuples(
            st.floats(), st.sampled_from([0, 1e-9, 0.005, 0.01, 10, -0.01]), st.integers(1, 900)
        ),
        min_size=1,
        max_size=3,
    ),
    st.lists(st.floats(), max_size=3),
)
def test_no_timestamps_give_a_traceback(tmp_path, stated_hz, pieces, cue_stamps):
    stamps = np.concatenate([first + step * np.arange(count) for first, step, count in pieces])
    values = eeg(len(stamps))[np.arange(len(stamps)) // 2]
    with suppress(InputError):
        recording = opened(xdf(tmp_path, stamps, values, cue_stamps, stated_hz))
        assert len(signal_uv(recording)) == recording.n_samples
