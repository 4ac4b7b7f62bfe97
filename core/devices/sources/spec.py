"""The `key=value,...` that follows a source's prefix."""

import re
from collections.abc import Collection

from rolandic.core.errors import InputError
from rolandic.core.record import did_you_mean


def parse_options(text: str, keys: Collection[str], source: str) -> dict[str, str]:
    """Return the options by key. A value may hold commas, as the name of a stream may."""
    options = {}
    for part in re.split(r",(?=\s*\w+\s*=)", text) if text.strip() else ():
        key, equals, value = (piece.strip() for piece in part.partition("="))
        if not equals or key.lower() not in keys:
            raise InputError(
                f'{source} has no option "{part.strip()}". {did_you_mean(key.lower(), keys)}'
                f"Write KEY=VALUE, where KEY is one of {', '.join(keys)}."
            )
        options[key.lower()] = value
    return options
