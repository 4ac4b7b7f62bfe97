"""No device moves without good reason: whole runs, with real LSL and a pseudo-terminal."""

import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.devices.outputs.registry import open_output
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_log import StudyStamp
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.io.run_file.summary import summarise
from rolandic.core.process import execute
from rolandic.core.session.commands import Arm
from rolandic.core.session.link import Link
from rolandic.core.session.outputs import DevicePermit
from rolandic.core.session.settings import RunSettings
from rolandic.core.session.updates import Alerted, Scored
from rolandic.core.tasks.frame import Phase, Scene, Trial
from rolandic.core.tasks.settings import TaskSettings
from tests.commands import refusal
from tests.devices.outputs.frames import context, frame
from tests.devices.outputs.receivers import LslReceiver, SerialDevice
from tests.devices.sources.peers import played_live
from tests.waiting import wait_for

pytestmark = pytest.mark.slow

SKILLED = "sim:skill=1"
BRISK = {"ready_s": 0.5, "result_s": 0.5, "blank_s": 0.5, "jitter_s": 0, "feedback_s": 2}


@pytest.fixture
def box():
    with SerialDevice(b"ROLANDIC-TRIGGER 1\r\n") as device:
        device.spec = f"trigger:serial:{device.port},refractory_s=0.1"
        yield device


@pytest.fixture
def hand():
    with SerialDevice() as device:
        device.spec = f"serial:{device.port}"
        yield device


def calibrated(folder, source):
    cued = api.run(source, task="cue", classes="rest,fist", trials=20, seed=1, data_dir=folder)
    return api.calibrate([cued.recording], decoder="csp").model


@pytest.fixture(scope="module")
def usable(tmp_path_factory):
    return calibrated(tmp_path_factory.mktemp("usable"), SKILLED)


@pytest.fixture(scope="module")
def at_chance(tmp_path_factory):
    return calibrated(tmp_path_factory.mktemp("at-chance"), "sim:skill=0")


@pytest.fixture(scope="module")
def calibration_run(sim_hand_model):
    return api.read(next(sim_hand_model.parent.rglob("*.xdf")))


def n_starts(box):
    return sum(line.startswith("START") for line in box.lines)


def test_a_usable_calibration_drives_the_hand_and_the_trigger_live(
    box, hand, usable, calibration_run
):
    own = usable.with_origin(simulated=False)
    with played_live(calibration_run, speed=4) as source:
        run = api.run(
            source,
            task="hand",
            mode="continuous",
            triggers="always",
            model=own,
            outputs=[box.spec, hand.spec],
            arm=True,
            duration_s=30,
        )
    assert 100 in hand.poses and n_starts(box) == run.dose.triggers > 0 and not run.dose.test


def test_an_alert_that_spoils_the_signal_disarms_the_trigger_and_stills_the_hand(
    box, hand, usable, calibration_run
):
    poses_at_alert = []

    def on_frame(frame):
        if frame.alerts:
            poses_at_alert.append((len(hand.poses) + 2, n_starts(box)))

    always = {"mode": "continuous", "triggers": "always", "threshold": -1e6}
    with played_live(calibration_run, speed=4, gain=45) as source:
        run = api.run(
            source,
            task="hand",
            model=usable.with_origin(simulated=False),
            outputs=[box.spec, hand.spec],
            arm=True,
            duration_s=12,
            on_frame=on_frame,
            **always,
        )
    n_poses, starts = poses_at_alert[0]
    assert 100 in hand.poses[:n_poses] and set(hand.poses[n_poses:]) == {0}
    assert n_starts(box) <= starts + 1 and any("disarmed" in told for told in run.warnings)


