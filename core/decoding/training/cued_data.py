"""Cued trials in continuous signal, and their features exactly as a decoder gets them online."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.classes import class_positions
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray, IntArray, Samples
from rolandic.core.signal.features.chain import FeatureChain
from rolandic.core.signal.features.csp import ORDER, BandPass
from rolandic.core.signal.features.feature import Feature, Measure, StageOutput
from rolandic.core.signal.filters import Branch, Preprocessing
from rolandic.core.signal.stream import StreamInfo

_BLOCK_ROWS, _BLOCK_VALUES = 1024, 1 << 19
"""The largest block to filter: in rows after decimation, and in values before it."""
_CACHED_VALUES = 20_000_000
"""Up to 160 MB of preprocessed signal is kept for the next feature on the same branch."""


class Segment(NamedTuple):
    """Continuous signal, from one restart of the filters to the next."""

    samples_uv: Samples
    """(samples, signal channels), unfiltered."""
    hop_ends: IntArray
    """Where the engine's hops end in it (exclusive)."""
    recording: int = 0
    marked_s: tuple[tuple[float, float], ...] = ()
    """The spans that a user has marked as bad, from its start."""


class CuedTrial(NamedTuple):
    """A trial, in samples from its segment's start. Hops that end in (start, stop] are scored."""

    name: str
    segment: int
    cue: int
    start: int
    stop: int
    artefact: str = ""
    """Its kind, if the trial has one."""


class TrialSignal(NamedTuple):
    """The part of a filtered signal that one trial's windows cover."""

    samples: StageOutput
    ends: IntArray
    """Where each scored hop's window ends in `samples`."""
    length: int
    """The window length in samples."""

    def windows(self) -> Iterator[StageOutput]:
        return (self.samples[end - self.length : end] for end in self.ends)

    def measured(self, measure: Measure) -> FloatArray:
        """Return (hops, values)."""
        return np.array([measure(window) for window in self.windows()]).reshape(len(self.ends), -1)


