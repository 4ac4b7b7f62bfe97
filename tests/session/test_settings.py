"""A setting is declared once, and every view has it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from rolandic.core import api
from rolandic.core.session.protocol import Group, ProtocolStep
from rolandic.core.session.protocol_steps import lone_step, step_settings
from rolandic.core.session.settings import CALIBRATE, RunSettings, session_settings, task_settings
from rolandic.core.setting import reword
from rolandic.core.tasks.registry import TASKS
from tests.commands import refusal, rolandic

WITH_A_NEW_FIELD = """
import importlib.util, json, sys
from pathlib import Path

name = "rolandic.core.session.settings"
spec = importlib.util.find_spec(name)
field = '    pause_s: float = setting(0.0, "Pause", "A new one.", ge=0)\\n'
text = Path(spec.origin).read_text("utf-8").replace("    runs: int = ", field + "    runs: int = ")
module = sys.modules[name] = importlib.util.module_from_spec(spec)
exec(text, module.__dict__)

from rolandic.app.cli.main import run
from rolandic.core import api
from rolandic.core.io.run_file.run_reader import open_run

Path("p.toml").write_text('name = "P"\\n[[steps]]\\ntask = "cue"\\ntrials = 1\\npause_s = 3\\n')
assert run(["run", "cue", "--trials", "1", "--pause-s", "1", "--out", "1.xdf", "--headless"]) == 0
api.run(task="cue", trials=1, pause_s=2, out="2.xdf")
api.run(task="cue", protocol="p.toml", out="3.xdf")
print(json.dumps([open_run(Path(f"{n}.xdf")).header.settings["pause_s"] for n in (1, 2, 3)]))
"""


@pytest.mark.slow
def test_one_new_field_is_an_option_a_keyword_a_protocols_key_and_in_the_header(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", WITH_A_NEW_FIELD], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout.splitlines()[-1]) == [1, 2, 3]


@pytest.mark.parametrize("task", ["cursor", "hand", "free"])
def test_a_tasks_command_has_an_option_for_each_of_its_settings(task):
    words = rolandic(task, "--help").out.split()
    for one in (session_settings() | task_settings(task)).values():
        assert one.option in words


@pytest.mark.parametrize("task", [CALIBRATE, *TASKS])
def test_a_tasks_values_give_the_same_settings_again(task):
    values = RunSettings().for_task(task).values()
    assert RunSettings().for_task(task).with_values(values).values() == values


def test_text_is_taken_for_a_list_and_a_path_for_text():
    given = {"without": "C3, C4", "outputs": "serial:COM5,test", "model": Path("a.json")}
    settings = RunSettings().for_task("hand").with_values(given | {"vote_s": "1,2"})
    assert (settings.without, settings.outputs) == (("C3", "C4"), ("serial:COM5,test",))
    assert (settings.model, settings.task.options["vote_s"]) == ("a.json", [1, 2])


def test_each_view_names_a_wrong_setting_in_its_own_words(tmp_path):
    with pytest.raises(api.InputError, match="duration_s") as raised:
        api.run(duration_s=-1)
    assert "--" not in str(raised.value)
    assert "--duration cannot be '-1'" in refusal("cursor", "--duration", -1, "--headless")
    protocol = tmp_path / "p.toml"
    protocol.write_text('name = "P"\n[[steps]]\ntask = "cursor"\nduration_s = -1\n')
    assert "`duration_s` cannot be -1" in api.check_protocol(protocol).mistakes[0]


def test_only_keywords_are_reworded():
    message = 'Give `model="prior"` or `subject=`, not `sessions` or `feedback = "yoked"`.'
    assert reword(message, lambda name, value: f"<{name} {value}>") == (
        'Give <model prior> or <subject >, not `sessions` or `feedback = "yoked"`.'
    )


def test_too_few_trials_for_a_calibration_are_refused_before_the_cues(data_dir):
    assert "--trials" in refusal("calibrate", "--source", "sim", "--trials", 4, "--headless")
    assert not data_dir.exists()


def test_a_setting_that_is_given_twice_is_refused():
    assert "both" in refusal("cursor", "--gain", 3, "--set", "gain=2", "--headless")


def test_a_groups_time_wins_over_its_steps_table_which_holds_only_times():
    step, group = ProtocolStep(task="cursor", timing={"cue_s": 2}), Group(cue_s=3)
    assert step_settings(step, group, RunSettings(), Path()).values()["cue_s"] == 3
    with pytest.raises(api.InputError, match="arm"):
        step_settings(ProtocolStep(task="hand", timing={"arm": True}), None, RunSettings(), Path())


def test_a_protocol_of_version_1_keeps_its_markers_and_interval(tmp_path):
    path = tmp_path / "old.toml"
    path.write_text(
        'version = 1\nname = "Old"\n[online.task]\n'
        'cue_labels = { T1 = "left", T2 = "right" }\ninterval_s = [1, 3]\n'
    )
    settings = lone_step("cursor", RunSettings(), {}, path)
    assert (settings.classes, settings.task.interval_s) == ("T1=left,T2=right", (1, 3))


@pytest.mark.parametrize(
    ("option", "value", "told"),
    [("--band-hz", "8-30", "like 8,30"), ("--window-s", 400, "at most 10 s")],
)
def test_a_wrong_number_is_answered_with_its_unit_or_an_example(option, value, told):
    assert told in refusal("calibrate", "--source", "sim", option, value, "--headless")
