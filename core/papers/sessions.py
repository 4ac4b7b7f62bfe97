"""Telling from their names which recordings make one session, and which are of real movement."""

import re
from collections.abc import Sequence
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.io.grouping import found_in

_IN_NAMES = (
    r"(?i)(?:^|[\W_])(?:ses|session|day)[ _-]?((?<=-)[a-z0-9]+|\d+)",
    r"(?i).S(\d{3})R\d{2}",  # BCI2000: a name, then the session and the run.
    r"(?i)^[AB]\d\d(\d\d|[TE])",  # The Graz sets of the BCI competitions.
    r"(\d{4}-\d\d-\d\d)",
)


def expression(pattern: str, option: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern)
    except re.error as error:
        raise InputError(
            f'{option} "{pattern}" is not a regular expression ({error}). Correct it.'
        ) from error


def session_numbers(paths: Sequence[Path], pattern: str | None = None) -> list[int]:
    """Return the session of each of a subject's files, numbered in the order of their coming."""
    names = [_by_custom(path) if pattern is None else _by_pattern(path, pattern) for path in paths]
    order = list(dict.fromkeys(names))
    return [order.index(name) for name in names]


def _by_custom(path: Path) -> str:
    for text in (path.name, path.parent.name):
        for custom in _IN_NAMES:
            if match := re.search(custom, text):
                return match[1]
    return ""


def _by_pattern(path: Path, pattern: str) -> str:
    if (session := found_in(path, expression(pattern, "--session-pattern"))) is not None:
        return session
    raise InputError(
        f'--session-pattern "{pattern}" finds no session in {path}. '
        "Correct the pattern, or leave the file out."
    )
