"""Choosing an LSL stream, subscribing to it, and finding it again after a restart.

Every call to liblsl has a timeout, since several of them would otherwise wait for ever.
"""

import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rolandic.core.devices.sources.discovery import (
    RESOLVE_S,
    LslResolver,
    LslRole,
    LslStream,
    load_pylsl,
)
from rolandic.core.devices.sources.driver import POLL_S
from rolandic.core.devices.sources.source import parse_options
from rolandic.core.errors import InputError
from rolandic.core.signal.channels import MAX_CHANNELS
from rolandic.core.signal.stream import MAX_RATE_HZ

SEARCH_S = 5.0
_CONNECT_S = 3.0
_RESOLVE_AFTER_S = 1.0
_BLOCK_VALUES = 1 << 18
_WORDS = {"signal": "signal ", "markers": "marker ", "other": ""}
_KEYS = "name", "type", "host", "source_id"
_NOT_BRAIN = {"acc", "accelerometer", "gyro", "gyroscope", "ppg", "aux", "gaze", "audio", "mocap"}
_NOT_BRAIN |= {"emg", "eog", "ecg", "force", "eyetracking"}


@dataclass(frozen=True)
class LslMetadata:
    """What must stay the same for a restarted stream to be the same stream."""

    rate_hz: float
    format: int
    simulated: bool
    labels: tuple[str, ...]
    types: tuple[str, ...]
    units: tuple[str, ...]


