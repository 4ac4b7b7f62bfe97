"""Which electrodes a decoder reads, on any cap."""

from collections.abc import Sequence

from rolandic.core.signals.channels import electrode_name
from rolandic.core.signals.spatial import grid_place

_ENOUGH = 8


def away_from_eyes_and_ears(channels: Sequence[str]) -> tuple[str, ...]:
    """Leave out the frontal pole and the ears, unless fewer than two channels would be left."""

    def is_clear(label: str) -> bool:
        name = electrode_name(label) or ""
        return not (name.startswith(("Fp", "A", "M", "N")) or name.endswith(("9", "10")))

    clear = tuple(filter(is_clear, channels))
    return clear if len(clear) >= 2 else tuple(channels)


def sensorimotor(channels: Sequence[str]) -> tuple[str, ...]:
    """Return the FC to P rows without their temporal ends. A small cap gives all that is clear."""
    places = {label: grid_place(label) for label in channels}
    inner = tuple(c for c, p in places.items() if p and 3 <= p[0] <= 6 and abs(p[1]) <= 3)
    return inner if len(inner) >= _ENOUGH else away_from_eyes_and_ears(channels)
