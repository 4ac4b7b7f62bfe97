"""The feature registry. A stored model can name only these, and so never imports code."""

from typing import Annotated, NoReturn

from pydantic import BeforeValidator, ConfigDict, SerializeAsAny

from rolandic.core.errors import InputError
from rolandic.core.signal.features.ar import Ar
from rolandic.core.signal.features.covariance import Covariance
from rolandic.core.signal.features.csp import Csp
from rolandic.core.signal.features.feature import Feature
from rolandic.core.signal.features.fft import Coherence, Fft, PairFft, PairPlv
from rolandic.core.signal.features.piv import Piv
from rolandic.core.signal.features.plv import BandPower, FramePower, Plf, Plv
from rolandic.core.signal.features.window import Window

FEATURES: dict[str, type[Feature]] = {
    "ar": Ar,
    "fft": Fft,
    "plv": Plv,
    "csp": Csp,
    "covariance": Covariance,
    "band-power": BandPower,
    "coherence": Coherence,
    "pair-fft": PairFft,
    "pair-plv": PairPlv,
    "piv": Piv,
    "plf": Plf,
    "frame-power": FramePower,
}


class MissingFeature(Feature):
    """Stands in for a plug-in's feature, so that its models and runs can be listed without it."""

    model_config = ConfigDict(extra="allow")

    def names(self) -> NoReturn:
        raise InputError(f'There is no feature "{self.kind}". Name its file with `plugins=`.')

    def measure(self, rate_hz: float) -> NoReturn:
        self.names()


def _by_kind(stored: object) -> object:
    if not isinstance(stored, dict):
        return stored
    kinds = FEATURES | {"window": Window}  # A model stores that, but it is no measure to export.
    return kinds.get(str(stored.get("kind")), MissingFeature).model_validate(stored)


StoredFeature = Annotated[SerializeAsAny[Feature], BeforeValidator(_by_kind)]
