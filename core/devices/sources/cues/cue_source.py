"""Cues from another program, which a live source turns into markers on its rows."""

from abc import ABC, abstractmethod

from rolandic.core.devices.sources.driver import Driver
from rolandic.core.signal.inputs import SourceInput
from rolandic.core.signal.stream import StreamInfo, StreamOverrides


class CueSource(ABC):
    """Where another program's cues come in."""

    def reserve_channel(self, overrides: StreamOverrides) -> StreamOverrides:
        """Mark a channel that carries the cues, lest a decoder read the answer from it."""
        return overrides

    @abstractmethod
    def attach(self, info: StreamInfo, driver: Driver) -> None:
        """Learn which signal the cues belong to."""

    @abstractmethod
    def add_to(self, inputs: list[SourceInput]) -> list[SourceInput]:
        """Return the inputs with markers among them, each ahead of its row where possible."""

    def close(self) -> None:  # noqa: B027
        """Stop listening, within a moment."""
