"""A form that is generated from settings."""

import subprocess
import sys
from enum import StrEnum
from typing import Literal

import pytest
from pydantic import Field

from rolandic.app.gui.forms.settings_form import SettingsForm
from rolandic.core.setting import settings_in
from rolandic.core.tasks.settings import TaskOptions


class Eyes(StrEnum):
    OPEN = "open"
    CLOSED = "closed"


class Options(TaskOptions):
    eyes: Eyes = Field(default=Eyes.OPEN, title="Eyes")
    side: Literal["left", "right"] = Field(default="left", title="Side")
    sound: bool = Field(default=False, title="Sound")
    lives: int = Field(default=3, gt=0, lt=10, title="Lives")
    hold_s: float = Field(default=1 / 3, gt=0, le=2, title="Hold")
    band_hz: tuple[float, float] = Field(default=(8, 13), title="Band")
    limit: float | None = Field(default=None, title="Limit")
    rows: tuple[tuple[int, str], ...] = Field(default=(), title="Rows")
    untitled: int = 7


@pytest.fixture
def fields(qapp):
    fields = SettingsForm(settings_in(Options, untitled=True))
    fields.set_defaults(dict(Options(untitled=8)))
    return fields


def test_a_rounded_default_is_no_edit(fields):
    assert fields.editors["hold_s"].widget.text() == "0.333 s"
    assert fields.edits() == {}


def test_a_field_follows_its_default_until_it_is_edited(fields):
    fields.editors["lives"].set(5)
    fields.set_defaults({"lives": 2, "hold_s": 1.5})
    assert (fields.edits(), fields.editors["hold_s"].get()) == ({"lives": 5}, 1.5)


def test_a_field_with_no_title_is_folded_and_its_edit_is_counted(fields):
    fold, editor = fields.sections["Other settings"].fold, fields.editors["untitled"]
    assert not editor.widget.isVisibleTo(fields)
    fold.click()
    editor.set(9)
    assert editor.widget.isVisibleTo(fields) and "1 changed" in fold.text()


def test_every_kind_of_field_can_be_edited(fields):
    edits = {"eyes": "closed", "side": "right", "sound": True, "lives": 5, "hold_s": 0.75}
    edits |= {"band_hz": [18, 26], "limit": 2.5, "rows": [[1, "a"], [2, "b"]]}
    for name, value in edits.items():
        fields.editors[name].set(value)
    assert Options(**fields.edits()) == Options(**edits)


@pytest.mark.parametrize(("typed", "kept"), [(-50, (1, 0.001)), (50, (9, 2))])
def test_a_number_stays_within_its_bounds(fields, typed, kept):
    for name in ("lives", "hold_s"):
        fields.editors[name].set(typed)
    options = Options(**fields.edits())
    assert (options.lives, options.hold_s) == kept


WITH_A_NEW_FIELD = """
import importlib.util, sys
from pathlib import Path

name = "rolandic.core.session.settings"
spec = importlib.util.find_spec(name)
fields = (
    '    pause_s: float = setting(0.0, "Pause", ge=0)\\n'
    '    room: str = setting("", "Room", scope=Scope.SESSION)\\n'
)
text = Path(spec.origin).read_text("utf-8").replace("    runs: int = ", fields + "    runs: int = ")
module = sys.modules[name] = importlib.util.module_from_spec(spec)
exec(text, module.__dict__)

from rolandic.app.gui.application import application
from rolandic.app.gui.console import Console
from rolandic.app.gui.console_state import PageName

application()
pages = (console := Console()).pages
for name in (PageName.CALIBRATE, PageName.ONLINE):
    pages[name].form.fields.editors["pause_s"].set(1.5)
    print(pages[name].form.settings().pause_s)
print(pages[PageName.SUBJECT].form.more.editors["room"].widget.accessibleName())
"""


@pytest.mark.slow
def test_a_new_setting_shows_in_the_console_with_no_code_for_it():
    done = subprocess.run([sys.executable, "-c", WITH_A_NEW_FIELD], capture_output=True, text=True)
    assert done.stdout.split() == ["1.5", "1.5", "Room"], done.stderr
