"""The gate, on real EEG where a run's fault is what it judges."""

import shutil

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.decoding.model import save_model
from rolandic.core.devices.sources.file import FileSource
from rolandic.core.devices.sources.registry import SOURCES
from rolandic.core.engine.commands import DropChannel
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.process import execute
from rolandic.core.session.link import Link
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import Scored
from rolandic.core.store.promotion import choose, submit
from rolandic.core.store.store import Store
from tests.commands import rolandic, rolandic_json

pytestmark = pytest.mark.slow

CUES = "T1=left,T2=right"


@pytest.fixture(scope="module")
def s007(public_data):
    return [public_data / "eegmmidb" / "S007" / f"S007R{n:02}.edf" for n in (4, 8, 12)]


@pytest.fixture
def calibrated(s007):
    return api.calibrate_subject(s007[:2], classes=CUES, prior="none", subject="S7").model


@pytest.fixture
def play(s007, monkeypatch):
    """Play the third run as a live subject would, with its cues and perhaps swapped leads."""

    def play(*, swapped=False, on_trial=None, name=None, runs=1, **settings):
        raw = api.to_mne(s007[2])
        if swapped:
            odd = [
                c
                for c in raw.ch_names
                if c[-1] in "1357" and f"{c[:-1]}{int(c[-1]) + 1}" in raw.ch_names
            ]
            pairs = {c: f"{c[:-1]}{int(c[-1]) + 1}" for c in odd}
            raw.rename_channels(pairs | {right: left for left, right in pairs.items()})

        def connect(*_):
            source = FileSource(api.from_mne(raw))
            source.recording, source.follow = None, lambda *_, **__: []
            source.info = source.info.replace(name=name or source.info.name)
            return source

        def watch(update):
            if on_trial and isinstance(update, Scored):
                on_trial(len(update.trials), link)

        monkeypatch.setitem(SOURCES, "subject", connect)
        task = {"cue_labels": {"T1": "left", "T2": "right"}}
        link = Link(watch)
        plan = RunSettings(source={"spec": "subject"}, task=task, subject="S7", **settings)
        return execute(plan.replace(runs=runs, break_s=0), link)

    return play


def current():
    return Store().subject("S7").current_model("cursor", simulated=False)


def test_a_reversed_runs_model_is_saved_and_can_be_chosen_but_is_not_current(calibrated, play):
    run = play(swapped=True)
    assert "reversed" in [alert.kind for alert in run.alerts]
    assert (run.promoted, current()) == (False, calibrated)
    subject = Store().subject("S7")
    (stored,) = subject.runs()
    assert (stored.summary.promotion, stored.summary.alerts) == (run.promotion, run.alerts)
    assert "reversed" in run.promotion
    choose(subject, run.model)
    assert current() == run.model


def test_with_no_window_a_series_ends_after_a_reversed_run(calibrated, play):
    assert "reversed" in play(swapped=True, runs=2, duration_s=124).failure
    assert len(Store().subject("S7").runs()) == 1


def test_a_recording_that_is_served_as_a_stream_changes_no_current_model(calibrated, play):
    run = play(name="Replay of S007R12", duration_s=40)
    assert (run.promoted, current()) == (False, calibrated)
    assert "on a file" in run.promotion


def test_a_newer_calibration_stays_when_an_older_run_ends(calibrated, play, s007):
    newer = []

    def recalibrate(n_trials, link):
        if n_trials == 3:
            settings = {"classes": CUES, "prior": "none", "subject": "S7"}
            newer.append(api.calibrate_subject(s007[1:], **settings).model)

    run = play(on_trial=recalibrate)
    assert (run.promoted, current()) == (False, newer[0])
    assert newer[0].name in run.promotion
    assert play().promoted


def test_a_poor_score_alone_stops_nothing(sim_model):
    run = api.run("sim:skill=0", model=sim_model, trials=12, seed=2)
    assert run.p_value > 0.2
    assert run.promoted


def test_going_on_without_an_electrode_ends_with_the_session_and_a_replay_heeds_it(
    calibrated, play
):
    def drop(n_trials, link):
        if n_trials == 5:
            link.send(DropChannel(label="C3"))

    run = play(on_trial=drop)
    assert run.without == ("C3",)
    assert "C3" in api.load_model(current()).channels
    assert play(duration_s=5).without == ()
    again = api.replay(run.recording, model=calibrated)
    assert again.without == ("C3",)
    np.testing.assert_allclose([t.score for t in again.trials], [t.score for t in run.trials])