@pytest.mark.parametrize("blinded", [False, True])
def test_a_calibration_at_chance_moves_nothing(box, hand, at_chance, blinded, tmp_path):
    plan = RunSettings(
        task=TaskSettings(kind="hand", trials=3, options={"mode": "continuous", "threshold": -9}),
        model=at_chance,
        study=StudyStamp(study="S", session=1, step=0, title="Hand", blinded=blinded),
        out=tmp_path / "run.xdf",
    )
    for asked in (
        {"outputs": [f"{box.spec},test"], "armed": True},
        {"outputs": [f"{hand.spec},test"]},
    ):
        with pytest.raises(InputError, match="proved usable"):
            execute(plan.replace(**asked), Link())
    assert not (plan.out.exists() or hand.lines or box.lines)

    link = Link(lambda update: isinstance(update, Scored) and link.send(Arm(armed=True)))
    run = execute(plan.replace(outputs=[f"{box.spec},test"]), link)
    assert not (run.dose.armed or n_starts(box))


@pytest.mark.parametrize("sham", [False, True])
def test_a_blinded_run_is_reversed_by_what_it_shows(hand, usable, sham):
    donor = [api.run(SKILLED, task="hand", model=usable, trials=6, seed=3).recording] * sham
    readout = usable.readout
    mirrored = readout.replace(weights=-np.array(readout.weights))
    plan = RunSettings(
        source={"spec": SKILLED},
        task=TaskSettings(kind="hand", trials=20),
        model=usable.replace(readout=mirrored),
        adapt=False,
        seed=1,
        outputs=[f"{hand.spec},test"],
        donors={"own": donor, "of_groups": [donor] * sham},
        study=StudyStamp(study="S", session=1, step=0, title="Hand", blinded=True),
    )
    seen = []
    run = execute(plan, Link(lambda update: isinstance(update, Alerted) and seen.append(update)))
    assert "reversed" in [alert.kind for alert in summarise(open_run(run.recording)).alerts]
    assert [alert.kind for update in seen[-1:] for alert in update.alerts] == ["reversed"] * (
        not sham
    )
    assert any("disarmed" in told for told in run.warnings) is not sham
    assert api.replay(run.recording, verify=True).verified


def test_in_a_blinded_study_only_the_calibration_counts(hand, at_chance):
    plan = RunSettings(
        task=TaskSettings(kind="hand", trials=1),
        model=at_chance.with_origin(proved_online=True),
        outputs=[f"{hand.spec},test"],
    )
    assert execute(plan, Link()).trials
    blinded = StudyStamp(study="S", session=1, step=0, title="Hand", blinded=True)
    with pytest.raises(InputError, match="proved usable"):
        execute(plan.replace(study=blinded), Link())


@pytest.mark.parametrize("model", ["none", "prior"])
def test_a_hand_with_no_calibration_is_still_until_its_trials_prove_it(box, hand, model):
    moved = []

    def on_frame(frame):
        if frame.trial and frame.trial.outcome:
            moved.append(any(hand.poses) or n_starts(box) > 0)

    outputs = [f"{hand.spec},test", f"{box.spec},test"]
    settings = {"task": "hand", "subject": "A", "seed": 1, "outputs": outputs, "arm": True}
    run = api.run(SKILLED, model=model, trials=24, speed=60, on_frame=on_frame, **settings)
    assert not any(moved[:7]) and 100 in hand.poses and run.dose.armed
    hand.poses.clear()
    api.run(SKILLED, trials=4, speed=20, **settings)
    assert 100 in hand.poses


def test_a_hand_that_trains_itself_on_nothing_never_moves(hand):
    outputs = [f"{hand.spec},test"]
    run = api.run("sim:skill=0", task="hand", model="none", seed=1, speed=200, outputs=outputs)
    assert "fist" in {trial.result for trial in run.trials} and set(hand.poses) == {0}


@pytest.mark.parametrize("rest_share", [0.5, 0.75])
def test_luck_seldom_proves_a_model(rest_share):
    random, proved = np.random.default_rng(0), 0
    for _ in range(100):
        permit, ever = DevicePermit(None, 2, blinded=False), False
        for n, (target, result) in enumerate(
            random.choice(["rest", "fist"], (30, 2), p=[rest_share, 1 - rest_share]).tolist()
        ):
            outcome = "hit" if target == result else "miss"
            permit.add_trial(
                Trial(
                    onset_s=n, target=target, result=result, outcome=outcome, score=0, duration_s=1
                )
            )
            ever = ever or not permit.refusal
        proved += ever
    assert proved <= 5


