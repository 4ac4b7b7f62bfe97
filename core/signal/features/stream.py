"""Samples in, the values of each feature's last window out."""

from collections.abc import Sequence

import numpy as np

from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.chain import FeatureChain
from rolandic.core.signal.features.feature import Feature, StageOutput
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.preprocessing import Preprocessing


class FeatureStream:
    """The chains of several features of one stream, measured after each piece that is pushed."""

    def __init__(
        self,
        features: Sequence[Feature],
        channels: Sequence[str],
        rate_hz: float,
        preprocessing: Preprocessing,
    ) -> None:
        self._chains = [FeatureChain(f, channels, rate_hz, preprocessing) for f in features]
        self._by_branch = {chain.branch: chain for chain in self._chains}
        self._measures = [f.measure(c.rate_hz) for f, c in zip(features, self._chains, strict=True)]
        self._windows: list[StageOutput | None] = [None] * len(features)
        # Measuring once now leaves nothing to import or compile inside a hop.
        longest_s = max(feature.window_s for feature in features)
        self.push(np.zeros((to_samples(longest_s + 0.1, rate_hz), len(channels))))
        self.restart()

    def restart(self) -> None:
        """Forget the signal so far."""
        for i, chain in enumerate(self._chains):
            chain.restart()
            self._windows[i] = None

    def push(self, samples_uv: FloatArray) -> list[FloatArray] | None:
        """Return each feature of the window that ends here, or None until all windows are full."""
        preprocessed = {b: chain.preprocess(samples_uv) for b, chain in self._by_branch.items()}
        full = []
        for i, chain in enumerate(self._chains):
            window = chain.stage(preprocessed[chain.branch])
            if (earlier := self._windows[i]) is not None:
                window = np.concatenate((earlier, window))
            self._windows[i] = window = np.ascontiguousarray(window[-chain.window_length :])
            if len(window) == chain.window_length:
                full.append(window)
        if len(full) < len(self._measures):
            return None
        return [measure(window) for measure, window in zip(self._measures, full, strict=True)]
