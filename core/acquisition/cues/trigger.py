"""Cues on a trigger channel of the amplifier."""

from rolandic.core.acquisition.cues.cue_source import CueSource
from rolandic.core.acquisition.driver import Driver
from rolandic.core.errors import InputError
from rolandic.core.signals.inputs import Chunk, SourceInput
from rolandic.core.signals.stream import ChannelKind, StreamInfo, StreamOverrides
from rolandic.core.signals.triggers import TriggerEdges


class TriggerCues(CueSource):
    """Gives a marker for each new code on the signal's own trigger channel."""

    def __init__(self, label: str) -> None:
        """With no label, take the stream's only trigger channel."""
        self._label = label

    def reserve_channel(self, overrides: StreamOverrides) -> StreamOverrides:
        reserved = {self._label: ChannelKind.TRIGGER} if self._label else {}
        return overrides.model_copy(update={"kinds": reserved | overrides.kinds})

    def attach(self, info: StreamInfo, driver: Driver) -> None:
        triggers = [c.label for c in info.channels if c.kind == ChannelKind.TRIGGER]
        found = [label for label in triggers if self._label.lower() in ("", label.lower())]
        if len(found) != 1:
            others = [c.label for c in info.channels if c.label not in info.signal_labels]
            problem = f"{len(found)} trigger channels" if found else "no trigger channel"
            raise InputError(
                f'"{info.name}" has {problem}{self._label and " called "}{self._label}. Name one '
                f"with --cues trigger:CHANNEL. Beside EEG it has {', '.join(others) or 'none'}."
            )
        self._column = [channel.label for channel in info.channels].index(found[0])
        self._edges = TriggerEdges(found[0])

    def add_to(self, inputs: list[SourceInput]) -> list[SourceInput]:
        merged: list[SourceInput] = []
        for item in inputs:
            if isinstance(item, Chunk):
                # The code on the very first row was set at some time before the stream was opened.
                merged += (m for m in self._edges.push(item.values[:, self._column]) if m.row)
            merged.append(item)
        return merged
