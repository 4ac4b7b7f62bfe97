"""Sham feedback: another person's control signal, trial by trial."""

import random
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PositiveInt, model_validator

from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray, Matrix
from rolandic.core.signal.hops import HOPS_PER_S, WINDOW_S

FADE_HOPS = round(WINDOW_S * HOPS_PER_S)
"""A control value forgets its past within a window, and so does the step at a seam."""


class DonorTrial(Record):
    """A donor's control, (hops, axes), from the hop before a cue until the next cue."""

    control: Matrix
    start: PositiveInt
    stop: PositiveInt
    """The feedback is the hops from `start` to `stop`, exclusive."""
    seed: int | None = None
    """Its `trial_seed`, so that a target which moves does so as it did for the donor."""
    result: str | None = None
    """The target that it chose."""

    @model_validator(mode="after")
    def _holds_feedback(self) -> Self:
        if not self.start < self.stop <= len(self.control):
            raise ValueError("the feedback must lie within the control")
        return self


class Yoke(Record):
    """What donors' runs offer to show in place of the subject's own control."""

    trials: dict[str, tuple[DonorTrial, ...]] = Field(default_factory=dict)
    """By the name of their target."""
    idle: tuple[Annotated[Matrix, Field(min_length=2)], ...] = Field(min_length=1)
    """Stretches in which nothing was asked for. For a task with no trials, whole runs."""
    simulated: bool = False


class YokePlayer:
    """Gives a donor's control hop by hop, with no step where one stretch follows another."""

    def __init__(self, yoke: Yoke, seed: int) -> None:
        self._yoke = yoke
        # Apart from the schedule's, whose targets must be the same with a yoke as without.
        self._random = random.Random(f"yoke {seed}")
        self._unused: dict[str | None, list[int]] = {}
        self._trial: DonorTrial | None = None
        self._last: FloatArray = np.zeros(0)
        self._rows = self._step = self._last
        self._next = self._fade_hops = 0

    @property
    def in_trial(self) -> bool:
        return self._trial is not None

    def begin(self, target: str, cue_hops: int) -> DonorTrial:
        """Start a trial whose feedback comes after so many hops, and return the donor's."""
        trials = self._yoke.trials[target]
        self._trial = trial = trials[self._draw(target, len(trials))]
        lacking = max(cue_hops + 1 - trial.start, 0)
        rows = np.pad(trial.control[: trial.stop], ((lacking, 0), (0, 0)), "reflect")
        self._switch(rows[trial.start + lacking - cue_hops - 1 :], min(cue_hops, FADE_HOPS))
        return trial

    def end(self) -> None:
        if trial := self._trial:
            self._trial = None
            self._switch(np.array(trial.control[trial.stop - 1 :]), FADE_HOPS)

    def next(self) -> FloatArray:
        if self._next >= len(self._rows):
            self._switch(self._more(), FADE_HOPS)
        left = max(1 - self._next / (self._fade_hops + 1), 0)
        self._last = self._rows[self._next] + left * self._step
        self._next += 1
        return np.asarray(self._last)

    def _more(self) -> FloatArray:
        if trial := self._trial:  # It lasts longer than the donor's did.
            return np.array(trial.control[trial.start - 1 : trial.stop])
        idle = self._yoke.idle[self._draw(None, len(self._yoke.idle))]
        return np.array(idle if len(self._last) else (idle[0], *idle))

    def _switch(self, rows: FloatArray, fade_hops: int) -> None:
        """Go on with these rows, of which the first stands for the hop that was shown last."""
        self._step = self._last - rows[0] if len(self._last) else np.zeros(rows.shape[1])
        self._rows, self._next, self._fade_hops = rows, 1, fade_hops

    def _draw(self, pool: str | None, size: int) -> int:
        """Draw without replacement, and shuffle anew when all have been used."""
        if not self._unused.get(pool):
            self._unused[pool] = sorted(range(size), key=lambda _: self._random.random())
        return self._unused[pool].pop()
