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
outputs = ["udp:127.0.0.1:20320", "lsl"]
task = { kind = "hand", trials = 12, gain = 1.3, hand = { mode = "continuous", dwell_s = 0.71234 } }
"""


def test_the_console_follows_a_protocol_to_the_letter(open_console, jobs, tmp_path):
    (path := tmp_path / "study.toml").write_text(PROTOCOL)
    operator = open_console(protocol=path)
    operator.begin_with(source=None)
    operator.click("Calibrate")
    assert operator.calibrate.form.settings().fit.decoder == "csp"
    operator.click("Start the cues")
    operator.console.state.set_busy(False)
    operator.click("Online")
    operator.click("Start")
    assert (jobs[-1].runs, jobs[-1].break_s, jobs[-1].task.trials) == (3, 45, 12)
    for job in jobs[-2:]:
        assert (job.protocol["name"], job.deviations) == ("Ten days", ())
    assert open_console().console.state.protocol.name == "Ten days"


def test_only_an_edited_field_deviates_from_the_protocol(open_console, tmp_path):
    (path := tmp_path / "study.toml").write_text(PROTOCOL)
    operator = open_console(protocol=path)
    operator.begin_with(source=None)
    operator.click("Online")
    operator.edit(operator.online.form, cue_s=2.5)
    (deviation,) = operator.online.form.settings().deviations
    assert "cue_s is 2.5" in deviation


def test_a_bad_protocol_is_refused_before_the_window_opens(open_console, tmp_path):
    with pytest.raises(InputError, match=r"missing\.toml"):
        open_console(protocol=tmp_path / "missing.toml")