def test_a_programs_uneven_trials_can_withdraw_a_proof():
    permit = DevicePermit(None, 2, blinded=False)
    permit.proved_online = True
    for n in range(20):
        assert not permit.refusal
        target, outcome = [("rest", "miss"), ("fist", "hit")][n % 2]
        played = {"target": target, "result": "fist", "outcome": outcome, "score": 0}
        permit.add_trial(Trial(onset_s=9 * n, duration_s=1 + n % 3, by_program=True, **played))
    assert permit.refusal


def test_what_a_model_proved_on_someone_else_does_not_count(hand, usable):
    settings = {"task": "free", "duration_s": 1, "outputs": [f"{hand.spec},test"]}
    api.run(SKILLED, model=usable.with_origin(subject="A"), subject="A", **settings)
    with pytest.raises(InputError, match="own trials"):
        api.run(SKILLED, model=usable.with_origin(subject="A"), subject="B", **settings)


@pytest.mark.parametrize(("mode", "uncued"), [("continuous", False), ("self-paced", True)])
def test_by_default_only_the_self_paced_hand_triggers_with_no_cue(usable, mode, uncued):
    scenes = []
    eager = {"false_per_minute": 10} if uncued else {"threshold": -9}
    settings = {"mode": mode, "trials": 8, "seed": 1, "model": usable, **eager}
    api.run(SKILLED, task="hand", on_frame=lambda frame: scenes.append(frame.scene), **settings)
    asked = {scene.target and scene.target.name for scene in scenes if scene.trigger}
    assert "fist" in asked and (asked != {"fist"}) == uncued


def test_free_drives_the_hand_from_the_hands_model_through_its_grip(hand, sim_model):
    outputs = [f"{hand.spec},test"]
    with pytest.raises(InputError, match="rest,fist"):
        api.run(SKILLED, task="free", duration_s=1, outputs=outputs, model=sim_model)
    with pytest.raises(InputError, match="proved usable"):
        api.run(SKILLED, task="free", duration_s=1, outputs=outputs, subject="A")
    for classes in ("rest,fist", "left,right"):
        cued = api.run(SKILLED, task="cue", classes=classes, trials=20, seed=1, subject="A")
        api.calibrate_subject(cued.recording, decoder="csp", subject="A")
    controls = []
    settings = {"duration_s": 60, "speed": 40, "seed": 2, "subject": "A", "outputs": outputs}
    api.run(SKILLED, task="free", on_frame=lambda f: controls.append(f.control), **settings)
    at_rest = [control[0] for control in controls if control is not None]
    assert np.mean(at_rest) < -0.5 and max(at_rest) > 0.5 and set(hand.poses) == {0}


def test_the_simulator_a_file_and_a_replay_need_the_test_option(
    hand, sim_hand_model, calibration_run
):
    device = ("--model", sim_hand_model, "--output", hand.spec, "--headless")
    for command in (
        ["hand"],
        ["free", "--source", calibration_run.path],
        ["replay", calibration_run.path],
    ):
        assert f"{hand.spec},test" in refusal(*command, *device)
    with played_live(calibration_run, name="Replay of S007R12") as source:
        assert ",test" in refusal("hand", "--source", source, *device)
    assert not hand.lines


def test_a_live_run_needs_a_subject_or_a_model_and_a_device_one_that_is_not_simulated(
    hand, calibration_run, sim_hand_model, data_dir
):
    with played_live(calibration_run) as source:
        live = ("free", "--source", source, "--headless", "--duration", 1)
        assert "--subject" in refusal(*live)
        assert "own trials" in refusal(*live, "--model", sim_hand_model, "--output", hand.spec)
    assert not list(data_dir.rglob("*.xdf"))


def test_nothing_more_is_recorded_of_a_subject_who_has_withdrawn():
    record = api.SubjectRecord("A")
    record.describe({"handedness": "right"})
    record.withdraw()
    assert "withdrawn" in refusal("calibrate", "--source", "sim", "--subject", "A", "--headless")


