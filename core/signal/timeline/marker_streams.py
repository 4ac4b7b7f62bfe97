"""Which channels of a marker stream say what happened, as their names tell."""

import re
from collections.abc import Sequence

_VALUE = re.compile(r"(marker|event|trigger)?[\W_]*(value(int)?|code|label)", re.I)
_OF = r"(?:marker|event|trigger|trial|sample|frame|packet|current|local|lsl|unix|system|start|end)"
_TIME = r"(?:time ?stamp|time|stamp|onset|latency|duration)s?(?: (?:s|ms|us|secs?|seconds))?"
_COUNT = r"(?:index|count|counter)"
_PLAINLY_NO_CLASS = re.compile(rf"(?:{_OF} ?)*{_TIME}|(?:{_OF} ?)+{_COUNT}")
_LIKELY_NO_CLASS = re.compile(rf"(?:.* )?(?:{_TIME}|{_COUNT})")
_OF_A_CLASS = {
    "class",
    "target",
    "label",
    "condition",
    "cue",
    "stimulus",
    "left",
    "right",
    "finger",
}
_FINGERS = {"thumb", "middle", "ring", "little", "pinky"}


def naming_channels(labels: Sequence[str]) -> tuple[list[int], list[str]]:
    """Return the places of those that make the label, and the others that might hold a class."""
    names = [" ".join(words_of(label)) for label in labels]
    kept = [i for i, label in enumerate(labels) if _VALUE.fullmatch(label)]
    if len(kept) != 1:
        has_fingers = any(_FINGERS.intersection(name.split()) for name in names)
        kept = [i for i, name in enumerate(names) if _says_what(name, has_fingers)]
    kept = kept or list(range(len(labels)))
    left_out = (i for i in range(len(labels)) if i not in kept)
    return kept, [labels[i] or str(i + 1) for i in left_out if not _is_plain(names[i])]


def _says_what(name: str, has_fingers: bool) -> bool:
    if _is_plain(name):
        return False
    words = set(name.split())
    is_class = bool(words & _OF_A_CLASS) and not words & {"time", "timestamp", "duration"}
    return is_class or (has_fingers and "index" in words) or not _LIKELY_NO_CLASS.fullmatch(name)


def _is_plain(name: str) -> bool:
    return bool(_PLAINLY_NO_CLASS.fullmatch(name))


def words_of(name: str) -> list[str]:
    """Return a name's words in lower case: `LSLTime_2` has `lsl` and `time`."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]
