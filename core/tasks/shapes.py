"""The shapes that scenes are made of. Their painters are in `app/gui/subject/painters.py`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

Point = tuple[float, float]
"""(x, y) on the subject's screen, from -1 to 1; x grows to the right and y upward."""
Side = Literal["left", "right", "both"]
Action = Literal["close", "open", "extend"]
View = Literal["palm", "first-person"]
Skin = Literal["robot", "fair", "light", "tan", "brown", "dark"]
Steering = tuple[tuple[str, Point], ...]
"""Each class, and the direction in which imagining it moves the cursor."""


class Shape:
    """One thing on the subject's screen. A subclass is a frozen dataclass, and is pickled."""

    depends_on_control: ClassVar[bool] = True
    """A transfer run hides it."""
    interpolated: ClassVar[str] = ""
    """The name of a field, a number or a point, that the screen interpolates between hops."""

    def without_control(self) -> "Shape | None":
        """Return what may be shown of it while the control must not be."""
        return None if self.depends_on_control else self


Painter = Callable[[Any, Any], None]
"""Draws a plug-in's shape, given a `QPainter` in scene coordinates and the shape."""
PLUGIN_PAINTERS: dict[type[Shape], Painter] = {}


@dataclass(frozen=True)
class Cursor(Shape):
    """The ball that the subject steers."""

    position: Point
    interpolated = "position"


@dataclass(frozen=True)
class Goal(Shape):
    """The ball of a target that moves."""

    position: Point
    interpolated = "position"
    depends_on_control = False


@dataclass(frozen=True)
class Bar(Shape):
    """A horizontal bar, which reaches from the centre to between -1 and 1."""

    reach: float
    below_cue: bool = True
    """If not, it grows from the fixation point."""
    interpolated = "reach"


@dataclass(frozen=True)
class Hand(Shape):
    """A hand, and the pose that it is told to take, from 0 (at rest) to 1 (its `action` made)."""

    pose: float
    side: Side = "right"
    action: Action = "close"
    view: View = "palm"
    skin: Skin = "robot"
    followed: bool = True
    """Outputs and the recording follow it. Of two hands, they may follow only one."""
    interpolated = "pose"

    def without_control(self) -> "Hand":
        return replace(self, pose=0.0)


@dataclass(frozen=True)
class Effort(Shape):
    """A ring round a hand, which fills as the control rises from rest (0) to its threshold (1)."""

    level: float
    side: Side = "right"
    interpolated = "level"


@dataclass(frozen=True)
class Boxes(Shape):
    """A field, with a box for each of the scene's targets and a label for each direction."""

    steering: Steering = ()
    crossing: bool = False
    """The cursor crosses the field by itself, and is steered only up and down."""
    wide: bool = False
    """The field is as wide as the screen, so a step sideways looks longer than one upward."""
    depends_on_control = False


@dataclass(frozen=True)
class Cue(Shape):
    """A class's arrow or symbol at the fixation point, under its name."""

    name: str
    wordings: tuple[str, ...] = ()
    """Where its words and its recording are looked up, in order. By default, under its name."""
    depends_on_control = False


@dataclass(frozen=True)
class CueWord(Shape):
    """A class's name alone: at a hand, or else at the top."""

    name: str
    wordings: tuple[str, ...] = ()
    """As a `Cue`'s."""
    side: Side | None = None
    """The hand that it is meant for, if there are two."""
    depends_on_control = False


@dataclass(frozen=True)
class Cross(Shape):
    """The fixation cross."""

    depends_on_control = False


@dataclass(frozen=True)
class CheckMark(Shape):
    """The sign of a hit."""

    place: Literal["centre", "field", "top"] = "centre"


@dataclass(frozen=True)
class Instructions(Shape):
    """What the subject reads before the first trial. A protocol may replace the text."""

    text: str
    depends_on_control = False


@dataclass(frozen=True)
class Text(Shape):
    """A line of text, such as a score, centred on `position`."""

    text: str
    position: Point = (0.0, 0.0)
    height: float = 0.1


@dataclass(frozen=True)
class Gauge(Shape):
    """The smoothed control beside its threshold, which only the operator's plot shows."""

    level: float
    threshold: float


@dataclass(frozen=True)
class Patch(Shape):
    """A black or white square for a photodiode. Its `place` is in the whole window."""

    place: Point
    lit: bool
    depends_on_control = False
