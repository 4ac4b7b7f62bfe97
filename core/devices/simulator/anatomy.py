"""The simulator's forward model: source positions and lead fields."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.channels import electrode_positions

_HEAD_RADIUS_M = 0.09
_CORTEX_RADIUS_M = 0.066
_UNDER = (
    # Each source lies under the midpoint of these electrodes. First the areas, in their order.
    ("C4",),
    ("C3",),
    ("Cz", "FC2"),
    ("Cz", "FC1"),
    ("C2", "CP2", "Cz"),
    ("C1", "CP1", "Cz"),
    ("FCz",),
    ("O1", "PO3"),
    ("O2", "PO4"),
)
_N_BACKGROUND = 200
_GRID_COLUMNS = 10
_ON_THE_GRID = (
    # As shares of its length and width. It covers the left hemisphere.
    (0.25, 0.8),
    (0.45, 0.45),
    (0.95, 0.1),
    (0.85, 0.4),
    (0.95, 0.9),
    (0.7, 0.75),
    (0.8, 0.0),
    (0.0, 0.0),
    (0.0, 1.0),
)


@dataclass(frozen=True)
class Anatomy:
    """Lead fields, each (sources, channels), in µV for a source of unit strength."""

    areas: FloatArray
    supplementary: FloatArray
    occipital: FloatArray
    background: FloatArray
    eyes: FloatArray
    high_gamma: FloatArray


def scalp_anatomy(labels: Sequence[str], rng: np.random.Generator) -> Anatomy:
    """Return the lead fields of cortical dipoles at scalp electrodes, for a four-shell sphere."""
    electrodes = _directions(labels)
    places = np.array([_directions(under).mean(axis=0) for under in _UNDER])
    places = _unit(places + rng.normal(0, 0.03, places.shape))
    scattered = _unit(rng.normal((0, 0, 0.5), 1, (_N_BACKGROUND, 3)))
    # Rhythms come from the crowns of gyri, and are nearly radial. The background points anywhere.
    moments = np.vstack(
        [places + rng.normal(0, 0.1, places.shape), scattered + rng.normal(size=scattered.shape)]
    )
    # A last electrode over the first source sets the scale, whichever electrodes are worn.
    field = _lead_field(np.vstack([electrodes, places[0]]), np.vstack([places, scattered]))
    gains = np.einsum("csk,sk->sc", field, _unit(moments))
    gains = gains[:, :-1] / gains[0, -1]
    from_eyes = np.arccos(np.clip(electrodes @ _directions(["Fp1", "Fp2"]).T, -1, 1)).min(axis=1)
    return _anatomy(gains, eyes=np.exp(-from_eyes / 0.45), high_gamma=0.0, size=1.0, noise=1.0)


def grid_anatomy(n_channels: int, rng: np.random.Generator) -> Anatomy:
    """Return the lead fields of cortical patches at a subdural grid: strong and focal."""
    contacts = np.column_stack(np.divmod(np.arange(n_channels), _GRID_COLUMNS))[:, ::-1]
    shares = np.vstack([_ON_THE_GRID, rng.random((_N_BACKGROUND, 2))])
    places = shares * contacts.max(axis=0) + rng.normal(0, 0.2, shares.shape)
    gains = (1 + np.square(places[:, None] - contacts).sum(axis=2)) ** -1.5
    gains /= gains.max(axis=1, keepdims=True)
    return _anatomy(gains, eyes=np.zeros(n_channels), high_gamma=1.0, size=5.0, noise=3.0)


def _anatomy(
    gains: FloatArray, eyes: FloatArray, high_gamma: float, size: float, noise: float
) -> Anatomy:
    areas, supplementary, occipital, background = np.split(size * gains, [6, 7, len(_UNDER)])
    background *= noise / np.sqrt(np.square(background).sum(axis=0).mean())
    # High gamma stays closer to its source than the rhythms do.
    focal = high_gamma * areas**2 / size
    return Anatomy(areas, supplementary, occipital, background, eyes[None], focal)


def _unit(vectors: FloatArray) -> FloatArray:
    unit: FloatArray = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return unit


def _directions(labels: Sequence[str]) -> FloatArray:
    """Return the unit vector from the centre of the head to each electrode."""
    positions = electrode_positions(labels)
    unplaced = [label for label in labels if label not in positions]
    if unplaced:
        raise InputError(
            f"The simulator does not know where {', '.join(unplaced[:10])} would sit on the head. "
            "Give it 10-10 names such as C3, or leave out `profile=` and `montage=`."
        )
    return _unit(np.array([positions[label] for label in labels]))


@cache
def _sphere() -> Any:
    import mne

    return mne.make_sphere_model((0.0, 0.0, 0.0), _HEAD_RADIUS_M, verbose="error")


def _lead_field(electrodes: FloatArray, sources: FloatArray) -> FloatArray:
    """Return (electrodes, sources, xyz) from MNE's forward solution. Both are unit vectors."""
    import mne

    names = [str(number) for number in range(len(electrodes))]
    places = dict(zip(names, electrodes * _HEAD_RADIUS_M, strict=True))
    with mne.use_log_level("error"):
        info = mne.create_info(names, 1.0, "eeg")
        for channel in info["chs"]:
            channel["loc"][:6] = (*places[channel["ch_name"]], 0, 0, 0)
        space = mne.setup_volume_source_space(pos={"rr": sources * _CORTEX_RADIUS_M, "nn": sources})
        forward = mne.make_forward_solution(info, None, space, _sphere(), meg=False)
    field: FloatArray = forward["sol"]["data"].reshape(len(electrodes), len(sources), 3)
    return field
