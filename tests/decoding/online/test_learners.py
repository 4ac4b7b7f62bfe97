"""What must hold for every learner."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from rolandic.core.calibration.segments import recording_hops
from rolandic.core.decoding.online.hand_learner import HandLearner
from rolandic.core.decoding.online.tangent_learner import TangentLearner
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.signal.hops import HopCutter
from rolandic.core.signal.inputs import Break, Chunk
from tests.decoding.planted import planted_recording, teach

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


every_learner = pytest.mark.parametrize(
    ("new_learner", "classes"),
    [
        (HandLearner, ("rest", "fist")),
        (lambda info: TangentLearner.from_prior(load_prior(), info), ("left", "right")),
    ],
    ids=["hand", "tangent"],
)


@every_learner
def test_runs_whose_clocks_start_anew_teach_what_one_run_of_their_trials_does(new_learner, classes):
    runs = runs_of(classes)
    carried = new_learner(runs[0].info)
    in_runs = [fit for run in runs for fit in teach(carried, run)]
    at_once = teach(new_learner(runs[0].info), joined(runs))
    assert [fit is None for fit in in_runs] == [fit is None for fit in at_once]
    assert in_runs[-1]() == at_once[-1]() != at_once[-2]()


@every_learner
def test_a_deep_copy_goes_on_alike_and_alone(new_learner, classes):
    *earlier, last = runs_of(classes)
    learner = new_learner(last.info)
    teach(learner, joined(earlier))
    copied = deepcopy(learner)
    assert teach(copied, last)[-1]() == teach(learner, last)[-1]()


@every_learner
def test_a_trial_is_never_cut_from_the_signal_of_an_earlier_run(new_learner, classes):
    runs = runs_of(classes)
    learner = new_learner(runs[0].info)
    assert teach(learner, joined(runs))[-1]
    learner.add_hop(next(recording_hops(runs[0], HopCutter(runs[0].info))), clean=True)
    assert learner.learn(classes[0], 3 * RUN_ROWS + 2000, 3 * RUN_ROWS + 3500, None) is None


@every_learner
def test_its_models_read_its_channels_and_know_their_covariance(new_learner, classes):
    recording = planted_recording(classes, rate_hz=RATE_HZ, each=11, band_hz=(12, 26))
    learner = new_learner(recording.info)
    learner.drop_channel("Cz")
    model = teach(learner, recording)[-1]()
    assert model.channels == learner.channels and "Cz" not in model.channels
    sos = signal.butter(4, model.covariance_band_hz, "bandpass", fs=RATE_HZ, output="sos")
    samples_uv = recording.read(0, recording.n_samples).values[:, recording.info.pick(["P3"])]
    p3 = model.channels.index("P3")
    expected = signal.sosfilt(sos, samples_uv, axis=0).var()
    assert model.covariance[p3][p3] == pytest.approx(expected, rel=0.25)
