"""Cued trials in unbroken signal, and their features exactly as a decoder gets them online."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rolandic.core.decoders.classes import class_positions
from rolandic.core.errors import InputError
from rolandic.core.features.csp import ORDER
from rolandic.core.features.feature import Feature, Measure, Stage, Staged
from rolandic.core.features.stream import FeatureStage, branch_for
from rolandic.core.signals.arrays import FloatArray, IntArray
from rolandic.core.signals.filters import SosFilter, bandpass
from rolandic.core.signals.hops import WINDOW_S, to_samples
from rolandic.core.signals.preprocessing import Branch, Preprocessing, Preprocessor
from rolandic.core.signals.stream import StreamInfo

_BLOCK = 1024


class Segment(NamedTuple):
    """Signal from one restart of the filters to the next."""

    samples_uv: FloatArray
    """(samples, signal channels), unfiltered."""
    hop_ends: IntArray
    """Where the engine's hops end in it (exclusive)."""
    recording: int = 0


class CuedTrial(NamedTuple):
    """Samples count from its segment's start. Hops that end in (start, stop] are scored."""

    name: str
    segment: int
    cue: int
    start: int
    stop: int
    spoiled: str = ""
    """The artefact in it, if any."""


class TrialSignal(NamedTuple):
    """The stretch of a filtered signal that one trial's windows cover."""

    samples: Staged
    ends: IntArray
    """Where each scored hop's window ends in `samples`."""
    length: int
    """Of a window."""

    def windows(self) -> Iterator[Staged]:
        return (self.samples[end - self.length : end] for end in self.ends)

    def measured(self, measure: Measure) -> FloatArray:
        """Return (hops, values)."""
        return np.array([measure(window) for window in self.windows()]).reshape(len(self.ends), -1)


@dataclass(frozen=True)
class CuedData:
    info: StreamInfo
    """Its signal channels are the columns of every segment."""
    segments: tuple[Segment, ...]
    trials: tuple[CuedTrial, ...]
    classes: tuple[str, ...]
    cue_labels: dict[str, str] = field(default_factory=dict)
    chosen: bool = False
    """The user named these channels, so a decoder is to use them all."""
    warnings: tuple[str, ...] = ()
    _preprocessed: dict[Branch, list[FloatArray]] = field(default_factory=dict, repr=False)

    @property
    def channels(self) -> tuple[str, ...]:
        return self.info.signal_labels

    @property
    def labels(self) -> IntArray:
        """Each trial's index in `classes`."""
        return np.array([self.classes.index(trial.name) for trial in self.trials], dtype=np.int64)

    @property
    def positions(self) -> FloatArray:
        return class_positions(self.classes)

    @property
    def preprocessing(self) -> Preprocessing:
        return Preprocessing.for_stream(self.info)

    def pick(self, channels: Sequence[str], *, chosen: bool = False) -> "CuedData":
        """Return the same trials on these channels alone."""
        columns = self.info.pick(channels, needed_by="The calibration")
        info = self.info.replace(
            channels=[self.info.channels[self.info.signal_columns[i]] for i in columns]
        )
        segments = [s._replace(samples_uv=s.samples_uv.take(columns, 1)) for s in self.segments]
        return replace(self, info=info, segments=tuple(segments), chosen=chosen, _preprocessed={})

    def branch(self, feature: Feature) -> Branch:
        return branch_for(feature, self.preprocessing, self.info.rate_hz)

    def preprocessed(self, branch: Branch) -> list[FloatArray]:
        """Return each segment. Its sample `n` becomes sample `ceil(n / branch.factor)`."""
        if branch not in self._preprocessed:
            self._preprocessed[branch] = [
                Preprocessor(branch, len(self.channels)).push(segment.samples_uv)
                for segment in self.segments
            ]
        return self._preprocessed[branch]

    def signals(self, feature: Feature) -> Iterator[TrialSignal]:
        """Yield each trial as it reaches the feature's window."""
        branch = self.branch(feature)
        new_stage = partial(FeatureStage, feature, self.channels, branch.rate_hz)
        return self._cut(new_stage, branch, feature.window_s)

    def band_passed(
        self,
        channels: Sequence[str],
        band_hz: tuple[float, float],
        order: int = ORDER,
        window_s: float = WINDOW_S,
    ) -> list[TrialSignal]:
        """Return each trial through the band-pass of the CSP feature, before any spatial filter."""
        branch = self.preprocessing.branch(self.info.rate_hz, band_hz[1])
        sos, columns = bandpass(band_hz, order, branch.rate_hz), self.info.pick(channels)
        return list(self._cut(partial(_BandPass, columns, sos), branch, window_s))

    def values(self, features: Sequence[Feature]) -> list[FloatArray]:
        """Return each trial's (hops, values): the features side by side, as a model joins them."""
        parts = []
        for feature in features:
            measure = feature.measure(self.branch(feature).rate_hz)
            parts.append([signal.measured(measure) for signal in self.signals(feature)])
        # Near the start of a segment a longer window fills later.
        return [
            np.hstack([part[-min(map(len, trial)) :] for part in trial])
            for trial in zip(*parts, strict=True)
        ]

    def _cut(
        self, new_stage: Callable[[], Stage], branch: Branch, window_s: float
    ) -> Iterator[TrialSignal]:
        """Stream each segment through a stage, holding no more of its output than one trial."""
        length = to_samples(window_s, branch.rate_hz)
        number, first = -1, 0
        for trial in self.trials:
            hops = self.segments[trial.segment].hop_ends
            ends = -(-hops[(hops > trial.start) & (hops <= trial.stop)] // branch.factor)
            ends = ends[ends >= length]
            if not len(ends):
                raise InputError(
                    f"A trial ends before a window of {window_s:g} s is full. "
                    "Use a longer --interval, or another decoder."
                )
            if trial.segment != number or ends[0] - length < first:
                number, stage, pushed = trial.segment, new_stage(), 0
                samples = self.preprocessed(branch)[number]
                held = stage.push(samples[:0])
            first, last = ends[0] - length, max(ends[-1], pushed)
            for start in range(pushed, first, _BLOCK):
                stage.push(samples[start : min(start + _BLOCK, first)])
            overlap = held[len(held) - max(pushed - first, 0) :]
            held = np.concatenate((overlap, stage.push(samples[max(pushed, first) : last])))
            pushed = last
            yield TrialSignal(held[: ends[-1] - first], ends - first, length)


class _BandPass:
    def __init__(self, columns: IntArray, sos: FloatArray) -> None:
        self._columns = columns
        self._filter = SosFilter(sos, len(columns))

    def push(self, samples: FloatArray) -> FloatArray:
        return self._filter.push(samples.take(self._columns, axis=1))
