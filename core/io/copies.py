"""Finding a trial that is there twice, and so would be tested on itself."""

from collections.abc import Iterable
from hashlib import blake2b
from typing import TypeVar

import numpy as np

from rolandic.core.signal.arrays import RawArray

_Name = TypeVar("_Name")


def identical_pairs(trials: Iterable[tuple[_Name, RawArray]]) -> list[tuple[_Name, _Name]]:
    """Pair each trial, of (samples, channels), with the first that has the same samples.

    Flat trials are alike without being copies, and are passed over.
    """
    first: dict[bytes, _Name] = {}
    pairs = []
    for name, values in trials:
        if not ((values[1:] > values[:-1]) | (values[1:] < values[:-1])).any():
            continue
        digest = blake2b(np.ascontiguousarray(values).data).digest()
        if digest in first:
            pairs.append((first[digest], name))
        else:
            first[digest] = name
    return pairs
