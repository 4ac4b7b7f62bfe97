"""The engine's clock for a recording, which runs on through the gaps that it bridges."""

import numpy as np

from rolandic.core.io.recording import Recording
from rolandic.core.signal.hops import LONGEST_BRIDGE_S, to_samples
from rolandic.core.signal.inputs import Gap


class SampleClock:
    """Converts times of rows to those of the engine, which also counts the samples it bridges."""

    def __init__(self, recording: Recording) -> None:
        rate_hz = recording.info.rate_hz
        longest = to_samples(LONGEST_BRIDGE_S, rate_hz)
        gaps = [(row, f.n_samples) for row, f in recording.faults if isinstance(f, Gap)]
        rows, lost = np.array([(0, 0), *(gap for gap in gaps if gap[1] <= longest)]).T
        self._gaps_s, self._added_s = rows / rate_hz, lost.cumsum() / rate_hz

    def to_engine(self, time_s: float) -> float:
        return time_s + float(self._added_s[np.searchsorted(self._gaps_s[1:], time_s, "right")])

    def from_engine(self, time_s: float) -> float:
        passed = np.searchsorted((self._gaps_s + self._added_s)[1:], time_s, "right")
        return time_s - float(self._added_s[passed])
