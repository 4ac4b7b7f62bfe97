"""Every kind of feature. A stored model can only name one that is here; it imports nothing."""

from typing import Annotated

from pydantic import BeforeValidator, SerializeAsAny

from rolandic.core.features.csp import Csp
from rolandic.core.features.feature import Feature

FEATURES: dict[str, type[Feature]] = {
    "csp": Csp,
}


def _by_kind(stored: object) -> object:
    if isinstance(stored, Feature):
        return stored
    kind = stored.get("kind") if isinstance(stored, dict) else None
    if not isinstance(kind, str) or kind not in FEATURES:
        raise ValueError(f'there is no feature "{kind}"; name the file that adds it with --plugin')
    return FEATURES[kind].model_validate(stored)


StoredFeature = Annotated[SerializeAsAny[Feature], BeforeValidator(_by_kind)]
