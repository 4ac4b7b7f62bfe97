"""Classes: their names, their cue markers, their target positions, and their model slot."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from enum import StrEnum

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.marker_channels import has_idle_bits
from rolandic.core.signal.markers import FIELD_SEPARATOR, marker_label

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
"""Each class and its cue text. Of two classes, the earlier is -1 and the later +1."""

DEFAULT_CUE_S = 4.0
"""How long a cue lasts if its marker has no length."""
RELEASE_S = 1.5
"""The time that a subject takes to return to rest after a movement's cue ends."""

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
    "772": "tongue",
    "tongue": "tongue",
    "ovtkgdffoot": "feet",
    "ovtkgdftongue": "tongue",
}
_QUOTED = r"""(?:"[^"]*"|'[^']*')"""
_ENTRY = re.compile(
    rf"(\s*{_QUOTED}\s*|(?:\\.|[^,=])*+)(?:=(\s*{_QUOTED}\s*|(?:\\.|[^,])*+))?(?=,|\Z)", re.S
)
_COMMAS = "Put a label that has commas in quotes, as in \"'a,1'=left,'a,2'=right\"."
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
    """Parse `T1=left,T2=right` or `left,right` into a mapping from marker label to class.

    A comma or an equals sign is part of a label if it is within quotes or after a backslash.
    """
    labels: dict[str, str] = {}
    place = 0
    while place <= len(text):
        entry = _ENTRY.match(text, place)
        label, name = (_unquoted(part or "") for part in entry.groups()) if entry else ("", "")
        if not entry or not label or (entry[2] is not None and not name) or label in labels:
            raise InputError(
                f'`classes=` "{text}" has an empty or a repeated label. Write it like '
                f"T1=left,T2=right, or left,right. {_COMMAS}"
            )
        known = known_class(name or label)
        labels[label] = known if known and known in KNOWN_CLASSES else name or label
        place = entry.end() + 1
    return labels


def named_classes(text: str | None) -> tuple[str, ...]:
    """Return the classes that a `classes` setting names, in order; or none if it is unset."""
    return ordered(parse_classes(text).values()) if text else ()


def format_classes(cue_labels: Mapping[str, str]) -> str:
    """Return the inverse of `parse_classes`."""
    return ",".join(f"{_escaped(label)}={_escaped(name)}" for label, name in cue_labels.items())


def classes_text(classes: object) -> object:
    """Write a mapping from marker label to class, or a list of entries, as `classes=` is typed."""
    if isinstance(classes, Mapping):
        return format_classes({str(label): str(name) for label, name in classes.items()})
    return ",".join(map(str, classes)) if isinstance(classes, list | tuple) else classes


def _escaped(text: str) -> str:
    return re.sub(r"""[,=\\"']""", r"\\\g<0>", text)


def _unquoted(text: str) -> str:
    text = text.strip()
    if re.fullmatch(_QUOTED, text):
        return text[1:-1]
    return re.sub(r"""\\([,=\\"'])""", r"\1", text)


def misspellings(classes: Sequence[str]) -> list[str]:
    """Warn of custom class names that look like misspelt known ones."""
    unused = [name for name in KNOWN_CLASSES if name not in classes]
    return [
        f'"{name}" is taken as a class of your own. If you meant "{meant}", correct `classes=`: '
        "the directions of control and the prior depend on the name."
        for name in classes
        if name not in KNOWN_CLASSES
        for meant in get_close_matches(name.lower(), unused, 1, 0.75)
    ]


def class_of(label: str, cue_labels: Mapping[str, str]) -> str | None:
    """Return the class that a marker cues. Letter case, spaces and common spellings may differ."""
    if label in cue_labels:
        return cue_labels[label]
    for spelling in dict.fromkeys((label, stem(label))):
        loose = _normalised(spelling)
        for cue_label, name in cue_labels.items():
            if _normalised(cue_label) == loose:
                return name
    return next((name for cue, name in cue_labels.items() if has_idle_bits(cue, label)), None)


