"""Electrodes of the 10-10 system: their names, however a program spelt them, and their places."""

import re
from collections.abc import Iterable
from functools import cache

import numpy as np

from rolandic.core.signal.arrays import FloatArray

_ELECTRODE = re.compile(
    r"(N|FP|AF|AFP|AFF|F|FFC|FFT|FC|FT|FCC|FTT|C|T|CCP|TTP|CP|TP|CPP|TPP|P|PPO|PO|POO|O|OI|I|A|M)"
    r"((?:10|[1-9])H?|Z)"
)
_PREFIX = re.compile(r"^(EEG|RAW)[\s_:.-]+")
_REFERENCE = re.compile(r"[\s_:-]+(REF|LE|AVG|AV|CAR|A1|A2|M1|M2|A1A2)$")
_NUMBERED = re.compile(r"(?:(?:eeg|exg|ecog|ch|chan|channel|col|column|e)[\s_.#:-]*)*\d+", re.I)
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def electrode_name(label: str) -> str | None:
    """Return the standard name of `label` (`Fc5.`, `EEG C3-REF`, `T3`), or None if it has none."""
    bare = _REFERENCE.sub("", _PREFIX.sub("", label.strip().upper().rstrip(". ")))
    match = _ELECTRODE.fullmatch(_OLD_NAMES.get(bare, bare))
    return match[1].replace("FP", "Fp") + match[2].lower() if match else None


def is_numbered(label: str) -> bool:
    """Return whether `label` only counts the channel, as `Ch3` and `EXG Channel 3` do."""
    return bool(_NUMBERED.fullmatch(label))


def normalise_label(label: str) -> str:
    """Return the standard name of `label`, or else the label itself."""
    return electrode_name(label) or label.strip()


def electrode_positions(labels: Iterable[str]) -> dict[str, FloatArray]:
    """Return the place of each label that has one, in metres from the centre of the head.

    The head is a sphere of radius 95 mm; x points to the right ear, y to the nose, z to Cz.
    """
    names = {label: name for label in labels if (name := electrode_name(label))}
    return {label: _sphere()[name].copy() for label, name in names.items() if name in _sphere()}


def scalp_positions(labels: Iterable[str]) -> dict[str, tuple[float, float]]:
    """Return the same places seen from above: Cz at the origin, the nasion at (0, 1)."""
    places = {}
    for label, (x, y, z) in electrode_positions(labels).items():
        radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
        places[label] = (float(radius * np.cos(angle)), float(radius * np.sin(angle)))
    return places


@cache
def _sphere() -> dict[str, FloatArray]:
    from mne.channels import make_standard_montage

    return dict(make_standard_montage("spherical_1005").get_positions()["ch_pos"])
