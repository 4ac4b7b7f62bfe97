"""The console's banners speak of its fields, and not of command-line options."""

import numpy as np
import pytest

from rolandic.app.gui.command_window import CommandWindow
from rolandic.app.gui.wording import name_fields


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Give a `rate_hz=` from 1 to 9.", "Give a “Rate” from 1 to 9."),
        ('Use `model=`, or `model="prior"`.', "Use “Model”, or “Model: prior”."),
        ('Like `classes="T1=left,T2=right"`.', "Like “Markers: T1=left,T2=right”."),
        ('Calibrate with `classes="rest,fist"`.', "Calibrate with “Classes: rest,fist”."),
        ('Name its hand with `side="left"`.', "Name its hand with “Hand shown: left”."),
        ("Leave out `verify=True`.", "Leave out “Verify”."),
        ("Run `pip install --force x`.", None),
    ],
)
def test_a_keyword_becomes_its_field(message, shown):
    assert name_fields(message) == (shown or message)


def test_a_file_with_no_rate_is_refused_by_naming_the_field(operator, tmp_path):
    samples_uv = np.random.default_rng(0).normal(0, 8, (500, 2))
    np.savetxt(path := tmp_path / "cap.csv", samples_uv, "%.3f", ",", header="C3,C4", comments="")
    operator.replay.open(path)
    outcome = operator.replay.viewer.banner
    operator.until(outcome.isVisible)
    assert "“Rate”" in outcome.words.text() and "--" not in outcome.words.text()


def test_a_commands_window_names_options(qtbot):
    qtbot.addWidget(window := CommandWindow())
    window.show_error("Check `rate_hz=`.")
    assert "--rate." in window.message.words.text()
