"""Turns of phrase that the console, the commands and the reports share."""

from collections.abc import Iterable, Mapping, Sequence


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def listed(names: Sequence[str], most: int = 5) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def printable(text: str, filler: str = " ", kept: str = "") -> str:
    """Replace control characters, but keep the joiners that are part of Persian or Hindi words."""
    return "".join(c if c.isprintable() or c in f"\u200c\u200d{kept}" else filler for c in text)


def by_subject(warnings: Mapping[str, Iterable[str]]) -> list[str]:
    """Return each distinct warning once, prefixed with the subjects that it concerns."""
    whose: dict[str, dict[str, None]] = {}
    for subject, texts in warnings.items():
        for text in texts:
            whose.setdefault(text, {})[subject] = None

    def named(names: list[str]) -> str:
        if 1 < len(names) == len(warnings):
            return "Every subject"
        return ", ".join(names) if len(names) <= 12 else f"{len(names)} subjects"

    return [f"{named(list(names))}: {text}" for text, names in whose.items()]
