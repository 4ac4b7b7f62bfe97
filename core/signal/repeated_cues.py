"""Cues that a presenter sends more than once for each trial, in files and live streams alike.

A presenter may *hold* a cue, by sending it on every frame. Or it may send the class at two or three
*stages*: when it announces the trial, when imagery begins, and when imagery ends.
"""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

HELD_GAP_S = 0.5
"""No trial is this short, so a cue that comes again so soon is the same one."""
APART_S = 1e6
"""Added to the times after a break in the signal, across which no cue is a copy."""

_SLOWEST_HOLD_S = 1.25
_MOST_STAGES = 3
_ANNOUNCEMENT_S = 2.5
"""A stage that is shorter than this is no imagery."""
_IMAGERY_S = 3.5
"""A stage that is at least this long is the imagery."""
_LONGEST_STAGE_S = 10.0
_MARGIN = 0.85
_FEWEST_TRIALS, _FEWEST_UNEVEN_TRIALS = 3, 8
_AGREEING = 0.8
_REMEMBERED = 200


class SentCue(NamedTuple):
    """The class of a cue, and its time."""

    name: str
    time_s: float


@dataclass(frozen=True)
class Repeats:
    """How a presenter repeats each trial's cue."""

    limits_s: tuple[float, float]
    """A cue that follows one of its class after a time between these is a copy."""
    stages_s: tuple[float, ...] = ()
    """The time from each copy to the next. Empty for a cue that is held."""
    imagery: int = 0
    """The copy at which imagery begins."""
    singles: frozenset[str] = frozenset()
    """The classes that are sent only once, as a rest between the trials may be."""

    def trials(self, cues: Sequence[SentCue]) -> list[range]:
        """Return the indices of each trial's copies."""
        low_s, high_s = self.limits_s
        starts = [
            index
            for index, (before, cue) in enumerate(pairwise(cues), 1)
            if before.name != cue.name or not low_s < cue.time_s - before.time_s < high_s
        ]
        return [range(a, b) for a, b in pairwise([0, *starts, len(cues)])]

    @property
    def text(self) -> str:
        if not self.stages_s:
            return "is sent over and over. Each run of copies is one trial, from its first"
        times = "twice" if len(self.stages_s) == 1 else "three times"
        apart = " and ".join(f"{stage_s:.1f}" for stage_s in self.stages_s)
        which = ("first", "second", "third")[self.imagery]
        return f"is sent {times}, {apart} s apart. Imagery is taken to begin at the {which}"


def find_repeats(cues: Sequence[SentCue]) -> Repeats | None:
    """Return how the cues repeat, if nearly all of them do so alike.

    The time between two trials shows where the class changes. Copies lie closer than that or, if
    they enclose an imagery that is longer than the pause, further apart.
    """
    changes_s = [b.time_s - a.time_s for a, b in pairwise(cues) if a.name != b.name]
    candidates = [(0.0, _ANNOUNCEMENT_S)]
    if changes_s := [gap_s for gap_s in changes_s if gap_s < APART_S / 2]:
        shortest_s, longest_s = np.quantile(changes_s, (0.1, 0.9)).tolist()
        candidates.insert(0, (0.0, min(_MARGIN * shortest_s, _LONGEST_STAGE_S)))
        candidates.append((longest_s / _MARGIN, _LONGEST_STAGE_S))
    elif len(cues) > 2:  # With one class only, the longer gaps are taken for those between trials.
        pause_s = np.quantile(np.diff([cue.time_s for cue in cues]), 0.75)
        candidates.append((0.0, min(_MARGIN * float(pause_s), _LONGEST_STAGE_S)))
    return next(filter(None, (_repeats_within(cues, limits_s) for limits_s in candidates)), None)


