"""Opening LSL outlets that describe themselves in full."""

import hashlib
import socket
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rolandic.core.devices.sources.lsl.library import load_pylsl
from rolandic.core.errors import InputError


@dataclass(frozen=True)
class OutletChannel:
    label: str
    type: str
    unit: str = "none"


def open_outlet(
    name: str,
    stream_type: str,
    channels: Sequence[OutletChannel],
    rate_hz: float,
    channel_format: str,
    *,
    owner: str,
    facts: Mapping[str, str],
) -> Any:
    """Return an outlet whose source id depends only on this computer, `owner` and `name`.

    A receiver therefore finds the same stream again in the next run, and never another room's.
    """
    pylsl = load_pylsl()
    identity = "\n".join((socket.gethostname(), owner, name)).encode(errors="replace")
    source_id = f"rolandic-{hashlib.sha256(identity).hexdigest()[:16]}"
    info = pylsl.StreamInfo(name, stream_type, len(channels), rate_hz, channel_format, source_id)
    listed = info.desc().append_child("channels")
    for channel in channels:
        entry = listed.append_child("channel")
        for key, value in vars(channel).items():
            entry.append_child_value(key, value)
    for key, value in facts.items():
        info.desc().append_child_value(key, value)
    info.desc().append_child("acquisition").append_child_value("manufacturer", "Rolandic")
    # Without this, XDF readers spread a pause over the samples around it. With it they count the
    # pause into the rate, which matters more for EEG.
    if stream_type != "EEG":
        info.desc().append_child("synchronization").append_child_value("can_drop_samples", "true")
    try:
        return pylsl.StreamOutlet(info)
    except RuntimeError as error:
        raise InputError(
            f'The LSL stream "{name}" could not be opened ({error}). '
            "Check that the firewall lets Python listen, and lsl_api.cfg if you have one."
        ) from None


def drain(outlets: Iterable[Any], duration_s: float) -> None:
    """Give receivers time for the last samples, which an outlet takes with it when it closes."""
    if any(outlet.have_consumers() for outlet in outlets):
        time.sleep(duration_s)
