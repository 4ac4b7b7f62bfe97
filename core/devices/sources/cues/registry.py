"""What `--cues` means."""

from rolandic.core.devices.sources.cues.cue_source import CueSource
from rolandic.core.devices.sources.cues.lsl import LslCues
from rolandic.core.devices.sources.cues.marker_channel import MarkerChannelCues
from rolandic.core.devices.sources.discovery import LslResolver
from rolandic.core.devices.sources.lsl.inlet import Inlet
from rolandic.core.errors import InputError


def open_cues(spec: str | None, resolver: LslResolver | None = None) -> CueSource | None:
    if spec is None:
        return None
    kind, _, options = (part.strip() for part in spec.partition(":"))
    if kind.lower() == "trigger":
        return MarkerChannelCues(options)
    if kind.lower() == "lsl":
        return LslCues(Inlet(options, "markers", resolver or LslResolver()))
    raise InputError(
        f'--cues "{spec}" is not a source of cues. Give lsl[:name=X] or trigger[:CHANNEL].'
    )
