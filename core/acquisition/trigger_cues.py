"""Cues on a trigger channel of the amplifier."""

import numpy as np

from rolandic.core.acquisition.cues import Cues
from rolandic.core.acquisition.link import Link
from rolandic.core.errors import InputError
from rolandic.core.recordings.triggers import code_changes
from rolandic.core.signals.arrays import RawArray
from rolandic.core.signals.inputs import Chunk, Marker, SourceInput
from rolandic.core.signals.stream import ChannelKind, StreamInfo, StreamOverrides


class TriggerCues(Cues):
    def __init__(self, label: str) -> None:
        """With no label, take the stream's only trigger channel."""
        self._label = label
        self._code: str | None = None
        self._rows = 0

    def claim(self, overrides: StreamOverrides) -> StreamOverrides:
        claimed = {self._label: ChannelKind.TRIGGER} if self._label else {}
        return overrides.model_copy(update={"kinds": claimed | overrides.kinds})

    def attach(self, info: StreamInfo, link: Link) -> None:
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
        self._is_status = found[0].lower() == "status"

    def add_to(self, inputs: list[SourceInput]) -> list[SourceInput]:
        merged: list[SourceInput] = []
        for item in inputs:
            if isinstance(item, Chunk):
                merged += self._markers(item.values[:, self._column])
            merged.append(item)
        return merged

    def _markers(self, codes: RawArray) -> list[Marker]:
        if self._is_status:  # BioSemi keeps other news above the trigger port's 16 bits.
            codes = np.where(np.isfinite(codes), codes, 0) % (1 << 16)
        markers = []
        for row, code in code_changes([codes]) or ():
            # The very first code was set at some time before the stream was opened.
            if self._code is not None and code not in (self._code, "0"):
                markers.append(Marker(label=code, row=self._rows + row))
            self._code = code
        self._rows += len(codes)
        return markers
