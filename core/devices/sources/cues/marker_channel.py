"""Cues on a marker channel of the amplifier."""

from rolandic.core.devices.sources.cues.cue_source import CueSource
from rolandic.core.devices.sources.driver import Driver
from rolandic.core.errors import InputError
from rolandic.core.signal.inputs import Chunk, SourceInput
from rolandic.core.signal.marker_channels import CYTON_PINS, CytonPins, MarkerChannel
from rolandic.core.signal.stream import ChannelKind, StreamInfo, StreamOverrides


class MarkerChannelCues(CueSource):
    """Gives a marker for each new code on the signal's own marker channel or pins."""

    def __init__(self, label: str) -> None:
        """With no label, take the stream's only marker channel, or else a Cyton's pins."""
        self._label = label
        self._pin = label.upper() if label.upper() in CYTON_PINS else ""
        self._reader: MarkerChannel | CytonPins

    def reserve_channel(self, overrides: StreamOverrides) -> StreamOverrides:
        reserved = {self._label: ChannelKind.MARKER} if self._label else {}
        return overrides.model_copy(update={"kinds": reserved | overrides.kinds})

    def attach(self, info: StreamInfo, driver: Driver) -> None:
        coded = [c.label for c in info.channels if c.kind == ChannelKind.MARKER]
        found = [label for label in coded if self._label.lower() in ("", label.lower())]
        labels = [channel.label for channel in info.channels]
        if not found and (self._pin or not self._label) and (pins := CytonPins.among(labels)):
            self._reader = pins
            return
        if len(found) != 1:
            others = [c.label for c in info.channels if c.label not in info.signal_labels]
            problem = f"{len(found)} marker channels" if found else "no marker channel"
            raise InputError(
                f'"{info.name}" has {problem}{self._label and " called "}{self._label}. Name one '
                f"with --cues trigger:CHANNEL. Beside EEG it has {', '.join(others) or 'none'}."
            )
        self._reader, self._pin = MarkerChannel(labels, labels.index(found[0]), info.rate_hz), ""

    def add_to(self, inputs: list[SourceInput]) -> list[SourceInput]:
        merged: list[SourceInput] = []
        for item in inputs:
            if isinstance(item, Chunk):
                # The code on the very first row was set at some time before the stream was opened.
                markers = self._reader.push(item.values)
                merged += (m for m in markers if m.row and self._pin in ("", m.label))
            merged.append(item)
        return merged
