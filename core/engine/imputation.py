"""The signal that a learner hears while the run does without some channels."""

from dataclasses import replace

import numpy as np

from rolandic.core.engine.decoding import Decoding
from rolandic.core.signal.hops import Hop
from rolandic.core.signal.spatial import Mixer
from rolandic.core.signal.stream import StreamInfo


class ChannelImputer:
    """Puts the decoder's estimate in the place of each channel that it lacks.

    So the learner's models keep those channels, and learn nothing from their real samples.
    """

    def __init__(self, info: StreamInfo, decoding: Decoding) -> None:
        self._info = info
        self._decoding = decoding
        self._substitutes = decoding.substitutes
        self._estimates: Mixer | None = None
        self._estimated = info.pick(())
        self._offsets_uv = np.zeros(len(info.signal_columns))
        self._last_uv = self._offsets_uv

    def push(self, hop: Hop) -> Hop:
        switched = self._switch() if self._decoding.substitutes is not self._substitutes else []
        samples_uv = hop.samples_uv + self._offsets_uv
        if self._estimates:
            estimates_uv = self._estimates.push(hop.samples_uv.take(self._decoding.columns, axis=1))
            samples_uv[:, self._estimated] = estimates_uv + self._offsets_uv[self._estimated]
        if switched:
            # A channel and its estimate may lie millivolts apart, and a step would ring for long.
            steps_uv = self._last_uv[switched] - samples_uv[0, switched]
            self._offsets_uv[switched] += steps_uv
            samples_uv[:, switched] += steps_uv
        self._last_uv = samples_uv[-1]
        return replace(hop, samples_uv=samples_uv)

    def _switch(self) -> list[int]:
        """Take the decoder's new estimates, and return the columns whose source changes."""
        before, self._substitutes = self._estimated, self._decoding.substitutes
        labels = [label for label in self._substitutes if label in self._info.signal_labels]
        weights = tuple(self._substitutes[label] for label in labels)
        self._estimated = self._info.pick(labels)
        self._estimates = Mixer(weights) if weights else None
        return sorted({*before.tolist(), *self._estimated.tolist()})
