"""Somatotopic weights, for classes that have no population prior.

Imagining a movement weakens the upper mu rhythm over that limb's part of the sensorimotor strip
(Pfurtscheller 2000).
"""

from collections.abc import Sequence

import numpy as np

from rolandic.core.decoding.classes import class_positions
from rolandic.core.decoding.prior.prior import BandWeights
from rolandic.core.signal.channels import electrode_positions

_UPPER_MU_HZ = (10.0, 15.0)
_REACH_M = 0.025
_LEFT_CORTEX, _RIGHT_CORTEX = ("C3", "CP3"), ("C4", "CP4")
_SITES = {
    "rest": (),
    "left": _RIGHT_CORTEX,
    "right": _LEFT_CORTEX,
    "hands": _LEFT_CORTEX + _RIGHT_CORTEX,
    "fist": _LEFT_CORTEX + _RIGHT_CORTEX,
    "feet": ("Cz", "CPz"),
    "left-foot": ("C2", "Cz"),
    "right-foot": ("C1", "Cz"),
    "left-leg": ("CP2", "CPz"),
    "right-leg": ("CP1", "CPz"),
}


def somatotopic_weights(channels: Sequence[str], classes: Sequence[str]) -> BandWeights:
    """Return the expected ERD pattern, or nothing for unknown classes or electrode positions."""
    if not {*classes} <= _SITES.keys() or not (places := electrode_positions(channels)):
        return {}
    changes = np.zeros((len(classes), len(channels)))
    for change, name in zip(changes, classes, strict=True):
        for site in electrode_positions(_SITES[name]).values():
            for label, place in places.items():
                change[channels.index(label)] -= np.exp(
                    -np.sum((place - site) ** 2) / 2 / _REACH_M**2
                )
    contrasts = class_positions(classes).T @ changes
    return {_UPPER_MU_HZ: np.array([np.diag(axis) for axis in contrasts])}
