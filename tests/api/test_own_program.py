"""A run in the loop of the user's own program."""

import random
import re
import runpy
import signal
import subprocess
import sys
from itertools import islice, pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from rolandic.core import api
from rolandic.core.engine.program import BeginTrial
from rolandic.core.io.run_file.run_log import StudyStamp
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.process import execute
from rolandic.core.session import program_run
from rolandic.core.session.link import Link, frame_watch
from rolandic.core.session.settings import RunSettings
from tests.decoding.own.pipelines import riemann
from tests.devices.outputs.receivers import SerialDevice
from tests.devices.sources.peers import marker_outlet, played_live, unique_name
from tests.waiting import wait_for

pytestmark = pytest.mark.slow

DOCS = Path(__file__).resolve().parents[2] / "docs"


@pytest.fixture
def session():
    with api.Session("sim:skill=1", seed=1, speed="max") as session:
        yield session


def take(run, n_hops):
    return list(islice(run, n_hops))


def play(run, targets, n_hops=60, outcome=None):
    frames = take(run, 20)
    for target in targets:
        run.begin_trial(target)
        frames += take(run, n_hops)
        run.end_trial(outcome)
        frames += take(run, 20)
    return frames


def test_a_games_trials_are_scored_learnt_from_reported_and_verified(session, sim_model, tmp_path):
    with session.start("free", model=sim_model) as run:
        frames = play(run, ["left", "right"] * 5, outcome="<b>lost</b>")
        run.mark("coin")
        run.mark("left")
    summary = run.summary
    assert [(t.target, t.duration_s) for t in summary.trials] == [("left", 3), ("right", 3)] * 5
    assert summary.hits >= 9
    assert summary.p_value < 0.05
    assert {t.program_outcome for t in summary.trials} == {"<b>lost</b>"}
    assert all(trial.adapted for trial in summary.trials)
    assert not api.load_model(summary.model).origin.proved_online
    asked = [(f.command, f.scene.target.name) for f in frames if f.command and f.scene.target]
    assert len(asked) >= 5
    assert np.mean([command == target for command, target in asked]) > 0.8
    labels = [marker.label for marker in api.read(summary.recording).markers]
    assert labels == [*["left", "right"] * 5, "coin", "mark: left"]
    replayed = api.replay(summary.recording, verify=True)
    assert replayed.verified
    assert replayed.trials == summary.trials
    assert api.replay(summary.recording, model=sim_model).hits >= 9
    page = api.report(summary.recording, tmp_path / "run.html").read_text("utf-8")
    assert "Better than chance" in page
    assert "&lt;b&gt;lost" in page
    assert "<dd>coin</dd>" in page


@pytest.mark.parametrize("interval_s", [None, (0.5, 1)])
def test_trials_that_end_when_the_game_likes_are_no_test(session, sim_model, interval_s, tmp_path):
    with session.start("free", model=sim_model, interval_s=interval_s) as run:
        play(run, ["left", "right"], 30)
        play(run, ["left", "right"], 70)
    summary, is_test = run.summary, interval_s is not None
    assert summary.accuracy is not None
    assert (summary.p_value is not None) == (summary.bits_per_minute is not None) == is_test
    assert any("differ in length" in text for text in summary.warnings) != is_test
    page = api.report(summary.recording, tmp_path / "run.html").read_text("utf-8")
    assert ("No test" in page) != is_test


@pytest.mark.parametrize("task", ["cursor", "bar", "targets"])
def test_a_programs_trials_replace_the_tasks_own_for_any_length(session, sim_model, task):
    with session.start(task, model=sim_model) as run:
        next(frame for frame in run if frame.scene.target)
        run.begin_trial(run.targets[0])
        take(run, 300)
        run.begin_trial(run.targets[1])
        take(run, 20)
        run.end_trial()
        assert not any(frame.scene.phase is api.Phase.CUE for frame in take(run, 200))
    own, *given = run.summary.trials
    assert (own.outcome, own.by_program) == ("void", False)
    assert [(trial.duration_s, trial.outcome == "void") for trial in given] == [
        (15, False),
        (1, False),
    ]
    assert api.replay(run.summary.recording, verify=True).verified


