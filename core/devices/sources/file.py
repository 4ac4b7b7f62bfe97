"""A recording played as a source."""

from collections import deque
from collections.abc import Iterator, Mapping

from rolandic.core.devices.sources.source import Source
from rolandic.core.io.recording import Recording
from rolandic.core.io.trial_cues import with_played_cues
from rolandic.core.signal.hops import hop_end
from rolandic.core.signal.inputs import Chunk, Marker, SourceInput


class FileSource(Source):
    """Gives one hop of rows a read, each marker just before the chunk that holds its row."""

    lockstep = True

    def __init__(self, recording: Recording) -> None:
        self.recording: Recording = recording
        self.info = recording.info
        self.warnings = recording.warnings
        self._markers = deque(recording.markers)
        self._hops = _hops(recording, self._markers)

    def follow(
        self, cue_labels: Mapping[str, str], interval_s: tuple[float, float | None]
    ) -> list[str]:
        cued, chosen = with_played_cues(self.recording, cue_labels, interval_s)
        if self._markers:
            next_row = self._markers[0].row
            self._markers.clear()
            self._markers.extend(marker for marker in cued.markers if marker.row >= next_row)
        return chosen

    def read(self, timeout_s: float) -> list[SourceInput] | None:
        return next(self._hops, None)


def _hops(recording: Recording, markers: deque[Marker]) -> Iterator[list[SourceInput]]:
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
