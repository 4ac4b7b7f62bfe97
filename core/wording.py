"""Turns of phrase that the console, the commands and the reports share."""


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count} {one if count == 1 else many or one + 's'}"


def printable(text: str, filler: str = " ", kept: str = "") -> str:
    """Replace control characters, but keep the joiners that are part of Persian or Hindi words."""
    return "".join(c if c.isprintable() or c in f"\u200c\u200d{kept}" else filler for c in text)
