import re

import pytest

from rolandic.core.session.protocol import SHIPPED, load_protocol
from tests.commands import refusal
from tests.study.protocols import GROUPS, HEAD, STEPS, write

LONG_KEY = ".".join("a" * 30_000)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (GROUPS.replace("[2]", "[4000000000]"), "block_sizes.*1000"),
        ('[[steps]]\ntask = "rest"\nduration_s = 1e308', "duration_s.*604800"),
        ('[[steps]]\ntask = "instructions"\ntext = "a"\nduration_s = 1e308', "duration_s.*604800"),
        ("break_s = 1e308", "break_s.*604800"),
        ("cue_s = 1e308", "cue_s"),
        ('[[steps]]\ntask = "cursor"\ntrials = 4000000000', "trials"),
        (f"{LONG_KEY} = 1", "32 parts"),
        (f"[{LONG_KEY}]", "32 parts"),
        ("x = { " + " . ".join(['"a"'] * 30_000) + " = 1 }", "32 parts"),
        ("x = " + "[" * 30_000, "study.toml"),
    ],
    ids=range(10),
)
def test_a_protocol_past_a_limit_is_refused(tmp_path, pilot, text, named):
    assert re.search(named, refusal("protocol", "check", write(tmp_path, HEAD, STEPS, text)), re.S)


def test_the_shipped_trial_takes_its_baseline_before_any_feedback():
    protocol = load_protocol(SHIPPED / "sham-controlled.toml")
    for session in range(1, protocol.sessions + 1):
        titles = [step.title for step in protocol.steps_of(session) if step.task == "cursor"]
        assert titles == ["Transfer", "Training"][:: 1 if session == 1 else -1]
    assert protocol.outcome.step == "Transfer"
