"""A task's own settings, as a form that is made from their record."""

from enum import StrEnum
from typing import Literal

import pytest
from pydantic import Field

from rolandic.app.gui.forms.option_fields import OptionFields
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
    untitled: int = 7


@pytest.fixture
def fields(qapp):
    fields = OptionFields(Options, lambda: None)
    fields.load(Options(untitled=8))
    return fields


def test_what_is_not_touched_comes_back_as_it_was_loaded(fields):
    assert "untitled" not in fields.editors
    assert fields.editors["hold_s"].widget.text() == "0.333 s"
    assert Options(**fields.values()) == Options(untitled=8)


def test_every_kind_of_field_can_be_edited(fields):
    edits = {"eyes": "closed", "side": "right", "sound": True, "lives": 5, "hold_s": 0.75}
    edits |= {"band_hz": [18, 26], "limit": 2.5}
    for name, value in edits.items():
        fields.editors[name].set(value)
    assert Options(**fields.values()) == Options(untitled=8, **edits)


@pytest.mark.parametrize(("typed", "kept"), [(-50, (1, 0.001)), (50, (9, 2))])
def test_a_number_stays_within_its_bounds(fields, typed, kept):
    for name in ("lives", "hold_s"):
        fields.editors[name].set(typed)
    options = Options(**fields.values())
    assert (options.lives, options.hold_s) == kept
