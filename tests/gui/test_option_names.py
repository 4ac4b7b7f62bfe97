"""The console's banners speak of its fields, and not of command-line options."""

import numpy as np
import pytest
from PyQt5.QtWidgets import QAbstractButton, QLabel

from rolandic.app.gui.command_window import CommandWindow
from rolandic.app.gui.option_names import FIELDS, name_fields


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Give a --rate from 1 to 9.", "Give a “Rate” from 1 to 9."),
        ("Use --model FILE, or --model prior.", "Use “Model”, or “Model: prior”."),
        ("Like --classes T1=left,T2=right.", "Like “Markers: T1=left,T2=right”."),
        ("Calibrate with --classes rest,fist.", "Calibrate with “Classes: rest,fist”."),
        ("Choose another --data-dir.", "Choose another “data dir” (command line only)."),
        ("Run `pip install --force x`.", None),
        ('There is no "a --rate" in my--rate.csv.', None),
    ],
)
def test_an_option_becomes_its_field(message, shown):
    assert name_fields(message) == (shown or message)


def test_every_field_that_is_named_is_in_the_console(operator):
    shown = {part.text() for part in operator.console.findChildren((QLabel, QAbstractButton))}
    assert set(FIELDS.values()) <= shown


def test_a_file_with_no_rate_is_refused_by_naming_the_field(operator, tmp_path):
    samples_uv = np.random.default_rng(0).normal(0, 8, (500, 2))
    np.savetxt(path := tmp_path / "cap.csv", samples_uv, "%.3f", ",", header="C3,C4", comments="")
    operator.replay.open(path)
    outcome = operator.replay.view.outcome
    operator.until(outcome.isVisible)
    assert "“Rate”" in outcome.words.text() and "--" not in outcome.words.text()


def test_a_commands_window_keeps_the_options_that_its_user_typed(qtbot):
    qtbot.addWidget(window := CommandWindow())
    window.show_error("Check --unit.")
    assert "--unit" in window.message.words.text()