def test_an_electrode_that_is_kept_out_is_named_in_every_later_run(calibrated, play):
    Store().subject("S7").keep_without(["C3"])
    run = play(duration_s=5)
    assert open_run(run.recording).header.setup.without == ("C3",)
    assert any("C3" in warning and "S7" in warning for warning in run.warnings)
    assert "without C3" in rolandic("replay", run.recording, "--headless").out


def test_a_short_run_after_a_reversed_one_is_held_back_until_results_are_good(calibrated, play):
    play(swapped=True)
    short = play(swapped=True, duration_s=20)
    assert (short.alerts, short.promoted, current()) == ((), False, calibrated)
    assert play().promoted


@pytest.fixture
def person(monkeypatch):
    """A source that has a clock of its own and is not simulated, yet takes no real time."""

    def connect(options, settings, seed):
        source = SOURCES["sim"]("skill=1", settings.replace(profile="openbci-cyton-motor"), seed)
        source.info, source.lockstep = source.info.replace(simulated=False), False
        return source

    monkeypatch.setitem(SOURCES, "person", connect)
    monkeypatch.setattr(
        "rolandic.core.reports.calibration.write_calibration_report", lambda _, path: path
    )
    return "--source", "person", "--headless", "--seed", 1


@pytest.mark.parametrize(
    "command",
    [
        ("cursor", "--model", "prior", "--trials", 3),
        ("calibrate", "--decoder", "fft", "--trials", 12),
    ],
)
def test_a_person_with_no_subject_changes_no_current_model(person, command):
    result, anonymous = rolandic_json(*command, *person), Store().subject("anonymous")
    assert [(str(one.path), one.current) for one in anonymous.models()] == [
        (result["model"], False)
    ]
    assert f"--model {result['model']}" in result.get("promotion", " ".join(result["warnings"]))
    assert rolandic_json(*command, *person, "--subject", "anonymous")["promoted"]


def test_runs_with_no_subject_go_on_from_each_other_within_a_session(person):
    rolandic_json("run", "cursor", "--model", "prior", "--trials", 3, "--runs", 2, *person)
    first, second = Store().subject("anonymous").models()
    assert first.path.name in second.provenance
    assert second.origin.adapted_trials > first.origin.adapted_trials
    assert not (first.current or second.current)


@pytest.mark.parametrize(
    ("calibrated", "adapt"), [(True, "supervised"), (True, "off"), (False, "off")]
)
def test_a_hand_that_trains_itself_at_chance_or_frozen_changes_nothing(
    sim_hand_model, calibrated, adapt
):
    subject = Store().subject("S1")
    kept = submit(subject, api.load_model(sim_hand_model), "hand").path if calibrated else None
    start = ("--model", "none", "--adapt", adapt, "--source", "sim:skill=0", "--trials", 14)
    run = rolandic_json("hand", *start, "--subject", "S1", "--seed", 1, "--headless")
    assert run["model"] and not run["promoted"]
    assert subject.current_model("hand", simulated=True) == kept


def test_another_model_displaces_a_usable_one_only_if_it_is_usable_or_descends_from_it(
    sim_model, tmp_path
):
    def promoted(model):
        return api.run("sim:skill=0", model=model, trials=2, seed=1, subject="S1").promoted

    subject, usable = Store().subject("S1"), api.load_model(sim_model)
    submit(subject, usable, "cursor")
    unproved = save_model(usable.with_origin(usable=False), tmp_path / "unproved.json")
    assert [promoted(model) for model in ("prior", unproved, sim_model)] == [False, False, True]
    copy = shutil.copy(subject.current_model("cursor", simulated=True), tmp_path / "copy.json")
    assert promoted(copy)
    assert subject.models()[-2].path.name in subject.models()[-1].provenance


def test_another_subjects_model_becomes_current_only_once_it_has_proved_usable(sim_model, tmp_path):
    theirs = save_model(api.load_model(sim_model).with_origin(subject="A"), tmp_path / "a.json")
    run = ("run", "cursor", "--source", "sim:skill=1", "--subject", "B", "--headless", "--seed", 1)
    short = rolandic_json(*run, "--model", theirs, "--trials", 4, "--runs", 2)["runs"]
    assert all('"A"' in one["promotion"] and not one["promoted"] for one in short)
    assert rolandic_json(*run, "--model", short[-1]["model"], "--trials", 12)["promoted"]