def test_a_pause_or_a_stop_voids_only_a_trial_that_is_open(session, sim_model):
    with session.start("free", model=sim_model) as run:
        take(run, 20)
        for ends in (True, False):
            run.begin_trial("left")
            take(run, 40)
            if ends:
                run.end_trial()
            run.pause()
            assert not any(frame.probabilities or frame.command for frame in take(run, 40))
            run.end_trial()
            run.resume()
            take(run, 5)
        run.begin_trial("right")
        take(run, 40)
        run.end_trial()
    assert [trial.outcome == "void" for trial in run.summary.trials] == [False, True, False]
    with session.start("free") as run:
        run.begin_trial("left")
        run.end_trial()
    assert run.summary.void == 1
    assert api.replay(run.summary.recording, verify=True).verified


def test_a_void_trial_has_its_reason_and_its_outcome(session):
    with session.start("free") as run:
        play(run, ["left"], outcome="early")
        play(run, ["left"], 8, outcome="brief")
        run.begin_trial("left")
        take(run, 30)
        run.pause()
        take(run, 3)
        run.resume()
        take(run, 30)
        run.end_trial(True)
        assert next(run).trial
    trials = run.summary.trials
    assert [trial.program_outcome for trial in trials] == ["early", "brief", "True"]
    for trial, reason in zip(trials, ["starting", "0.5 s", "paused"], strict=True):
        assert trial.outcome == "void"
        assert reason in trial.note
    assert api.replay(run.summary.recording, verify=True).verified


@pytest.mark.parametrize("task", ["free", "cursor"])
@pytest.mark.parametrize("n_hops", [0, 1])
def test_no_trial_is_too_short_to_be_recorded(session, sim_model, task, n_hops):
    with session.start(task, model=sim_model) as run:
        take(run, 20)
        run.begin_trial("right")
        take(run, 40)
        for number in range(60):
            run.end_trial(number)
            run.begin_trial("left")
            take(run, n_hops)
    trials = run.summary.trials
    assert [trial.program_outcome for trial in trials] == [*map(str, range(60)), None]
    assert [trial.outcome == "void" for trial in trials] == [False] + [True] * 60
    assert api.replay(run.summary.recording, verify=True).verified


def test_a_flood_of_marks_is_refused_until_the_next_frame(session):
    with session.start("cue") as run:
        next(run)
        with pytest.raises(api.InputError, match="200"):
            [run.mark("coin") for _ in range(100_000)]
        next(run)
        run.mark("coin")


def test_with_no_clock_latest_makes_one_frame_a_call(session):
    with session.start("cue") as run:
        assert [run.latest().hop for _ in range(80)] == list(range(1, 81))


def test_a_trial_skips_the_frames_from_before_its_cue(sim_model):
    seen = []
    with api.Session("sim", speed=10, on_frame=seen.append) as session:
        run = session.start("free", model=sim_model)
        wait_for(lambda: len(seen) > 30)
        run.begin_trial("left")
        assert next(frame for frame in run if not frame.alerts).hop >= 30


def test_a_program_can_cue_a_calibration(session):
    with session.start("cue") as run:
        play(run, ["left", "right"] * 10)
    assert api.calibrate([run.summary.recording]).usable


def test_a_stuck_program_holds_nothing_up(sim_model):
    with api.Session("sim", speed=50) as session:
        run = session.start("free", model=sim_model, duration_s=5)
        wait_for(lambda: not run.running)
        assert [frame.hop for frame in run][:100] == list(range(1, 101))
    assert (run.summary.duration_s, run.summary.lost_samples) == (5, 0)


@pytest.mark.parametrize("fresh_s", [1e6, -1])
def test_latest_gives_a_command_once_and_never_a_stale_one(sim_model, monkeypatch, fresh_s):
    monkeypatch.setattr(program_run, "_FRESH_S", fresh_s)
    seen = []
    with api.Session("sim:skill=1", speed=20, seed=1, on_frame=seen.append) as session:
        run = session.start("free", model=sim_model, refractory_s=60, command_threshold=0.55)
        wait_for(lambda: any(frame.command for frame in seen[:-3]))
        (given,) = [frame.command for frame in seen if frame.command]
        assert [run.latest().command, run.latest().command] == [
            given if fresh_s > 0 else None,
            None,
        ]


