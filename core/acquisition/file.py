"""A recording played as a source."""

from collections import deque
from collections.abc import Iterator

from rolandic.core.acquisition.source import Source
from rolandic.core.recordings.recording import Recording
from rolandic.core.signals.hops import hop_end
from rolandic.core.signals.inputs import Chunk, SourceInput


class FileSource(Source):
    """Gives one hop of rows a read, each marker just before the chunk that holds its row."""

    lockstep = True

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.info = recording.info
        self.warnings = recording.warnings
        self._hops = _hops(recording)

    def read(self, timeout_s: float) -> list[SourceInput] | None:
        return next(self._hops, None)


def _hops(recording: Recording) -> Iterator[list[SourceInput]]:
    markers = deque(recording.markers)
    inputs: list[SourceInput] = []
    row = hop = end = 0
    for item in recording.inputs():
        if not isinstance(item, Chunk):
            inputs.append(item)
            continue
        taken = 0
        while taken < len(item.values):
            while end <= row:
                hop += 1
                end = hop_end(hop, recording.info.rate_hz)
            part = slice(taken, min(taken + end - row, len(item.values)))
            row, taken = row + part.stop - taken, part.stop
            while markers and markers[0].row < row:
                inputs.append(markers.popleft())
            inputs.append(Chunk(item.values[part], item.timestamps_s[part]))
            if row == end:
                yield inputs
                inputs = []
    if inputs or markers:
        yield [*inputs, *markers]
