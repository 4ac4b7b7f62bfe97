"""Channel selection and spatial derivations for decoders, on any montage."""

from collections.abc import Sequence

import numpy as np

from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.errors import InputError
from rolandic.core.signal.channels import electrode_name
from rolandic.core.signal.spatial import SpatialFilter, derive, grid_place, references

MIN_CAR_CHANNELS = 8
"""With fewer channels, a common average would take out much of each one's own signal."""
_MIN_SENSORIMOTOR = 8
_MIN_MOTOR_STRIP = 4
_MAX_PAIRED = 32


def by_eyes_or_ears(label: str) -> bool:
    name = electrode_name(label) or ""
    return name.startswith(("Fp", "A", "M", "N")) or name.endswith(("9", "10"))


def away_from_eyes_and_ears(channels: Sequence[str]) -> tuple[str, ...]:
    """Leave out the frontal pole and the ears, unless fewer than two channels would be left."""
    clear = tuple(label for label in channels if not by_eyes_or_ears(label))
    return clear if len(clear) >= 2 else tuple(channels)


def common_reference(channels: Sequence[str]) -> tuple[str, ...]:
    """Return the channels of the r² map's common average: none, on a small cap."""
    clear = away_from_eyes_and_ears(channels)
    return clear if len(clear) >= MIN_CAR_CHANNELS else ()


def sensorimotor(channels: Sequence[str]) -> tuple[str, ...]:
    """Return rows FC to P without temporal sites; on a small cap, all away from eyes and ears."""
    places = {label: grid_place(label) for label in channels}
    inner = tuple(c for c, p in places.items() if p and 3 <= p[0] <= 6 and abs(p[1]) <= 3)
    return inner if len(inner) >= _MIN_SENSORIMOTOR else away_from_eyes_and_ears(channels)


def motor_strip(channels: Sequence[str]) -> tuple[str, ...]:
    """Return rows FC to CP without temporal sites; on a cap with few there, the sensorimotor."""
    places = {label: grid_place(label) for label in channels}
    strip = tuple(c for c, p in places.items() if p and 3 <= p[0] <= 5 and abs(p[1]) <= 3)
    return strip if len(strip) >= _MIN_MOTOR_STRIP else sensorimotor(channels)


def decoder_channels(data: CuedData) -> tuple[str, ...]:
    """Return the channels that the user chose, or else the sensorimotor ones."""
    return data.channels if data.channels_specified else sensorimotor(data.channels)


def pair_channels(data: CuedData, preferred: Sequence[str], max_channels: int) -> tuple[str, ...]:
    """Return channels for pairwise features: the `preferred` ones if over half are present.

    Otherwise, up to `max_channels` that are spread evenly through the decoder's channels.
    """
    channels = decoder_channels(data)
    if len(channels) < 2 or (data.channels_specified and len(channels) > _MAX_PAIRED):
        raise InputError(
            f"A decoder of channel pairs takes 2 to {_MAX_PAIRED} channels, and there are "
            f"{len(channels)}. Choose them with `channels=`, or use another decoder."
        )
    if data.channels_specified:
        return channels
    present = tuple(label for label in preferred if label in data.channels)
    if len(present) > len(preferred) / 2:
        return present
    spread = np.linspace(0, len(channels) - 1, min(max_channels, len(channels))).round().astype(int)
    return tuple(channels[i] for i in spread)


def motor_centres(data: CuedData) -> tuple[str, ...]:
    """Return the electrodes over both hand areas, and the foot area if a class needs it."""
    areas: list[tuple[str, ...]] = [
        ("C3", "CP3", "FC3", "C1", "C5"),
        ("C4", "CP4", "FC4", "C2", "C6"),
    ]
    if any(name == "feet" or name.endswith(("foot", "leg")) for name in data.classes):
        areas.append(("Cz", "CPz", "FCz"))
    found = [next((label for label in area if label in data.channels), "") for area in areas]
    return tuple(filter(None, found)) if all(found[:2]) and not data.channels_specified else ()


def motor_derivation(data: CuedData) -> tuple[tuple[str, ...], SpatialFilter | None]:
    """Return the best derivation that the cap allows, as `spatial.derive` does.

    That is the large Laplacian, or on a small cap the bipolar pair (Jian 2017). Where the motor
    areas cannot be found, it is every channel against the common average.
    """
    centres, available = motor_centres(data), away_from_eyes_and_ears(data.channels)
    if not centres:
        channels = decoder_channels(data)
        return derive("car" if len(channels) >= MIN_CAR_CHANNELS else "none", channels, channels)
    for name, min_references in (("large-laplacian", 2), ("bipolar", 1)):
        if all(len(references(name, centre, available)) >= min_references for centre in centres):
            return derive(name, centres, available)
    return centres, None
