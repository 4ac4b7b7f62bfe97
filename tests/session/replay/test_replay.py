import json
import struct
import threading

import numpy as np
import pytest
import pyxdf
from hypothesis import given, settings
from hypothesis import strategies as st

from rolandic.core import api
from rolandic.core.decoding.prior.prior import load_prior, save_prior
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.engine.commands import DropChannel, Pause, Resume, SetGain, Stop
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.process import execute
from rolandic.core.session.commands import Seek
from rolandic.core.session.link import Link
from rolandic.core.session.pacing import Pace
from rolandic.core.session.replay import verifier as verify
from rolandic.core.session.settings import ReplaySettings, RunSettings
from rolandic.core.session.updates import AtEnd, Scored, Tick
from rolandic.core.tasks.settings import TaskSettings
from tests.commands import refusal, rolandic, rolandic_json

pytestmark = pytest.mark.slow

SKILLED = SourceSettings(spec="sim:skill=1")


@pytest.fixture(scope="module")
def played(sim_model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("played")
    task = TaskSettings(trials=4)
    return execute(
        RunSettings(source=SKILLED, task=task, model=str(sim_model), seed=1, data_dir=folder)
    )


def altered(played, tmp_path, label, by):
    """Copy the recording with one value changed."""
    recording = open_run(played.recording).recording
    row = recording.read(2000, 2001).values[0]
    changed = row.copy()
    changed[recording.info.signal_labels.index(label)] += by
    copy = tmp_path / "altered.xdf"
    copy.write_bytes(played.recording.read_bytes().replace(row.tobytes(), changed.tobytes()))
    return copy


def test_a_replay_repeats_the_run_bit_for_bit(played):
    replayed = rolandic_json("replay", played.recording, "--verify", "--headless")
    assert replayed["verified"] is True
    assert "bit for bit" in replayed["verification"]
    assert replayed["trials"] == played.model_dump(mode="json")["trials"]


def test_a_seed_gives_the_same_run_at_any_speed(played, sim_model):
    task = TaskSettings(trials=4)
    paced = execute(RunSettings(source=SKILLED, task=task, model=str(sim_model), seed=1, speed=40))
    assert paced.trials == played.trials


@pytest.mark.parametrize(("label", "found"), [("C3", "At 8.05 s"), ("Oz", "The samples before")])
def test_one_altered_sample_fails_verification(played, tmp_path, label, found):
    result = rolandic(
        "replay", altered(played, tmp_path, label, 5), "--verify", "--headless", "--json"
    )
    assert result.status == 1
    assert json.loads(result.out)["verified"] is False
    assert found in result.err


def test_on_other_software_a_tolerance_applies_and_is_stated(played, tmp_path, monkeypatch):
    control = open_run(played.recording).frames()[100, -1]
    copy = tmp_path / "rounded.xdf"
    old, new = struct.pack("<d", control), struct.pack("<d", control + 1e-9)
    copy.write_bytes(played.recording.read_bytes().replace(old, new))
    assert execute(ReplaySettings(path=copy, verify=True)).verified is False
    other = verify.software() | {"numpy": "99"}
    monkeypatch.setattr(verify, "software", lambda: other)
    summary = execute(ReplaySettings(path=copy, verify=True))
    assert summary.verified is True
    assert "to within 1e-09" in summary.verification
    assert "is now 99" in summary.verification


def test_pyxdf_opens_a_run_with_its_signal_and_one_marker_for_each_cue(played):
    streams = {s["info"]["type"][0]: s for s in pyxdf.load_xdf(played.recording)[0]}
    recording = open_run(played.recording).recording
    signal, cues = streams["EEG"], streams["Markers"]
    assert np.array_equal(signal["time_series"], recording.read(0, recording.n_samples).values)
    assert cues["time_series"] == [[trial.target] for trial in played.trials]
    assert cues["time_stamps"] == pytest.approx([trial.onset_s for trial in played.trials])


def test_another_model_is_tried_on_the_recorded_trials(played, sim_model):
    replay = ("replay", played.recording, "--headless")
    same = rolandic_json(*replay, "--model", sim_model)["trials"]
    assert same == played.model_dump(mode="json")["trials"]
    frozen = rolandic_json(*replay, "--no-adapt")["trials"]
    assert [trial["target"] for trial in frozen] == [trial["target"] for trial in same]
    assert frozen[0]["score"] == same[0]["score"]
    assert frozen[-1]["score"] != same[-1]["score"]


def test_a_replay_heeds_each_option_or_says_that_it_does_not(played):
    replay = ("replay", played.recording, "--headless")
    assert rolandic_json(*replay, "--interval", "1,2")["trials"][0]["duration_s"] == 2
    assert "X9" in refusal(*replay, "--without", "X9")
    assert "threshold" in refusal(*replay, "--threshold", 1)
    assert "--interval" in refusal(*replay, "--verify", "--interval", "1,2")
    (warning,) = (w for w in rolandic_json(*replay, "--classes", "left")["warnings"] if "cue" in w)
    assert "right" in warning


def test_a_frozen_run_stays_frozen_when_it_is_replayed_without_an_electrode(sim_model):
    task = TaskSettings(trials=2)
    run = execute(RunSettings(source=SKILLED, task=task, model=str(sim_model), seed=1, adapt=False))
    replayed = execute(ReplaySettings(path=run.recording, without=["Cz"]))
    assert [trial.adapted for trial in replayed.trials] == [False, False]


def test_a_run_with_no_calibration_keeps_its_own_prior(tmp_path):
    shipped = load_prior()
    bands = [band.replace(departures=band.departures[::-1]) for band in shipped.bands]
    own = save_prior(shipped.replace(bands=bands), tmp_path / "own.json")
    plan = RunSettings(source=SKILLED, task=TaskSettings(trials=2), model="prior", prior=str(own))
    run = execute(plan.replace(seed=1))

    def scores(**settings):
        replayed = execute(ReplaySettings(path=run.recording, adapt=False, **settings))
        return [trial.score for trial in replayed.trials]

    expected = scores(model="prior", prior=str(own))
    own.unlink()
    assert scores() == expected != scores(model="prior")


def test_what_a_model_was_trained_on_gets_its_hits_and_no_inference(played, sim_model):
    leaked = execute(ReplaySettings(path=played.recording, model=str(played.model)))
    assert any("was trained on" in warning for warning in leaked.warnings)
    assert leaked.accuracy > 0.5
    assert (leaked.p_value, leaked.interval, leaked.bits_per_minute) == (None, None, None)
    for how in ({"model": str(sim_model)}, {"verify": True}):
        fair = execute(ReplaySettings(path=played.recording, **how))
        assert not fair.leaked
        assert None not in (fair.p_value, fair.interval, fair.bits_per_minute)


def test_the_operators_commands_are_recorded_and_replayed(sim_model):
    commands = {70: Pause(), 90: Resume(), 160: SetGain(gain=2), 200: DropChannel(label="C4")}

    def operate(update):
        if isinstance(update, Tick) and (command := commands.pop(update.frame.hop, None)):
            link.send(command)

    link = Link(operate)
    plan = RunSettings(source=SKILLED, task=TaskSettings(trials=4), model=str(sim_model), seed=2)
    run = execute(plan, link)
    replayed = execute(ReplaySettings(path=run.recording, verify=True))
    assert (run.void, run.hits + run.misses) == (1, 4)
    assert (replayed.verified, replayed.trials) == (True, run.trials)


@settings(max_examples=20)
@given(st.floats(0, 1, exclude_max=True) | st.floats(0, 0.08))
def test_a_run_cut_at_any_byte_replays_its_intact_part_or_is_refused(played, tmp_path, share):
    whole = played.recording.read_bytes()
    copy = tmp_path / "cut.xdf"
    copy.write_bytes(whole[: int(share * len(whole))])
    try:
        summary = execute(ReplaySettings(path=copy, verify=True))
    except InputError as error:
        assert share < 0.1, error
        return
    assert summary.warnings
    assert summary.trials == played.trials[: len(summary.trials)]
    assert summary.verified or "no frames" in summary.verification


@pytest.mark.parametrize("share", [0.3, 0.6, 0.9])
def test_a_cut_costs_little_even_in_a_run_that_was_faster_than_real_time(played, tmp_path, share):
    whole = played.recording.read_bytes()
    copy = tmp_path / "cut.xdf"
    copy.write_bytes(whole[: int(share * len(whole))])
    kept = open_run(copy).recording
    assert kept.n_samples / kept.info.rate_hz > share * played.duration_s - 2


def test_a_recording_from_a_newer_version_is_refused_as_such(played, tmp_path):
    copy = tmp_path / "newer.xdf"
    copy.write_bytes(
        played.recording.read_bytes().replace(b'{"version":3,"st', b'{"version":9,"st')
    )
    assert "newer Rolandic" in refusal("replay", copy, "--headless")


def test_seeking_back_and_forth_gives_the_same_frames(played):
    controls, scored, seeks = {}, [], [Seek(20.0), Seek(0.0), Stop()]

    def watch(update):
        if isinstance(update, Tick) and update.frame.control is not None:
            controls.setdefault(update.frame.hop, []).append(update.frame.control[0])
        elif isinstance(update, Scored):
            scored.append(len(update.trials))
        elif isinstance(update, AtEnd):
            link.send(seeks.pop(0))

    link = Link(watch)
    summary = execute(ReplaySettings(path=played.recording, hold=True), link)
    assert summary.trials == played.trials
    assert (len(controls[40]), len(controls[80]), len(controls[420])) == (2, 3, 3)
    assert all(len(set(values)) == 1 for values in controls.values())
    assert scored[-5:] == [0, 1, 2, 3, 4]


def test_a_paused_replay_waits_until_it_is_resumed(played):
    hops = []

    def watch(update):
        if isinstance(update, Tick):
            hops.append(update.frame.hop)
            if update.frame.hop == 50:
                link.send(Pause())
                threading.Timer(0.1, link.send, [Stop()]).start()

    link = Link(watch)
    execute(ReplaySettings(path=played.recording), link)
    assert hops[-1] == 50


def test_the_pace_is_counted_from_the_start_so_delays_do_not_add_up():
    pace = Pace(rate_hz=250, speed=2)
    start_s = pace.due_s
    for _ in range(1500):
        pace.advance(25)
    assert pace.due_s - start_s == pytest.approx(75)


def test_a_file_that_lacks_one_of_the_models_classes_is_scored_and_names_it(played, sim_model):
    raw = api.to_mne(played.recording)
    raw.set_annotations(raw.annotations[raw.annotations.description == "left"])
    summary = api.replay(api.from_mne(raw), model=sim_model)
    assert {trial.target for trial in summary.trials} == {"left"}
    assert any("right" in warning for warning in summary.warnings)
