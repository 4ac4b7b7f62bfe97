"""One subject's trials, and the ways in which the reproductions cut them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import load_profile
from rolandic.core.signal.arrays import IntArray
from rolandic.core.signal.features.feature import Feature, StageOutput
from rolandic.core.signal.spatial import references

Movement = Literal["imagery", "execution"]


class TrialInSegment(NamedTuple):
    """A trial in its whole segment. Samples count at the feature's rate."""

    samples: StageOutput
    cue: int
    start: int
    stop: int

    @property
    def scored(self) -> StageOutput:
        return self.samples[self.start : self.stop]

    def span(self, first: int, count: int) -> StageOutput:
        """Return a copy of these samples, with zeros where the segment has none."""
        rows = np.arange(first, first + count)
        span = self.samples.take(rows, axis=0, mode="clip")
        span[(rows < 0) | (rows >= len(self.samples))] = 0
        return span


@dataclass(frozen=True)
class SubjectTrials:
    """One subject's cued data for a reproduction, with the session of each trial."""

    data: CuedData
    sessions: IntArray
    """Of each trial, rising. They are its runs if there is one session, or halves of one run."""
    session_kind: Literal["session", "run", "half"]
    movement: Movement
    cue_s: float
    """How long a cue usually lasts, or 0 if the markers do not say."""

    def two_classes(self, fewest: int) -> IntArray:
        """Return each trial's class, 0 or 1, for a reproduction that takes no more."""
        if len(self.data.classes) > 2:
            raise InputError(
                f"This reproduction compares two classes, and there are {len(self.data.classes)}: "
                f"{', '.join(self.data.classes)}. Choose two with --classes."
            )
        return self.labels(fewest)

    def labels(self, fewest: int) -> IntArray:
        """Return each trial's class, having checked that each class has `fewest` trials."""
        if len(self.data.classes) < 2:
            raise InputError(
                "A reproduction needs two classes. Name both, like --classes T1=left,T2=right."
            )
        check_counts(self.data.labels, self.data.classes, fewest)
        return self.data.labels

    def rate_hz(self, feature: Feature) -> float:
        return self.data.chain(feature).rate_hz

    def in_segments(self, feature: Feature, *, staged: bool = True) -> Iterator[TrialInSegment]:
        """Yield each trial as it reaches the feature's window, or else its stage.

        Only one segment is held at a time, so memory does not grow with their number.
        """
        chain = self.data.chain(feature)
        for number, trials in groupby(self.data.trials, lambda trial: trial.segment):
            chain.restart()
            blocks = self.data.preprocessed(chain, number)
            samples = np.concatenate([chain.stage(block) if staged else block for block in blocks])
            for trial in trials:
                cue, start, stop = (chain.decimated(n) for n in trial[2:5])
                yield TrialInSegment(samples, cue, start, stop)

    def check_neighbours(self, laplacian: str, centres: Sequence[str]) -> list[str]:
        """Check that each centre has a neighbour, and return a warning if it lacks any."""
        channels = self.data.channels
        missing = ", ".join(e for e in with_neighbours(laplacian, centres) if e not in channels)
        if not all(references(laplacian, centre, channels) for centre in centres):
            raise InputError(
                f"The Laplacian at {', '.join(centres)} needs electrodes that are missing: "
                f"{missing or 'it has no neighbours'}. Name the channels with --profile or "
                "--montage, or choose other electrodes with --set."
            )
        return (
            [f"Without {missing}, a Laplacian has fewer than four neighbours."] if missing else []
        )


def with_neighbours(laplacian: str, centres: Sequence[str]) -> tuple[str, ...]:
    """Return the electrodes that these Laplacians read on the papers' 64-channel cap."""
    around = (label for centre in centres for label in references(laplacian, centre, _full_cap()))
    return tuple(dict.fromkeys([*centres, *around]))


def check_counts(labels: IntArray, classes: Sequence[str], fewest: int, cure: str = "") -> None:
    counts = np.bincount(labels, minlength=len(classes))
    if counts.min() < fewest:
        raise InputError(
            f"This reproduction needs {fewest} whole trials of each class, and "
            f"{classes[int(counts.argmin())]} has {counts.min()}. Give more recordings{cure}."
        )


def class_ranks(labels: IntArray) -> IntArray:
    """Return how many trials of its class come before each."""
    ranks = np.zeros_like(labels)
    for own in (labels == label for label in np.unique(labels)):
        ranks[own] = np.arange(np.count_nonzero(own))
    return ranks


@cache
def _full_cap() -> tuple[str, ...]:
    return tuple(load_profile("bci2000-64").labels or ())