def stem(label: str) -> str:
    """Return a label without its further channels, or the number of its stage, as in `left/2`."""
    return re.sub(r"(?<=.)/-?\d+$", "", label.partition(FIELD_SEPARATOR)[0])


def find_cues(found: Iterable[str], classes: str | None, where: str) -> dict[str, str]:
    """Map the `found` marker labels that are cues to classes, by `classes=` or by known names.

    By default, `rest` is a class only where fewer than two others are cued: most paradigms use it
    to mark the pause between trials.
    """
    counts = Counter(found)
    if not counts:
        raise InputError(
            f"{where} has no markers, and so no cues. If it comes from a BIDS data set, put its "
            "_events.tsv beside it, with both names unchanged. Or use a recording with cued trials."
        )
    listed = ", ".join(f"{label} ({count})" for label, count in counts.most_common(20))
    has = f"Its markers are {listed}."
    has += f" {_COMMAS}" if any("," in label for label in counts) else ""
    if classes is not None:
        labels: dict[str, str] = {}
        for asked, name in parse_classes(classes).items():
            if any(class_of(label, {asked: name}) for label in counts):
                labels[asked] = name
            elif holders := [label for label in counts if _is_part(asked, label)]:
                labels |= dict.fromkeys(holders, name)
            else:
                raise InputError(f'{where} has no marker "{asked}". {has} Correct `classes=`.')
        return labels
    labels = {label: known for label in counts if (known := known_class(label))}
    if len(set(labels.values())) < 2:
        for label in counts:
            if len(named := set(filter(None, map(known_class, _parts(label))))) == 1:
                labels[label] = named.pop()
    if len(set(labels.values())) > 2:
        labels = {label: name for label, name in labels.items() if name != "rest"}
    if len(set(labels.values())) < 2:
        raise InputError(
            f"{where} has no cues that are known by name. {has} "
            'Say which are cues, like `classes="T1=left,T2=right"`.'
        )
    return labels


def _parts(label: str) -> list[str]:
    return label.replace(FIELD_SEPARATOR, "/").split("/")


def _is_part(asked: str, label: str) -> bool:
    """Whether `asked` is one of a label's parts, or its marker code with idle bits still set."""
    is_part = _normalised(asked) in map(_normalised, _parts(label))
    return is_part or (not known_class(asked) and has_idle_bits(asked, label, fewest_bits=1))


def cue_span_s(duration_s: float, interval_s: tuple[float, float | None]) -> tuple[float, float]:
    """Return the interval after a cue to use. A pulse-like marker gets the default duration."""
    start_s, stop_s = interval_s
    if stop_s is None:
        stop_s = duration_s if duration_s > start_s else max(DEFAULT_CUE_S, start_s + 1)
    return start_s, stop_s


def class_positions(classes: Sequence[str]) -> FloatArray:
    """Return (classes, axes): the target control value of each class.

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


def idle_position(classes: Sequence[str]) -> FloatArray:
    """Return the expected control value with no cue: that of `rest`, or else zero."""
    positions = class_positions(classes)
    return np.array(positions[classes.index("rest")] if "rest" in classes else 0 * positions[0])


def _normalised(label: str) -> str:
    label = marker_label(label).replace(FIELD_SEPARATOR, ",")
    return known_class(label) or "".join(label.lower().split())


class Slot(StrEnum):
    """A kind of model, of which a subject has one current. The value names its files."""

    TWO_MOVEMENTS = "cursor"
    MANY_CLASSES = "centre-out"
    AGAINST_REST = "hand"


def slot_for(classes: Sequence[str]) -> Slot:
    if len(classes) > 2:
        return Slot.MANY_CLASSES
    return Slot.AGAINST_REST if "rest" in classes else Slot.TWO_MOVEMENTS
