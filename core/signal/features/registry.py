"""The feature registry. A stored model can name only these, and so never imports code."""

from typing import Annotated

from pydantic import BeforeValidator, SerializeAsAny

from rolandic.core.signal.features.ar import Ar
from rolandic.core.signal.features.csp import Csp
from rolandic.core.signal.features.feature import Feature
from rolandic.core.signal.features.fft import Coherence, Fft, PairFft, PairPlv
from rolandic.core.signal.features.piv import Piv
from rolandic.core.signal.features.plv import BandPower, FramePower, Plf, Plv

FEATURES: dict[str, type[Feature]] = {
    "ar": Ar,
    "fft": Fft,
    "plv": Plv,
    "csp": Csp,
    "band-power": BandPower,
    "coherence": Coherence,
    "pair-fft": PairFft,
    "pair-plv": PairPlv,
    "piv": Piv,
    "plf": Plf,
    "frame-power": FramePower,
}


def _by_kind(stored: object) -> object:
    if isinstance(stored, Feature):
        return stored
    kind = stored.get("kind") if isinstance(stored, dict) else None
    if not isinstance(kind, str) or kind not in FEATURES:
        raise ValueError(f'there is no feature "{kind}"; name its file with `plugins=`')
    return FEATURES[kind].model_validate(stored)


StoredFeature = Annotated[SerializeAsAny[Feature], BeforeValidator(_by_kind)]
