"""The people of the three public data sets, and surrogates that are made from them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
from scipy.io import loadmat
from scipy.signal import lfilter
from scipy.stats import ortho_group

from rolandic.core import api

SETS = {"physionet": "PhysioNet", "graz": "Graz", "more-labs": "More labs"}
_FILES = {
    "physionet": r"(S\d{3})R(04|08|12)\.edf",
    "graz": r"(B\d\d)0[1-5][TE]\.mat",
    "more-labs": r"(.+)_raw\.fif",
}
_N_FILES = {"physionet": 3, "graz": 5, "more-labs": 1}
ROWS = tuple(row + place for row in ("FC", "C", "CP") for place in "531z246")
_GRAZ_RATE_HZ, _GRAZ_CUE_S = 250, 3.9


def find_people(folder: Path, data_set: str) -> dict[str, list[Path]]:
    found: dict[str, list[Path]] = {}
    for path in sorted(folder.rglob("*")):
        is_placed = data_set != "more-labs" or path.parent.name == data_set
        if is_placed and (match := re.fullmatch(_FILES[data_set], path.name)):
            found.setdefault(match[1], []).append(path)
    return {name: paths for name, paths in found.items() if len(paths) == _N_FILES[data_set]}


@dataclass(frozen=True)
class Person:
    """One person's runs, end to end. Cues and breaks are in samples."""

    samples_uv: np.ndarray
    channels: tuple[str, ...]
    rate_hz: float
    onsets: np.ndarray
    durations_s: np.ndarray
    labels: np.ndarray
    breaks: tuple[int, ...] = ()

    @classmethod
    def read(cls, paths: Sequence[Path], labels: Sequence[str]) -> "Person":
        if paths[0].suffix == ".mat":
            return cls._of_graz(paths)
        parts, cues, breaks = [], [], []
        for recording in map(api.read, paths):
            first, info = sum(map(len, parts)), recording.info
            parts.append(info.to_microvolts(recording.read(0, recording.n_samples).values))
            marked = (marker for marker in recording.markers if marker.label in labels)
            cues += [(first + m.row, m.duration_s, m.label) for m in marked]
            breaks += [first, *(first + row for row, _ in recording.faults)]
        columns = map(np.array, zip(*cues, strict=True))
        return cls(np.vstack(parts), info.signal_labels, info.rate_hz, *columns, (*breaks[1:],))

    @classmethod
    def _of_graz(cls, paths: Sequence[Path]) -> "Person":
        """`data` is samples × channels × trials, and `label` 1 for left or 2 for right."""
        days = [loadmat(path) for path in paths]
        trials = np.concatenate([day["data"].transpose(2, 0, 1) for day in days])
        labels = np.array([f"T{int(code)}" for day in days for code in day["label"].ravel()])
        onsets = np.arange(len(labels)) * trials.shape[1]
        durations_s = np.full(len(labels), _GRAZ_CUE_S)
        return cls(
            np.vstack(trials), ("C3", "Cz", "C4"), _GRAZ_RATE_HZ, onsets, durations_s, labels
        )

    @property
    def stops(self) -> np.ndarray:
        """Where each trial ends."""
        stops = self.onsets + np.rint(self.durations_s * self.rate_hz).astype(int)
        return np.minimum(stops, [*self.onsets[1:], len(self.samples_uv)])

    def to_raw(self) -> mne.io.RawArray:
        info = mne.create_info(list(self.channels), self.rate_hz, "eeg")
        marks = mne.Annotations(self.onsets / self.rate_hz, self.durations_s, self.labels)
        marks += mne.Annotations(np.array(self.breaks) / self.rate_hz, 0, "boundary")
        raw = mne.io.RawArray(self.samples_uv.T * 1e-6, info, verbose="error")
        return raw.set_annotations(marks, verbose="error")

    def on(self, channels: Sequence[str]) -> "Person":
        columns = [self.channels.index(label) for label in channels]
        return replace(self, samples_uv=self.samples_uv[:, columns], channels=tuple(channels))

    def first(self, n_trials: int) -> "Person":
        if n_trials >= len(self.onsets):
            return self
        end = self.onsets[n_trials]
        cues = (column[:n_trials] for column in (self.onsets, self.durations_s, self.labels))
        breaks = tuple(row for row in self.breaks if row < end)
        return Person(self.samples_uv[:end], self.channels, self.rate_hz, *cues, breaks)


def shuffled_trials(person: Person, rng: np.random.Generator) -> Person:
    """Permute whole trials, each with the signal that precedes it."""
    order, stops = rng.permutation(len(person.onsets)), person.stops
    steps = np.diff(person.samples_uv, axis=0, prepend=person.samples_uv[:1])
    steps[list(person.breaks)] = 0
    pieces = [steps[start:stop] for start, stop in pairwise([0, *stops])]
    ends = np.cumsum([len(pieces[i]) for i in order])
    return replace(
        person,
        # Each piece starts where the last one ended, since a step would look like an artefact.
        samples_uv=np.vstack([pieces[i] for i in order]).cumsum(axis=0),
        onsets=ends - (stops - person.onsets)[order],
        durations_s=person.durations_s[order],
        labels=person.labels[order],
        breaks=(),
    )


def shuffled_channels(person: Person, rng: np.random.Generator) -> Person:
    """Give every channel another's signal."""
    places = np.arange(len(person.channels))
    while np.any((order := rng.permutation(places)) == places):
        pass
    return replace(person, samples_uv=person.samples_uv[:, order])


def rotated(person: Person, rng: np.random.Generator) -> Person:
    rotation = ortho_group.rvs(len(person.channels), random_state=rng)
    return replace(person, samples_uv=person.samples_uv @ rotation)


def shuffled_labels(person: Person, rng: np.random.Generator) -> Person:
    return replace(person, labels=rng.permutation(person.labels))


def noise(person: Person, rng: np.random.Generator) -> Person:
    """Keep the cues, and put in mixed, reddened noise of about 20 µV."""
    size = len(person.channels)
    sources = lfilter([1], [1, -0.9], rng.standard_normal(person.samples_uv.shape), axis=0)
    mixing = 6 * (np.eye(size) + rng.standard_normal((size, size)) / np.sqrt(size))
    return replace(person, samples_uv=sources @ mixing)
