"""The hand's learner, as it is carried from run to run."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from rolandic.core.calibration.segments import recording_hops
from rolandic.core.decoding.online.hand_learner import HandLearner
from rolandic.core.signal.hops import HopCutter
from rolandic.core.signal.inputs import Break, Chunk
from tests.decoding.planted import planted_recording, teach

CLASSES = HandLearner.classes
RATE_HZ = 1000
RUN_ROWS = 16_000
"""Seven trials, and the two seconds before the first."""


def runs_of(classes):
    return [
        replace(run, n_samples=RUN_ROWS, markers=run.markers[:7])
        for run in (planted_recording(classes, rate_hz=RATE_HZ, each=4, seed=n) for n in range(4))
    ]


def joined(runs):
    """Return one recording that breaks off between the runs, while its sample clock goes on."""
    values = np.concatenate([run.read(0, RUN_ROWS).values for run in runs])
    starts = range(0, len(values), RUN_ROWS)
    return replace(
        runs[0],
        n_samples=len(values),
        read=lambda a, b: Chunk(values[a:b], np.arange(a, b) / RATE_HZ),
        markers=tuple(
            marker.replace(row=start + marker.row)
            for start, run in zip(starts, runs, strict=True)
            for marker in run.markers
        ),
        faults=tuple((start, Break(reason="a break")) for start in starts[1:]),
    )


def test_runs_whose_clocks_start_anew_teach_what_one_run_of_their_trials_does():
    runs = runs_of(CLASSES)
    carried = HandLearner(runs[0].info)
    in_runs = [fit for run in runs for fit in teach(carried, run)]
    at_once = teach(HandLearner(runs[0].info), joined(runs))
    assert [fit is None for fit in in_runs] == [fit is None for fit in at_once]
    assert in_runs[-1]() == at_once[-1]() != at_once[-2]()


def test_a_deep_copy_goes_on_alike_and_alone():
    *earlier, last = runs_of(CLASSES)
    learner = HandLearner(last.info)
    teach(learner, joined(earlier))
    copied = deepcopy(learner)
    assert teach(copied, last)[-1]() == teach(learner, last)[-1]()


def test_a_trial_is_never_cut_from_the_signal_of_an_earlier_run():
    runs = runs_of(CLASSES)
    learner = HandLearner(runs[0].info)
    assert teach(learner, joined(runs))[-1]
    learner.add_hop(next(recording_hops(runs[0], HopCutter(runs[0].info))))
    assert learner.learn(CLASSES[0], 3 * RUN_ROWS + 2000, 3 * RUN_ROWS + 3500) is None


def test_its_models_read_its_channels_and_know_their_covariance():
    recording = planted_recording(CLASSES, rate_hz=RATE_HZ, each=11, band_hz=(12, 26))
    learner = HandLearner(recording.info)
    learner.drop_channel("Cz")
    model = teach(learner, recording)[-1]()
    assert model.channels == learner.channels and "Cz" not in model.channels
    sos = signal.butter(4, model.covariance_band_hz, "bandpass", fs=RATE_HZ, output="sos")
    samples_uv = recording.read(0, recording.n_samples).values[:, recording.info.pick(["P3"])]
    p3 = model.channels.index("P3")
    expected = signal.sosfilt(sos, samples_uv, axis=0).var()
    assert model.covariance[p3][p3] == pytest.approx(expected, rel=0.25)
