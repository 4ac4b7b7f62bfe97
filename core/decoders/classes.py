"""Classes: their names, the markers that cue them, and their places on the control axes."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signals.arrays import FloatArray

KNOWN_CLASSES = {
    "rest": "Rest",
    "left": "Left hand",
    "right": "Right hand",
    "feet": "Both feet",
    "hands": "Both hands",
    "fist": "Fist",
    "left-foot": "Left foot",
    "right-foot": "Right foot",
    "left-leg": "Left leg",
    "right-leg": "Right leg",
}
"""Each with the words that cue it. Of two classes, the earlier is -1 and the later +1."""

DEFAULT_CUE_S = 4.0
"""How long a cue lasts if its marker has no length."""

_SPELLINGS = {re.sub(r"\W", "", name): name for name in KNOWN_CLASSES} | {
    "lefthand": "left",
    "righthand": "right",
    "bothhands": "hands",
    "bothfists": "hands",
    "bothfeet": "feet",
    "foot": "feet",
    "ovtkgdfleft": "left",
    "ovtkgdfright": "right",
    "769": "left",  # The Graz codes, which GDF and OpenViBE use.
    "770": "right",
    "771": "feet",
}
_COMPASS = {"left": (-1, 0), "right": (1, 0)}


def known_class(label: str) -> str | None:
    """Return the class that `label` commonly stands for (`Left_Hand`, `769`), if any."""
    return _SPELLINGS.get(re.sub(r"[\W_]", "", label.lower()))


def ordered(classes: Iterable[str]) -> tuple[str, ...]:
    """Return each class once: known ones in their fixed order, then others as they came."""
    unique = dict.fromkeys(classes)
    known = [name for name in KNOWN_CLASSES if name in unique]
    return (*known, *(name for name in unique if name not in KNOWN_CLASSES))


def parse_classes(text: str) -> dict[str, str]:
    """Read `T1=left,T2=right` or `left,right` as marker label to class."""
    labels: dict[str, str] = {}
    for entry in text.split(","):
        label, equals, name = (part.strip() for part in entry.partition("="))
        if not label or (equals and not name) or label in labels:
            raise InputError(
                f'--classes "{text}" has an empty or a repeated label. '
                "Write it like T1=left,T2=right, or left,right."
            )
        labels[label] = known_class(name or label) or name or label
    return labels


def misspellings(classes: Sequence[str]) -> list[str]:
    """Warn of the user's own classes that are nearly known ones."""
    unused = [name for name in KNOWN_CLASSES if name not in classes]
    return [
        f'"{name}" is taken as a class of your own. If you meant "{meant}", correct --classes: '
        "the directions of control and the prior depend on the name."
        for name in classes
        if name not in KNOWN_CLASSES
        for meant in get_close_matches(name.lower(), unused, 1, 0.75)
    ]


def class_of(label: str, cue_labels: Mapping[str, str]) -> str | None:
    """Return the class that a marker cues. Letter case, spaces and common spellings may differ."""
    if label in cue_labels:
        return cue_labels[label]
    for cue_label, name in cue_labels.items():
        if _loosely(cue_label) == _loosely(label):
            return name
    return None


def find_cues(found: Iterable[str], classes: str | None, where: str) -> dict[str, str]:
    """Return marker label to class, for the `found` labels that `--classes` or custom makes cues.

    Without `--classes`, `rest` is a class only where fewer than two others are cued: most
    paradigms mark the pause between trials so.
    """
    counts = Counter(found)
    listed = ", ".join(f"{label} ({count})" for label, count in counts.most_common(20))
    has = f"Its markers are {listed}." if counts else "It has no markers."
    if classes is not None:
        asked = parse_classes(classes)
        for label in asked:
            if not any(class_of(other, {label: label}) for other in counts):
                raise InputError(f'{where} has no marker "{label}". {has} Correct --classes.')
        return asked
    labels = {label: name for label in counts if (name := known_class(label))}
    if len(set(labels.values())) > 2:
        labels = {label: name for label, name in labels.items() if name != "rest"}
    if len(set(labels.values())) < 2:
        cure = "Say which are cues, like --classes T1=left,T2=right."
        raise InputError(
            f"{where} has no cues that are known by name. {has} "
            + (cure if counts else "Use a recording with cued trials.")
        )
    return labels


def cue_span_s(duration_s: float, interval_s: tuple[float, float | None]) -> tuple[float, float]:
    """Return the seconds after a cue that are used. A marker as short as a pulse has no length."""
    start_s, stop_s = interval_s
    if stop_s is None:
        stop_s = duration_s if duration_s > start_s else max(DEFAULT_CUE_S, start_s + 1)
    return start_s, stop_s


def class_positions(classes: Sequence[str]) -> FloatArray:
    """Return (classes, axes): the control value that each class asks for.

    Two classes are the ends of one axis. Left, right and two others are a compass, with the later
    of the others at the top. Anything else is a regular simplex, which favours no pair.
    """
    others = [name for name in classes if name not in _COMPASS]
    if len(classes) == 4 and len(others) == 2:
        compass = _COMPASS | {others[0]: (0, -1), others[1]: (0, 1)}
        return np.array([compass[name] for name in classes], dtype=np.float64)
    # Helmert contrasts, with left and right first so that they make the first axis.
    order = sorted(classes, key=lambda name: name not in _COMPASS) if len(classes) > 2 else classes
    contrasts = np.zeros((len(classes), len(classes) - 1))
    for axis in range(len(classes) - 1):
        contrasts[: axis + 1, axis] = -1
        contrasts[axis + 1, axis] = axis + 1
    contrasts /= np.linalg.norm(contrasts, axis=0)
    contrasts /= np.linalg.norm(contrasts, axis=1, keepdims=True)
    return contrasts[[order.index(name) for name in classes]]


def _loosely(label: str) -> str:
    return known_class(label) or "".join(label.lower().split())
