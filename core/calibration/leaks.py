"""Whether a model or a prior has been trained on a recording, or on its subject."""

import re
from collections.abc import Sequence
from functools import cache

from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.io.fingerprint import is_among
from rolandic.core.io.recording import Recording

_IN_SHIPPED_PRIOR = re.compile(r"S0(0[1-9]|1[0-2])R\d\d", re.IGNORECASE)
"""PhysioNet's S001 to S012. No fingerprint tells that their other runs are of the same people."""


def known_recording(trained_on: Sequence[str], recordings: Sequence[Recording]) -> str:
    """Name a recording that has one of these fingerprints, or whose subject is in their prior."""
    for one in recordings:
        named = _IN_SHIPPED_PRIOR.match(one.path.name)
        if (named and _shipped_fingerprints() <= {*trained_on}) or is_among(one, trained_on):
            return one.path.name
    return ""


@cache
def _shipped_fingerprints() -> frozenset[str]:
    return frozenset(load_prior().trained_on)