def _repeats_within(cues: Sequence[SentCue], limits_s: tuple[float, float]) -> Repeats | None:
    trials = Repeats(limits_s).trials(cues)
    singles = frozenset(
        {cue.name for cue in cues} - {cues[t[0]].name for t in trials if len(t) > 1}
    )
    if not (trials := [trial for trial in trials if cues[trial[0]].name not in singles]):
        return None
    fewest = _FEWEST_UNEVEN_TRIALS if singles else _FEWEST_TRIALS
    times_s = np.array([cue.time_s for cue in cues])
    ((size, _),) = Counter(min(len(trial), _MOST_STAGES + 1) for trial in trials).most_common(1)
    whole = [trial for trial in trials if min(len(trial), _MOST_STAGES + 1) == size]
    cut_off = (len(trials[0]) < size) + (len(trials[-1]) < size)
    if size < 2 or len(whole) < max(fewest, _AGREEING * (len(trials) - cut_off)):
        return None
    gaps_s = np.diff([times_s[trial.start : trial.start + size] for trial in whole])
    stages_s = np.median(gaps_s, axis=0)
    if size > _MOST_STAGES:  # Any slower, and these are blocks of trials.
        return Repeats(limits_s, singles=singles) if stages_s.max() < _SLOWEST_HOLD_S else None
    if stages_s.min() >= _IMAGERY_S:  # As long as a trial: a few may lie like this by chance.
        is_even = np.ptp(gaps_s) < 0.1 * stages_s.min()
        if size > 2 or not (is_even or len(whole) >= _FEWEST_UNEVEN_TRIALS):
            return None
    after_s = np.median([times_s[t.stop] - times_s[t.stop - 1] for t in whole[:-1]])
    is_imagery = (stages_s >= _IMAGERY_S) | (stages_s >= max(after_s, _ANNOUNCEMENT_S))
    imagery = int(np.append(is_imagery, True).argmax())
    return Repeats(limits_s, tuple(stages_s.tolist()), imagery, singles)


class CueVerdict(NamedTuple):
    """What a live cue is."""

    starts: bool
    """It starts a trial."""
    replaces: bool = False
    """The trial that its last copy started was only the announcement."""
    surplus: int = 0
    """So many earlier trials have now turned out to be copies."""


class CueFilter:
    """Judges cues as they come. `find_repeats` needs a few trials, and until then it guesses."""

    def __init__(self, trial_s: float) -> None:
        """`trial_s` is how long after its cue a trial is set to end."""
        self.finding = ""
        """How the cues repeat, once one has."""
        self._cues: deque[SentCue] = deque(maxlen=_REMEMBERED)
        self._last: SentCue | None = None
        self._offset_s = 0.0
        self._shortest_trial_s = trial_s
        self._started = self._guessed = 0
        self._is_known = self._is_running = False

    def restart(self) -> None:
        """Handle a break in the signal."""
        self._offset_s += APART_S

    def push(self, name: str, time_s: float) -> CueVerdict:
        last, self._last = self._last, SentCue(name, time_s)
        if last and last.name == name and abs(time_s - last.time_s) < HELD_GAP_S:
            self.finding = self.finding or Repeats((0, HELD_GAP_S)).text
            return CueVerdict(starts=False)
        self._cues.append(SentCue(name, time_s + self._offset_s))
        cues = list(self._cues)
        repeats = find_repeats(cues)
        verdict = self._by_pattern(repeats, cues) if repeats else self._guess(cues)
        self._started += verdict.starts - verdict.replaces - verdict.surplus
        self._is_running = verdict.starts
        return verdict

    def _by_pattern(self, repeats: Repeats, cues: Sequence[SentCue]) -> CueVerdict:
        trials, surplus = repeats.trials(cues), 0
        copy = len(trials[-1]) - 1
        imagery = 0 if cues[-1].name in repeats.singles else repeats.imagery
        starts = copy == imagery
        replaces = starts and copy > 0 and self._is_running
        if not self._is_known and len(cues) < _REMEMBERED:
            begun = len(trials) - (copy < imagery)
            surplus = max(self._started + starts - replaces - begun, 0)
        self._is_known, self.finding = True, self.finding or repeats.text
        return CueVerdict(starts, replaces, surplus)

    def _guess(self, cues: Sequence[SentCue]) -> CueVerdict:
        """Take a cue for a copy if it comes too soon for imagery, unless trials are that short."""
        if len(cues) < 2:
            return CueVerdict(starts=True)
        gap_s = cues[-1].time_s - cues[-2].time_s
        is_soon = 0 < gap_s < min(_ANNOUNCEMENT_S, _MARGIN * self._shortest_trial_s)
        self._guessed = self._guessed + 1 if is_soon else 0
        is_block = gap_s >= _SLOWEST_HOLD_S and self._guessed >= _MOST_STAGES
        if cues[-1].name != cues[-2].name or is_block:
            self._shortest_trial_s, self._guessed = min(self._shortest_trial_s, abs(gap_s)), 0
        if not self._guessed:
            return CueVerdict(starts=True)
        is_held = gap_s < _SLOWEST_HOLD_S
        guess = Repeats((0, gap_s)) if is_held else Repeats((0, gap_s), (gap_s,), imagery=1)
        self.finding = self.finding or guess.text
        return CueVerdict(starts=not is_held, replaces=not is_held)
