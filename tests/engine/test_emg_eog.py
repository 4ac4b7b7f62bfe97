from dataclasses import replace

import numpy as np
import pytest

from rolandic.core.engine.engine import Engine
from rolandic.core.engine.inputs import EngineSetup
from rolandic.core.errors import InputError
from rolandic.core.signal.inputs import Break, Chunk, Gap
from rolandic.core.tasks.settings import TaskSettings
from tests.engine.planted import with_channels

STILL = TaskSettings(emg_limit=3)


def emg(recording, *bursts_s, unit=1.0):
    """Rest with a heartbeat on it, and ten times its size in these spans."""
    times_s = np.arange(recording.n_samples) / recording.info.rate_hz
    size = 1 + sum(9 * ((start < times_s) & (times_s < stop)) for start, stop in bursts_s)
    noise = size * np.random.default_rng(0).standard_normal(len(times_s))
    return unit * (noise + 40 * (times_s % 0.8 < 0.04))


@pytest.mark.parametrize("unit", [1.0, 1e-6])
def test_a_trial_in_which_the_arm_moved_is_void_if_that_is_asked_for(play, s007, clean, unit):
    """The second and third trials begin at 12.5 and 20.8 s, and last 4.1 s."""
    moved = with_channels(s007, EMG1=emg(s007), EMG2=emg(s007, (14, 14.5), (18, 20), unit=unit))
    run = play(moved, task=STILL, until_s=45)
    assert [trial.outcome for trial in run.trials] == ["hit", "void", "hit", "hit", "hit"]
    assert "EMG2" in run.trials[1].note and not run.trials[1].adapted
    assert play(moved, until_s=45).trials == clean.trials[:5]


def test_moving_in_every_trial_does_not_become_the_level_at_rest(play, s007, clean):
    spans_s = [(trial.onset_s, trial.onset_s + 4.5) for trial in clean.trials]
    run = play(with_channels(s007, EMG=emg(s007, *spans_s)), task=STILL)
    assert run.count("void") == 15


def test_a_lead_that_was_off_voids_nothing_once_it_is_on(play, s007):
    values = emg(s007)
    values[: 18 * 160] = 0
    assert play(with_channels(s007, EMG=values), task=STILL, until_s=45).count("void") == 0


def test_the_limit_is_refused_without_an_emg_channel(play, s007):
    with pytest.raises(InputError, match="EMG"):
        play(with_channels(s007, EOG=emg(s007)), task=STILL)


def test_muscle_and_eyes_keep_step_with_the_signal_through_gaps_and_breaks(s007):
    c3 = s007.read(0, s007.n_samples).values[:, s007.info.pick(["C3"])[0]]
    both = with_channels(replace(s007, markers=()), EOG=c3, EMG=-c3)
    values, scale = both.read(0, 400).values, both.info.channels[0].uv_per_unit
    parts = [Chunk(part, np.zeros(len(part))) for part in np.split(values, [13, 101, 250])]
    inputs = parts[0], Gap(n_samples=5), parts[1], Break(reason="a stall"), *parts[2:]
    engine = Engine(both.info, EngineSetup(task=TaskSettings(kind="free")))
    outputs = [output for item in inputs for output in engine.push(item) if output.hop]
    assert len(outputs) == 50
    for output in outputs:
        c3_uv = output.hop.samples_uv[:, s007.info.pick(["C3"])]
        assert np.allclose(output.body * scale, c3_uv * (1, -1))