def test_bad_input_is_refused_in_the_programs_own_thread(session, sim_model, tmp_path):
    with pytest.raises(api.InputError, match=r"none\.json"):
        session.start("free", model=tmp_path / "none.json")
    with pytest.raises(api.InputError, match="runs="):
        session.start("cursor", runs=2)
    with pytest.raises(api.InputError, match="feet"):
        session.start("free", model=sim_model, classes=["left", "right", "feet"])
    with session.start("rest") as run, pytest.raises(api.InputError, match="rest task"):
        run.begin_trial("left")
    with session.start("free", model=sim_model) as run:
        for call, words in [
            (lambda: run.begin_trial("up"), "left, right"),
            (lambda: run.mark(""), "label"),
            (lambda: run.mark(5), "label must be .* text"),
            (lambda: run.mark("a\0b"), "label"),
            (lambda: run.end_trial("x" * 201), "outcome"),
            (lambda: run.summary, "stop"),
            (lambda: session.run("cursor"), "stop"),
        ]:
            with pytest.raises(api.InputError, match=words):
                call()
    run.begin_trial("left")  # Too late, and it must not reach the next run.
    assert not session.run("free", model=sim_model, duration_s=2).trials


def test_a_failure_reaches_the_loop():
    def fail(frame):
        if frame.hop == 5:
            raise ZeroDivisionError

    with api.Session("sim", speed="max", on_frame=fail) as session:
        run = session.start("cue")
        with pytest.raises(ZeroDivisionError):
            list(run)


def test_free_running_scores_a_files_cues(public_data):
    path = public_data / "eegmmidb" / "S007" / "S007R04.edf"
    summary = api.run(path, task="free", model="prior", classes="T1=left,T2=right", duration_s=40)
    assert summary.hits + summary.misses >= 4
    assert summary.chance is not None
    assert api.replay(summary.recording, verify=True).verified


@pytest.mark.skipif(sys.platform == "win32", reason="It has no SIGTERM to handle.")
@pytest.mark.parametrize("ending", ["", "signal.raise_signal(signal.SIGTERM)"])
def test_a_program_that_never_stops_its_run_still_saves_it(tmp_path, ending):
    out = tmp_path / "run.xdf"
    code = "import signal; from rolandic.core import api\n"
    code += f"next(api.Session('sim').start('cue', out={str(out)!r})); {ending}"
    status = subprocess.run([sys.executable, "-c", code], timeout=120).returncode
    assert status == (128 + signal.SIGTERM if ending else 0)
    assert not api.read(out).warnings


def test_the_window_paints_the_run_and_closing_it_ends_the_run(sim_model):

    with api.Session("sim", window=True) as session:
        with session.start("cursor", model=sim_model) as run:
            take(run, 30)
            (window,) = [c for c in psutil.Process().children() if "standalone" in str(c.cmdline())]
            window.terminate()
            assert list(run)[-1].scene.phase is api.Phase.DONE
        assert len(open_run(run.summary.recording).drawn())
        assert session.run("cue", window=False, duration_s=1).duration_s == 1


def test_a_window_that_cannot_open_is_refused_before_anything_is_recorded(monkeypatch, data_dir):
    monkeypatch.setenv("QT_QPA_PLATFORM", "nonsense")
    with pytest.raises(api.InputError, match="window="):
        api.run("sim", task="cue", window=True)
    assert not list(data_dir.rglob("*.xdf"))


@pytest.fixture
def unpaced(monkeypatch):
    """The examples' sessions go as fast as their loops."""
    real = api.Session
    monkeypatch.setattr(api, "Session", lambda *a, **k: real(*a, **k, speed="max", seed=1))
    random.seed(1)


