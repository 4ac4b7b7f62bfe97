"""The command contract, on the simulator."""

import json
import os
import subprocess
import sys

import pytest

from rolandic.app.cli.frontend import Terminal
from rolandic.app.cli.main import COMMANDS
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from tests.commands import PROGRAM, refusal, rolandic, rolandic_json

pytestmark = pytest.mark.slow

RUN_KEYS = {
    *("recording", "trials", "hits", "misses", "timeouts", "void", "accuracy", "chance"),
    *("bits_per_minute", "lost_samples", "latency_ms", "verified", "warnings"),
}
CALIBRATION_KEYS = {
    *("model", "decoder", "n_trials", "accuracy", "chance", "p_value", "usable", "report"),
    "warnings",
}
SKILLED = ("--source", "sim:skill=1", "--headless", "--seed", 3)
WITHOUT_BACK_ENDS = """
import sys
sys.modules.update(dict.fromkeys({}))
from rolandic.app.cli.main import main
main()
"""


def verifies(run):
    replayed = rolandic_json("replay", run["recording"], "--verify", "--headless")
    return replayed["verified"] is True and replayed["trials"] == run["trials"]


def run_without(modules, *arguments):
    command = [sys.executable, "-c", WITHOUT_BACK_ENDS.format(modules), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_the_demo_says_so_and_runs_headless():
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in screens}
    command = [*PROGRAM, "demo", "--json", "--seed", "1", "--trials", "4"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "no display" in done.stderr
    demo = json.loads(done.stdout)
    assert demo["calibration"].keys() >= CALIBRATION_KEYS
    for step in ("cursor", "hand", "replay"):
        assert demo[step].keys() >= RUN_KEYS
        assert demo[step]["simulated"] is True
    assert demo["cursor"]["trials"][0].keys() >= {"onset_s", "target", "result", "outcome", "score"}
    assert demo["cursor"]["latency_ms"].keys() == {"p50", "p99", "max"}
    assert demo["replay"]["verified"] is True
    assert demo["replay"]["trials"] == demo["cursor"]["trials"]


def test_help_needs_no_heavy_library():
    done = run_without(["numpy", "pydantic", "PyQt5", "pylsl", "brainflow"], "--help")
    assert done.returncode == 0, done.stderr
    assert all(name in done.stdout for name in COMMANDS)


def test_a_replay_needs_no_device_library_and_no_qt(sim_model):
    run = rolandic_json("cursor", *SKILLED, "--model", sim_model, "--trials", 2)
    arguments = ("replay", run["recording"], "--verify", "--headless")
    done = run_without(["PyQt5", "pylsl", "brainflow"], *arguments)
    assert done.returncode == 0, done.stderr


def test_four_targets(sim_model):
    run = rolandic_json("cursor", *SKILLED, "--model", sim_model, "--targets", 4, "--trials", 4)
    assert (run["chance"], len({trial["target"] for trial in run["trials"]})) == (0.25, 4)
    assert verifies(run)
    again = rolandic_json("replay", run["recording"], "--headless", "--model", sim_model)
    assert again["trials"] == run["trials"]


def test_a_four_class_calibration_leads_to_the_two_dimensional_task():
    classes = ("--classes", "left,right,hands,feet", "--trials", 32, "--decoder", "csp")
    assert rolandic_json("calibrate", *SKILLED, *classes)["chance"] == pytest.approx(0.25, abs=0.03)
    run = rolandic_json("cursor", *SKILLED[:-1], 4, "--centre-out", "--trials", 8)
    assert (run["task"], run["chance"]) == ("centre-out", 0.25)
    assert run["hits"] + run["misses"] + run["timeouts"] == 8
    assert run["hits"] > 4
    assert verifies(run)


def test_the_hand_trains_itself_and_goes_on_retraining():
    run = rolandic_json("hand", *SKILLED, "--trials", 8)
    assert run["cued"] >= 20
    assert (len(run["trials"]), run["hits"] >= 6) == (8, True)
    retrained = [
        e for e in open_run(run["recording"]).events() if getattr(e, "kind", "") == "model"
    ]
    assert len(retrained) >= 7
    assert verifies(run)
    assert rolandic_json("hand", *SKILLED, "--trials", 2)["cued"] == 0


def test_the_continuous_hand_takes_a_calibrated_model(sim_hand_model):
    options = ("--model", sim_hand_model, "--mode", "continuous", "--trials", 6)
    run = rolandic_json("hand", *SKILLED, *options)
    assert run["hits"] >= 5
    assert run["metrics"]["false_per_minute"] < 4
    assert verifies(run)


def test_with_no_model_the_cursor_starts_from_the_prior():
    run = rolandic_json("cursor", *SKILLED, "--trials", 4)
    assert any("prior" in warning for warning in run["warnings"])
    assert run["hits"] + run["misses"] == 4
    assert verifies(run)


def test_a_free_run_has_a_control_signal_and_no_trials(sim_model):
    run = rolandic_json("free", *SKILLED, "--model", sim_model, "--duration", 5)
    assert (run["trials"], run["accuracy"], run["duration_s"]) == ([], None, 5)
    assert open_run(run["recording"]).frames()[7:100, -1].std() > 0
    assert verifies(run)


def test_a_run_follows_its_protocol_and_records_where_it_departs(sim_model, tmp_path):
    protocol = tmp_path / "study.toml"
    protocol.write_text(
        'name = "Ten days"\n[source]\nspec = "sim:skill=1"\n[online]\nadapt = false\n'
        "[online.task]\ntrials = 3\ntargets = 3\n"
    )
    command = ("cursor", "--headless", "--model", sim_model, "--protocol", protocol)
    kept, changed = rolandic_json(*command), rolandic_json(*command, "--gain", 2)
    assert [trial["adapted"] for trial in kept["trials"]] == [False] * 3
    assert open_run(kept["recording"]).header.deviations == ()
    header = open_run(changed["recording"]).header
    assert header.deviations == ("gain is 2.0, not 1.0",)
    assert header.protocol["name"] == "Ten days"


def test_a_calibration_follows_its_protocol_and_records_where_it_departs(tmp_path):
    protocol = tmp_path / "study.toml"
    protocol.write_text(
        'name = "Tongue"\n[calibration]\nclasses = ["tongue", "rest"]\ntrials = 12\n'
        'decoder = "csp"\ntiming = { feedback_s = 1.5 }\n'
    )
    command = ("calibrate", *SKILLED, "--protocol", protocol)
    kept = rolandic_json(*command)
    header = open_run(kept["recording"]).header
    assert (kept["classes"], header.deviations) == (["rest", "tongue"], ())
    usual = find_task("cue").timing_of(TaskSettings())
    assert header.setup.task.timing.model_dump() == usual.model_dump() | {"feedback_s": 1.5}
    changed = rolandic_json(*command, "--decoder", "fft", "--classes", "T1=left,T2=right")
    assert changed["classes"] == ["left", "right"]
    assert open_run(changed["recording"]).header.deviations == (
        "classes is left,right, not rest,tongue",
        "decoder is fft, not csp",
    )


def test_the_simulator_gets_the_tasks_own_cues_in_place_of_another_programs(sim_model):
    options = ("--model", sim_model, "--cues", "lsl", "--trials", 1, "--duration", 20)
    run = rolandic_json("cursor", *SKILLED, *options)
    assert len(run["trials"]) == 1
    assert any("--cues" in warning for warning in run["warnings"])


def test_a_simulated_run_with_no_end_keeps_to_real_time(monkeypatch):
    speeds = []

    def note(self, plan, watch):
        speeds.append(plan.speed)
        raise SystemExit

    monkeypatch.setattr(Terminal, "run", note)
    for options in ((), ("--duration", 5), ("--speed", "max"), ("--source", "run.edf")):
        rolandic("free", "--headless", *options)
    assert speeds == [1, None, None, None]


def test_a_hand_that_has_not_trained_itself_says_so():
    run = rolandic_json("hand", *SKILLED, "--duration", 10)
    assert any("trained itself" in warning for warning in run["warnings"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("replay nowhere.edf --headless", "nowhere.edf"),
        ("calibrate nowhere.edf", "nowhere.edf"),
        ("calibrate", "either recordings"),
        ("calibrate --source sim --headless --decoder magic", "magic"),
        ("calibrate --source sim --headless --classes left", "two or more"),
        ("calibrate --source sim --headless --channels C3,X9", "X9"),
        ("replay {model} --to-lsl --verify", "decodes nothing"),
        ("cursor --headless --source smi", "smi"),
        ("cursor --headless --model nowhere.json", "nowhere.json"),
        ("cursor --headless --model {model} --rate 500", "250 Hz"),
        ("cursor --headless --model {model} --montage C3,C4", "lacks"),
        ("cursor --headless --model {model} --classes up,down", 'no class "up"'),
        ("cursor --headless --model {model} --without X9", "X9"),
        ("cursor --headless --model {model} --speed fast", "--speed"),
        ("cursor --headless --model {model} --gain -1", "gain"),
        ("cursor --headless --model {model} --subject ../x", "subject's ID"),
        ("cursor --headless --model {model} --output fax", "fax"),
        ("cursor --headless --model {model} --out {model}", "overwrites nothing"),
        ("cursor --headless --model {model} --centre-out", "three or more"),
        ("cursor --headless --model {model} --plugin nowhere.py", "nowhere.py"),
        ("hand --headless --model {model} --mode self-paced", "rest"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_file(arguments, cause, sim_model, data_dir):
    message = refusal(*(word.format(model=sim_model) for word in arguments.split()))
    assert cause in message
    assert message.count("Error:") == 1
    assert not data_dir.exists()


def test_too_few_trials_keep_their_recording_and_save_no_model(data_dir, tmp_path):
    result = rolandic("calibrate", *SKILLED, "--duration", 30, "--out", tmp_path / "model.json")
    assert result.status == 2
    assert "Too few trials" in result.err
    assert [path.suffix for path in tmp_path.rglob("[!.]*.*")] == [".xdf"]
