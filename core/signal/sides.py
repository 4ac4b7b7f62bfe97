"""Left and right, of the body and of the scalp. A limb's cortex is in the opposite hemisphere."""

import re
from typing import Literal

from rolandic.core.signal.channels import electrode_name

LeftOrRight = Literal["left", "right"]

HAND_AREA: dict[str, str] = {"left": "C3", "right": "C4"}
"""The electrode over each hemisphere's hand area."""

_NUMBER = re.compile(r"\d+")


def opposite(side: str) -> LeftOrRight:
    return "right" if side == "left" else "left"


def hemisphere(channel: str) -> LeftOrRight | None:
    """Return None for the midline, and for a name that is not of the 10-10 system."""
    number = _NUMBER.search(electrode_name(channel) or "")
    return None if number is None else "left" if int(number[0]) % 2 else "right"


def mirrored(channel: str) -> str:
    """Return an electrode's twin in the other hemisphere. One that has none is its own."""
    if (side := hemisphere(channel)) is None:
        return channel
    step = 1 if side == "left" else -1
    return _NUMBER.sub(lambda number: str(int(number[0]) + step), electrode_name(channel) or "")