@dataclass(frozen=True)
class CuedData:
    """Labelled trials, and the segments of signal that hold them."""

    info: StreamInfo
    """Its signal channels are the columns of every segment."""
    segments: tuple[Segment, ...]
    trials: tuple[CuedTrial, ...]
    classes: tuple[str, ...]
    cue_labels: dict[str, str] = field(default_factory=dict)
    channels_specified: bool = False
    """The user specified these channels, so a decoder must use them all."""
    warnings: tuple[str, ...] = ()
    disqualifiers: tuple[str, ...] = ()
    """Those warnings that make a model unusable, whatever its accuracy on these trials."""
    _preprocessed: dict[tuple[Branch, int], list[FloatArray]] = field(
        default_factory=dict, repr=False
    )

    def __getstate__(self) -> dict[str, object]:
        """Drop the cache, which another process recomputes faster than a pipe can carry it."""
        return vars(self) | {"_preprocessed": {}}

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

    def pick(self, channels: Sequence[str], *, channels_specified: bool = False) -> "CuedData":
        """Return the same trials on these channels alone."""
        columns = self.info.pick(channels, needed_by="The calibration")
        info = self.info.replace(
            channels=[self.info.channels[self.info.signal_columns[i]] for i in columns]
        )
        segments = [s._replace(samples_uv=s.samples_uv.take(columns, 1)) for s in self.segments]
        return replace(
            self,
            info=info,
            segments=tuple(segments),
            channels_specified=channels_specified,
            _preprocessed={},
        )

    def chain(self, feature: Feature) -> FeatureChain:
        return FeatureChain(feature, self.channels, self.info.rate_hz, self.preprocessing)

    def preprocessed(self, chain: FeatureChain, segment: int) -> Iterable[FloatArray]:
        """Return a segment, in blocks, after the preprocessing of a freshly restarted chain."""
        key, samples_uv = (chain.branch, segment), self.segments[segment].samples_uv
        if key in self._preprocessed:
            return self._preprocessed[key]
        step = min(_BLOCK_ROWS * chain.branch.factor, _BLOCK_VALUES // len(self.channels))
        blocks = (
            chain.preprocess(samples_uv[i : i + step]) for i in range(0, len(samples_uv), step)
        )
        cached = sum(block.size for kept in self._preprocessed.values() for block in kept)
        if cached + chain.decimated(len(samples_uv)) * len(self.channels) > _CACHED_VALUES:
            return blocks
        return self._preprocessed.setdefault(key, list(blocks))

    def signals(self, feature: Feature) -> Iterator[TrialSignal]:
        """Give each trial's signal after the feature's filters, ready for windowing."""
        return map(SignalReader(self, feature).trial_signal, self.trials)

    def band_passed(
        self, channels: Sequence[str], band_hz: tuple[float, float], order: int = ORDER
    ) -> Iterator[TrialSignal]:
        """Yield each trial through the band-pass of the CSP feature, before any spatial filter."""
        labels = [self.channels[column] for column in self.info.pick(channels)]
        return self.signals(BandPass(channels=labels, band_hz=band_hz, order=order))

    def values(self, features: Sequence[Feature]) -> list[FloatArray]:
        """Return each trial's (hops, values): the features side by side, as a model joins them."""
        parts = []
        for feature in features:
            measure = feature.measure(self.chain(feature).rate_hz)
            parts.append([signal.measured(measure) for signal in self.signals(feature)])
        # Near the start of a segment a longer window fills later.
        return [
            np.hstack([part[-min(map(len, trial)) :] for part in trial])
            for trial in zip(*parts, strict=True)
        ]


class SignalReader:
    """Reads a feature's filtered signal incrementally. Seeking backward restarts the segment."""

    def __init__(self, data: CuedData, feature: Feature) -> None:
        self.chain = data.chain(feature)
        self._data, self._window_s = data, feature.window_s
        self._segment, self._first = -1, 0

    def trial_signal(self, trial: CuedTrial) -> TrialSignal:
        hops, length = self._data.segments[trial.segment].hop_ends, self.chain.window_length
        ends = self.chain.decimated(hops[(hops > trial.start) & (hops <= trial.stop)])
        ends = ends[ends >= length]
        if not len(ends):
            raise InputError(
                f"A trial ends before a window of {self._window_s:g} s is full. "
                "Use a longer `interval_s=`, or a shorter `window_s=`."
            )
        first = ends[0] - length
        return TrialSignal(self.read(trial.segment, first, ends[-1]), ends - first, length)

    def read(self, segment: int, first: int, stop: int) -> StageOutput:
        """Return samples `first` to `stop`, counted after decimation, or as many as exist."""
        if segment != self._segment or first < self._first:
            self.chain.restart()
            self._blocks = iter(self._data.preprocessed(self.chain, segment))
            self._segment, self._first, self._held = (
                segment,
                0,
                self.chain.stage(next(self._blocks)),
            )
        while (
            self._first + len(self._held) < stop and (block := next(self._blocks, None)) is not None
        ):
            passed = min(first - self._first, len(self._held))
            self._held = np.concatenate((self._held[passed:], self.chain.stage(block)))
            self._first += passed
        return self._held[first - self._first : stop - self._first].copy()


class TrialValues:
    """Gives a trial's (hops, values) of a large feature. It keeps as many trials as 160 MB hold."""

    def __init__(self, data: CuedData, feature: Feature) -> None:
        self._trials, self._reader = data.trials, SignalReader(data, feature)
        self._measure = feature.measure(self._reader.chain.rate_hz)
        self._kept: dict[int, FloatArray] = {}
        self._room = _CACHED_VALUES

    def __call__(self, trial: int) -> FloatArray:
        if trial in self._kept:
            return self._kept[trial]
        values = self._reader.trial_signal(self._trials[trial]).measured(self._measure)
        if values.size <= self._room:
            self._kept[trial], self._room = values, self._room - values.size
        return values
