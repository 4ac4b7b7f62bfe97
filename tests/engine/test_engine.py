from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rolandic.core.decoding.model import load_model
from rolandic.core.devices.outputs.output import live_control
from rolandic.core.devices.sources.registry import open_source
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.engine.commands import DropChannel, Pause, Resume, SetAdapt, Unseen
from rolandic.core.engine.engine import Engine
from rolandic.core.engine.inputs import EngineSetup
from rolandic.core.signal.inputs import Break, Chunk, Gap, Marker
from rolandic.core.tasks.frame import Outcome, Phase
from rolandic.core.tasks.settings import TaskSettings

RATE = 250
FIRST_FEEDBACK = 4 * RATE
"""A sample within the feedback of the first trial, which lasts from 3.35 to 5.35 s."""


@cache
def signal():
    source = open_source(SourceSettings(spec="sim:skill=1"), seed=5)
    return source.info, np.concatenate([source.read(0)[0].values for _ in range(20 * 40)])


def chunk(values):
    return Chunk(values, np.zeros(len(values)))


@pytest.fixture
def run(sim_model):
    model = load_model(sim_model)

    def run(*inputs, adapt=True, **task):
        setup = EngineSetup(task=TaskSettings(**task), model=model, seed=1, adapt=adapt)
        engine = Engine(signal()[0], setup)
        items = (chunk(item) if isinstance(item, np.ndarray) else item for item in inputs)
        return [step.frame for item in items for step in engine.push(item)]

    return run


def bits(frames):
    arrays = ([f.control, f.features, f.weights] for f in frames)
    values = [[None if array is None else array.tobytes() for array in three] for three in arrays]
    return values, [(f.end_sample, f.scene, f.trial, f.quality, f.fault) for f in frames]


def trials(frames):
    return [frame.trial for frame in frames if frame.trial]


def around(sample, *between, resume=None):
    values = signal()[1]
    return values[:sample], *between, values[resume or sample :]


def test_a_frame_comes_every_hop_and_a_control_once_the_window_is_full(run):
    frames = run(signal()[1][:RATE])
    assert [frame.end_sample for frame in frames[:4]] == [13, 25, 38, 50]
    assert [frame.control is not None for frame in frames] == [False] * 7 + [True] * 13


@settings(max_examples=12)
@given(st.lists(st.integers(1, 700), min_size=1, max_size=12))
def test_any_chunking_gives_the_same_bits(run, sizes):
    values = signal()[1][: 12 * RATE]
    ends = np.cumsum(np.resize(sizes, len(values)))
    pieces = np.split(values, ends[ends < len(values)])
    assert bits(run(*pieces)) == bits(run(values))


@settings(max_examples=12)
@given(st.integers(RATE, 11 * RATE), st.floats(-1e4, 1e4))
def test_later_samples_never_change_an_earlier_output(run, cut, factor):
    values = signal()[1][: 12 * RATE]
    altered = np.concatenate([values[:cut], values[cut:] * np.float32(factor) + 1])
    frames, others = run(values), run(altered)
    earlier = sum(frame.end_sample <= cut for frame in frames)
    assert bits(others[:earlier]) == bits(frames[:earlier])
    assert bits(others) != bits(frames)


@settings(max_examples=8)
@given(st.lists(st.sampled_from(["left", "right"]), min_size=6, max_size=6))
def test_without_adaptation_the_labels_change_no_result(run, labels):
    def results(labels, adapt):
        cues = [Marker(label=name, row=(1 + 5 * n) * RATE) for n, name in enumerate(labels)]
        names = {"left": "left", "right": "right"}
        frames = run(*cues, signal()[1], cue_labels=names, adapt=adapt)
        return [(trial.result, trial.score) for trial in trials(frames)]

    swapped = ["left" if label == "right" else "right" for label in labels]
    assert len(results(labels, False)) == 6
    assert results(labels, False) == results(swapped, False)
    # With adaptation, a target may reach the decoder, but only after its own trial.
    adapting, other = results(labels, True), results(swapped, True)
    assert adapting[0] == other[0]
    assert adapting[1:] != other[1:]


def test_the_weights_change_only_as_a_trial_ends(run):
    frames = run(signal()[1])[1:]
    changed = [frame for frame in frames if frame.weights is not None]
    assert len(changed) >= 5
    assert all(frame.trial.adapted for frame in changed)
    for frozen in (run(signal()[1], adapt=False), run(SetAdapt(adapt=False), signal()[1])):
        assert all(frame.weights is None for frame in frozen[1:])


