"""Subject IDs: validation, and comparison across spellings."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from rolandic.core.errors import InputError

_SUBJECT_ID = re.compile(r"\w([\w .-]{0,62}[\w-])?")
_RESERVED = re.compile(r"studies|(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
"""The folder of the studies, and the names of Windows' devices."""
_JOINERS = "\u200c\u200d"
"""Persian and the Indic scripts spell with these. They are invisible, so they are ignored."""


def default_subject(*, simulated: bool) -> str:
    return "simulated" if simulated else "anonymous"


def is_default_subject(subject_id: str) -> bool:
    return any(same_person(subject_id, default_subject(simulated=one)) for one in (False, True))


def is_subject_id(text: str) -> bool:
    text = unicodedata.normalize("NFC", text)
    # `\w` leaves out combining marks, such as vowel signs. None can come first.
    rest = ("_" if unicodedata.category(c)[0] == "M" or c in _JOINERS else c for c in text[1:])
    return bool(_SUBJECT_ID.fullmatch(text[:1] + "".join(rest))) and not _RESERVED.fullmatch(text)


def same_person(one: str, other: str) -> bool:
    """Compare IDs regardless of their case, their width and how their accents are encoded."""
    return _folded(one) == _folded(other)


def known_spelling(subject_id: str, known: Iterable[str]) -> str:
    """Return the ID as it is spelt among the `known` ones, or else in NFC."""
    alike = [one for one in dict.fromkeys(known) if same_person(one, subject_id)]
    if subject_id in alike:  # Versions 1 and 2 could store both s01 and S01.
        return subject_id
    if len(alike) > 1:
        raise InputError(f'"{subject_id}" could be {" or ".join(alike)}. Write one of those.')
    return alike[0] if alike else unicodedata.normalize("NFC", subject_id)


def subject_ids(root: Path) -> list[str]:
    return sorted(one.name for one in root.glob("*") if one.is_dir() and is_subject_id(one.name))


def _folded(subject_id: str) -> str:
    folded = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", subject_id).casefold())
    return "".join(c for c in folded if c not in _JOINERS)


def is_another(name: str | None, subject_id: str) -> bool:
    """Whether `name` is known to be some other person than this subject."""
    return bool(name and not (is_default_subject(name) or same_person(name, subject_id)))
