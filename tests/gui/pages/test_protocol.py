"""A protocol fills in the pages."""

import pytest

from rolandic.core.errors import InputError

PROTOCOL = """
name = "Ten days"
source = { spec = "sim:skill=0.7,subject=3" }
calibration = { classes = ["rest", "fist"], trials = 31, decoder = "csp" }

[online]
runs = 3
break_s = 45
adapt = false
outputs = ["lsl", "udp:127.0.0.1:20320"]
task = { kind = "hand", trials = 12, gain = 1.3, hand = { mode = "continuous", dwell_s = 0.71234 } }
"""


def test_the_console_follows_a_protocol_to_the_letter(open_console, plans, tmp_path):
    (path := tmp_path / "study.toml").write_text(PROTOCOL)
    operator = open_console(protocol=path)
    operator.begin_with(source=None)
    operator.click("Calibrate")
    assert operator.calibrate.form.settings(None).decoder == "csp"
    operator.click("Start the cues")
    operator.console.state.set_busy(False)
    operator.click("Online")
    operator.click("Start")
    form = operator.online.form
    assert (form.runs.value(), form.break_s.value()) == (3, 45)
    for plan in plans[-2:]:
        assert (plan.protocol["name"], plan.deviations) == ("Ten days", ())
    assert open_console().console.state.protocol.name == "Ten days"


def test_a_bad_protocol_is_refused_before_the_window_opens(open_console, tmp_path):
    with pytest.raises(InputError, match=r"missing\.toml"):
        open_console(protocol=tmp_path / "missing.toml")