@pytest.mark.parametrize(
    "fault", [Break(reason="stalled"), Gap(n_samples=RATE), Pause(), Unseen(unseen=True)]
)
def test_a_fault_voids_its_trial_and_play_goes_on(run, fault):
    values = signal()[1]
    during = values[FIRST_FEEDBACK : 6 * RATE]
    frames = run(
        values[:FIRST_FEEDBACK], fault, during, Resume(), Unseen(unseen=False), values[6 * RATE :]
    )
    void, *later = trials(frames)
    assert (void.outcome, void.result, void.adapted) == (Outcome.VOID, None, False)
    assert len(later) >= 4
    assert Outcome.VOID not in {trial.outcome for trial in later}


def test_a_cue_from_outside_lets_no_control_out_of_a_paused_run(run):
    cues = [Marker(label="left", row=second * RATE) for second in (3, 9)]
    frames = run(*around(RATE, Pause(), *cues), cue_labels={"left": "left", "right": "right"})
    assert [trial.outcome for trial in trials(frames)] == [Outcome.VOID] * 2
    assert not any(live_control(frame) for frame in frames if frame.end_sample > RATE)


def test_no_window_spans_a_break(run):
    frames = run(*around(FIRST_FEEDBACK, Break(reason="restarted")))
    after = [frame for frame in frames if frame.end_sample > FIRST_FEEDBACK]
    assert [frame.control is None for frame in after[:8]] == [True] * 7 + [False]


def test_no_trial_starts_while_the_run_is_paused(run):
    frames = run(Pause(), signal()[1])
    assert {frame.scene.phase for frame in frames} == {Phase.PAUSED}


def lossy(values, share):
    """Lose one sample in every 1 / share."""
    period = round(1 / share)
    for start in range(0, len(values), period):
        yield from (values[start : start + period - 1], Gap(n_samples=1))


def test_a_little_loss_is_bridged_and_kept_from_the_weights(run):
    played = trials(run(*lossy(signal()[1], 0.04)))
    assert [trial.onset_s for trial in played] == [t.onset_s for t in trials(run(signal()[1]))]
    assert all(trial.result and not trial.adapted for trial in played)


def test_heavy_loss_voids_and_pauses_until_it_ends(run):
    values = signal()[1]
    frames = run(
        values[: 3 * RATE], *lossy(values[3 * RATE : 20 * RATE], 0.25), values[20 * RATE :]
    )
    during = [frame for frame in frames if 6 < frame.time_s < 20]
    assert {frame.scene.phase for frame in during} == {Phase.PAUSED}
    assert "lost" in during[0].fault
    assert [trial.outcome is Outcome.VOID for trial in trials(frames)] == [True] + [False] * 3


def test_three_voids_in_a_row_pause_the_run_with_advice(run):
    pieces = np.split(signal()[1], [n * RATE for n in (4, 8, 12)])
    stall = Break(reason="stalled")
    frames = run(pieces[0], stall, pieces[1], stall, pieces[2], stall, pieces[3])
    assert [trial.outcome for trial in trials(frames)[:3]] == [Outcome.VOID] * 3
    assert "void" in next(f.fault for f in frames if f.time_s > 14)
    assert trials(frames)[3].onset_s > 17
    assert trials(frames)[3].result


@pytest.mark.parametrize("value", [0.0, np.nan, 187_500.0])
def test_a_dead_electrode_pauses_the_run_until_it_is_dropped(run, value):
    info, values = signal()
    values = values.copy()
    values[round(4.8 * RATE) :, info.signal_labels.index("C3")] = value
    frames = run(values[: 15 * RATE], DropChannel(label="C3"), values[15 * RATE :])
    waiting = [frame for frame in frames if 8 < frame.time_s <= 15]
    assert {(frame.scene.phase, frame.control) for frame in waiting} == {(Phase.PAUSED, None)}
    assert waiting[0].fault.startswith("C3 is ")
    later = [trial for trial in trials(frames) if trial.onset_s > 15]
    assert len(later) >= 3
    assert all(trial.result for trial in later)
    assert any(trial.adapted for trial in later)
    assert all(np.isfinite(frame.control).all() for frame in frames if frame.control is not None)


def test_a_trial_with_a_jaw_clench_is_scored_but_not_learnt_from(run):
    values = signal()[1].copy()
    burst = slice(20 * RATE, 21 * RATE)
    values[burst] += np.random.default_rng(0).normal(0, 150, values[burst].shape)
    clenched = next(trial for trial in trials(run(values)) if 18 < trial.onset_s < 19)
    assert (clenched.result is not None, clenched.adapted) == (True, False)
    assert "artefact" in clenched.note
