"""What `--cues` means."""

from rolandic.core.acquisition.cues import Cues
from rolandic.core.acquisition.discovery import LslScan
from rolandic.core.acquisition.lsl_cues import LslCues
from rolandic.core.acquisition.lsl_inlet import Inlet
from rolandic.core.acquisition.trigger_cues import TriggerCues
from rolandic.core.errors import InputError


def open_cues(spec: str | None, scan: LslScan | None = None) -> Cues | None:
    if spec is None:
        return None
    kind, _, options = (part.strip() for part in spec.partition(":"))
    if kind.lower() == "trigger":
        return TriggerCues(options)
    if kind.lower() == "lsl":
        return LslCues(Inlet(options, "markers", scan or LslScan()))
    raise InputError(
        f'--cues "{spec}" is not a source of cues. Give lsl[:name=X] or trigger[:CHANNEL].'
    )