class Inlet:
    """A subscription to one LSL stream, which outlasts a restart of its sender."""

    def __init__(self, options: str, role: LslRole, resolver: LslResolver) -> None:
        """Subscribe to the one stream of this role that `options` pick."""
        self.stream = _choose(options, role, resolver)
        self._other_uids = {stream.uid for stream in resolver.streams()} - {self.stream.uid}
        self._resolver: LslResolver | None = None
        self._offset_s = 0.0
        self._inlet, self.metadata = _subscribe(self.stream)
        self._block = min(_BLOCK_VALUES // self.stream.n_channels, 4096)

    def pull(self) -> tuple[Any, Any] | None:
        """Return values and undejittered timestamps as soon as there are any."""
        if self._inlet is None:
            time.sleep(POLL_S)
            return None
        try:
            values, stamps_s = self._inlet.pull_chunk(POLL_S, self._block, min_samples=1)
        except RuntimeError:  # pylsl's LostError, which it does not export.
            self._inlet = None
            return None
        if not len(stamps_s):
            return None
        self._resolver = None
        return values, stamps_s

    @property
    def lost(self) -> bool:
        return self._inlet is None

    def recover(self, silent_s: float) -> bool:
        """Subscribe to the stream's successor, if one has appeared. A silent one may resume."""
        if not self.lost and silent_s < _RESOLVE_AFTER_S:
            return False
        self._resolver = self._resolver or LslResolver()
        refusal = None
        for stream in filter(self._is_successor, self._resolver.streams()):
            try:
                inlet, metadata = _subscribe(stream)
            except InputError:
                continue  # The resolver remembers a dead stream for a moment.
            if metadata == self.metadata:
                self.stream, self._inlet, self._resolver = stream, inlet, None
                return True
            self._other_uids.add(stream.uid)
            refusal = InputError(
                f'"{stream.name}" came back with {_difference(self.metadata, metadata)}, so it is '
                "not used. Restart it as it was, or stop this run and start another."
            )
        if refusal:
            raise refusal
        return False

    def clock_offset_s(self) -> float:
        inlet = self._inlet
        if inlet is not None and self.stream.host != socket.gethostname():
            with suppress(RuntimeError):
                self._offset_s = inlet.time_correction(0.0)
        return self._offset_s

    def release(self) -> None:
        self._inlet = self._resolver = None

    def _is_successor(self, other: LslStream) -> bool:
        own = self.stream
        if other.uid == own.uid:
            return self.lost
        # A sender that sets no source_id gets a new one each time, so that cannot be required.
        same = (other.name, other.type, other.host) == (own.name, own.type, own.host)
        return same and other.uid not in self._other_uids


def _choose(options: str, role: LslRole, resolver: LslResolver) -> LslStream:
    wanted = parse_options(options, _KEYS, "An LSL stream")
    while resolver.age_s < RESOLVE_S or not (found := _matching(resolver.streams(), wanted, role)):
        if resolver.age_s > SEARCH_S:
            seen = "; ".join(map(str, resolver.streams())) or "none"
            raise InputError(
                f"Found no LSL {_WORDS[role]}stream{options and ' with '}{options} "
                f"in {SEARCH_S:g} s. Streams seen: {seen}. Start the sender first. If it runs, "
                "let it through the firewall, or list its host under KnownPeers in lsl_api.cfg."
            )
        time.sleep(POLL_S)
    if len(found) > 1:
        name = {"signal": "source", "markers": "cues"}.get(role, "streams")
        choices = "".join(f'\n  "{s.spec}"  (type {s.type or "none"})' for s in found)
        raise InputError(f"{len(found)} LSL streams match. Choose one with `{name}=`:{choices}")
    return found[0]


def _matching(streams: list[LslStream], wanted: dict[str, str], role: LslRole) -> list[LslStream]:
    streams = [
        stream
        for stream in streams
        if all(getattr(stream, key).strip().lower() == wanted[key].lower() for key in wanted)
    ]
    found = [stream for stream in streams if role in (stream.role, "other")]
    if role == "signal":
        # A headset's motion and pulse streams come beside its EEG, often under the same name.
        brain = [stream for stream in found if stream.type.lower() not in _NOT_BRAIN]
        return brain or (found if wanted else [])
    return found or (streams if "name" in wanted else [])


def _subscribe(stream: LslStream) -> tuple[Any, LslMetadata]:
    if not (0 < stream.n_channels <= MAX_CHANNELS and stream.rate_hz <= MAX_RATE_HZ):
        raise InputError(
            f'"{stream.name}" has {stream.n_channels} channels at {stream.rate_hz:g} Hz. Send at '
            f"most {MAX_CHANNELS} channels at {MAX_RATE_HZ:g} Hz."
        )
    try:
        # liblsl's own recovery would not notice another rate or other labels.
        inlet = load_pylsl().StreamInlet(stream.handle, recover=False, as_numpy=True)
        description = inlet.info(_CONNECT_S)  # Only this one has the channels in it.
        inlet.open_stream(_CONNECT_S)
        if stream.host != socket.gethostname():
            inlet.time_correction(_CONNECT_S)
    except RuntimeError as error:
        raise InputError(
            f"The LSL stream {stream} does not answer. Restart its sender, and let TCP and UDP "
            "ports 16572 to 16604 through the firewall."
        ) from error
    # pylsl's own getters print to standard output when the description is incomplete.
    channel, rows = description.desc().child("channels").child("channel"), []
    if channel.empty():
        channel = description.desc().child("channel")
    for _ in range(stream.n_channels):
        label, name, *others = map(channel.child_value, ("label", "name", "type", "unit"))
        rows.append([label or name, *others])
        channel = channel.next_sibling("channel")
    simulated = description.desc().child_value("simulated") == "true"
    fields = zip(*rows, strict=True)
    return inlet, LslMetadata(stream.rate_hz, inlet.channel_format, simulated, *fields)


def _difference(old: LslMetadata, new: LslMetadata) -> str:
    if new.rate_hz != old.rate_hz:
        return f"a rate of {new.rate_hz:g} Hz instead of {old.rate_hz:g}"
    if len(new.labels) != len(old.labels):
        return f"{len(new.labels)} channels instead of {len(old.labels)}"
    return "other channel labels" if new.labels != old.labels else "other types or units"