def test_over_lsl_a_recorder_is_no_receiver_and_the_example_is():
    example = Path(__file__).parents[3] / "docs/examples/trigger_receiver.py"
    spec = "trigger:lsl,test,refractory_s=0.1"
    with closing(open_output(spec, context("hand"))) as output:

        def close_anew():
            for trigger in (False, True):
                output.send(frame(Scene(Phase.FEEDBACK, trigger=trigger)))

        recorder = LslReceiver("Rolandic trigger")
        assert recorder.info.desc().child_value("test") == "true"
        output.arm(True)
        recorder.until(lambda samples: close_anew() or len(samples) > 15)
        assert "no receiver" in output.problem
        assert not any(sample.startswith("START") for (sample,) in recorder.samples)

        with subprocess.Popen([sys.executable, example], stdout=subprocess.PIPE) as receiver:
            said = []
            threading.Thread(target=lambda: said.extend(receiver.stdout), daemon=True).start()
            try:
                wait_for(lambda: close_anew() or said)
                output.halt()
                wait_for(lambda: said[-1].strip() == b"off")
            finally:
                receiver.kill()
        assert said[0].strip() == b"on"
        wait_for(lambda: close_anew() or "disarmed" in output.problem)


def test_a_fit_to_anothers_recording_is_theirs_until_it_has_proved_usable(hand):
    cued = api.run(SKILLED, task="cue", classes="rest,fist", trials=20, seed=1, subject="A")
    for subject in ("B", "anonymous"):
        fit = api.calibrate_subject(cued.recording, decoder="csp", subject=subject)
        with pytest.raises(InputError, match="own trials"):
            device = {"outputs": [f"{hand.spec},test"], "duration_s": 1}
            api.run(SKILLED, task="free", model=fit.model, subject="B", **device)
        run = api.run(SKILLED, task="hand", model=fit.model, subject="B", trials=2, runs=2, seed=2)
        assert not run.promoted and '"A"' in run.promotion


def test_after_an_alert_no_further_run_drives_a_device_unattended(hand, usable, calibration_run):
    settings = {"model": usable.with_origin(simulated=False), "outputs": [hand.spec]}
    with (
        played_live(calibration_run, speed=4, gain=45) as source,
        pytest.raises(api.RunError, match="scale"),
    ):
        api.run(source, task="free", runs=2, duration_s=6, **settings)


def test_a_protocols_device_is_refused_before_its_first_step(hand, tmp_path, data_dir):
    protocol = tmp_path / "hand.toml"
    protocol.write_text(
        'name = "Hand"\n[[steps]]\ntask = "calibrate"\nclasses = ["rest", "fist"]\n'
        f"[[steps]]\ntask = \"hand\"\noutputs = ['{hand.spec}']\n"
    )
    assert ",test" in refusal("session", protocol, "--subject", "A", "--headless")
    assert not list(data_dir.rglob("*.xdf"))


def test_a_proof_that_a_frozen_run_has_withdrawn_stays_withdrawn(hand, at_chance):
    stuck = at_chance.readout.replace(weights=0 * np.array(at_chance.readout.weights))
    lucky = at_chance.replace(readout=stuck).with_origin(usable=None, proved_online=True)
    settings = {"model": lucky, "subject": "A", "adapt": False}
    free = {"task": "free", "duration_s": 1, "outputs": [f"{hand.spec},test"], **settings}
    api.run(**free)
    api.run("sim:skill=0", task="hand", trials=20, seed=1, **settings)
    with pytest.raises(InputError, match="proved usable"):
        api.run(**free)


def test_a_run_with_no_subject_leaves_a_model_its_owners(hand, usable):
    run = api.run(SKILLED, task="hand", model=usable.with_origin(subject="A"), trials=2, seed=1)
    with pytest.raises(InputError, match="own trials"):
        device = {"outputs": [f"{hand.spec},test"], "duration_s": 1}
        api.run(SKILLED, task="free", model=run.model, subject="B", **device)