@pytest.mark.usefixtures("unpaced")
def test_the_manuals_game(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = re.findall(r"```python\n(.*?)```", (DOCS / "own-program.md").read_text("utf-8"), re.S)[0]
    assert len(code.splitlines()) < 20
    exec(code, names := {})
    summary = names["run"].summary
    assert summary.accuracy > 0.7
    assert summary.model
    assert api.replay(summary.recording, verify=True).verified


@pytest.mark.usefixtures("unpaced")
def test_the_pygame_example(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setenv("SDL_AUDIODRIVER", "dummy")
    pygame = pytest.importorskip("pygame")
    monkeypatch.setattr(pygame.time, "Clock", lambda: SimpleNamespace(tick=lambda rate: 50))
    names = runpy.run_path(str(DOCS / "examples" / "game.py"))
    trials = names["run"].summary.trials
    assert len(trials) == 20
    assert sum(trial.program_outcome == "caught" for trial in trials) == names["caught"] >= 12


@pytest.mark.usefixtures("unpaced")
def test_the_key_press_example(public_data, monkeypatch):
    folder, taps = public_data / "eegmmidb" / "S007", []
    paths = [folder / f"S007R{run:02}.edf" for run in (4, 8, 12)]
    api.calibrate_subject(paths[:2], subject="S007", classes="T1=left,T2=right")
    keys = SimpleNamespace(left="left", right="right")
    keyboard = SimpleNamespace(Key=keys, Controller=lambda: SimpleNamespace(tap=taps.append))
    monkeypatch.setitem(sys.modules, "pynput.keyboard", keyboard)  # The real one would type.
    monkeypatch.setattr(sys, "argv", ["key_presses.py", str(paths[2]), "S007"])
    run = runpy.run_path(str(DOCS / "examples" / "key_presses.py"))["run"]
    labels = [marker.label for marker in api.read(run.summary.recording).markers]
    assert {*taps} == {"left", "right"}
    assert [label[4:] for label in labels if label.startswith("key")] == taps


def test_a_programs_hits_never_let_a_device_move(session, sim_hand_model):
    model = api.load_model(sim_hand_model).with_origin(usable=None)
    with SerialDevice() as hand, SerialDevice(b"ROLANDIC-TRIGGER 1\r\n") as box:
        outputs = [f"serial:{hand.port},test", f"trigger:serial:{box.port},test"]
        with session.start("hand", model=model, outputs=outputs, arm=True) as run:
            play(run, ["rest", "fist"] * 7)
        assert run.summary.p_value < 0.01
        assert not (any(hand.poses) or run.summary.dose.armed)
    assert not api.load_model(run.summary.model).origin.proved_online


def test_the_self_paced_hands_commands_are_its_closures(session, sim_hand_model):
    with session.start("hand", model=sim_hand_model, mode="self-paced") as run:
        frames = play(run, ["fist", "rest"] * 3)
    closures = [now.hop for before, now in pairwise(frames) if now.scene.hand > before.scene.hand]
    assert closures
    assert [(f.hop, f.command) for f in frames if f.command] == [(h, "fist") for h in closures]


def test_a_classifiers_probabilities_are_its_own_unless_the_run_is_blinded(sim_model):
    cued = next(sim_model.parent.rglob("*.xdf"))
    model = api.calibrate([cued], decoder=riemann(), channels=["C3", "C4"]).model
    for blinded in (False, True):
        seen, study = [], StudyStamp(study="S", session=1, step=0, title="Run", blinded=blinded)
        link = Link(frame_watch(seen.append))
        link.send(BeginTrial(target="left"))
        settings = RunSettings(
            model=model, study=study, duration_s=20, source={"spec": "sim:skill=1"}
        )
        summary = execute(settings.replace(seed=1), link)
        assert any("Send only marks" in text for text in summary.warnings)
        frames = [frame for frame in seen if frame.probabilities]
        own = [(1 + frame.control[0]) / 2 for frame in frames]
        assert np.allclose([frame.probabilities["right"] for frame in frames], own) != blinded
        assert any(frame.command for frame in frames)


def test_free_running_scores_the_cues_of_a_live_stream(sim_model):
    cues = marker_outlet(name := unique_name())
    with (
        played_live(api.read(next(sim_model.parent.rglob("*.xdf")))) as source,
        api.Session(source, cues=f"lsl:name={name}") as session,
        session.start("free", model=sim_model, interval_s=(0.5, 1), duration_s=60) as run,
    ):
        with pytest.raises(api.InputError, match="cues="):
            run.begin_trial("left")
        for frame in run:
            if run.trials and run.trials[-1].result:
                break
            if frame.hop % 60 == 30:
                cues.push_sample(["left"])
    assert run.summary.accuracy is not None
    assert api.replay(run.summary.recording, verify=True).verified
