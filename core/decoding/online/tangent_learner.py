"""The learner of `auto`: it follows drift with no label, and learns on from day to day."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from rolandic.core.decoding.classes import idle_position
from rolandic.core.decoding.history import TrainingHistory
from rolandic.core.decoding.model import Model, Origin
from rolandic.core.decoding.online.learner import Fit
from rolandic.core.decoding.prior.prior import Prior
from rolandic.core.decoding.training.electrodes import sensorimotor
from rolandic.core.decoding.training.running_ridge import RunningRidge
from rolandic.core.decoding.training.tangent_fitter import (
    EPOCH_S,
    LEAD_IN_S,
    RECENT_TRIALS,
    Epoch,
    TangentFitter,
    bands_below,
    resumed,
)
from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.filters import Preprocessing
from rolandic.core.signal.hops import HOPS_PER_S, Hop, to_samples
from rolandic.core.signal.quality import Quality, QualityMonitor
from rolandic.core.signal.stream import StreamInfo

_REACTION_S = 0.5
_LONGEST_TRIAL_HOPS = 15 * HOPS_PER_S
_WAITING_EPOCHS = 20
_TAKEOVER_TRIALS = 100
"""Until it has so many, LMS on a calibration's three broad bands does better."""
_TAKEOVER_UNLABELLED = 10
"""Only the regression can follow the covariance. After so many in a row, it stays in use."""


class _Deferred:
    """A regression that is worked out once, outside the hop, by whichever fit first needs it.

    If that fails, it fails once, and is from then on what it was `before`.
    """

    def __init__(self, work: Callable[[], RunningRidge], before: "_Deferred | None" = None) -> None:
        self._state: RunningRidge | Callable[[], RunningRidge] = work
        self._before = before

    def __call__(self) -> RunningRidge:
        state = self._state
        if not isinstance(state, RunningRidge):
            try:
                self._state = state = state()
            except (ArithmeticError, ValueError):
                self._state = self._before or state
                raise
            self._before = None
        return state


class TangentLearner:
    """The learner that refits a `RunningRidge` after every trial, labelled or not."""

    def __init__(self, fitter: TangentFitter, info: StreamInfo) -> None:
        self.classes = fitter.classes
        self._fitter, self._info, self._columns = fitter, info, info.pick(fitter.columns)
        self._chain = fitter.chain()
        self._chain.push(np.zeros((1, len(self._columns))))  # Compiled now, and not in a hop.
        self._buffer: deque[tuple[int, FloatArray]] = deque(maxlen=_LONGEST_TRIAL_HOPS)
        """Where each hop ends, and its preprocessed samples."""
        self._clean_hops = 0
        self._waiting: deque[Epoch] = deque(maxlen=_WAITING_EPOCHS)
        self._recent: deque[Epoch] = deque(maxlen=RECENT_TRIALS)
        self._prior: Prior | None = None
        self._monitor: QualityMonitor | None = None
        self._ridge: _Deferred | None = None
        self._bias: FloatArray | None = None
        self._history: TrainingHistory | None = None
        """The last that was loaded or saved."""
        self._trials_to_takeover = 0
        self._set_aside: Model | None = None
        """The calibration's own model, while the regression stands in for it."""

    @classmethod
    def from_prior(cls, prior: Prior, info: StreamInfo) -> Self:
        channels, steps = _prior_channels(prior, info), Preprocessing.for_stream(info)
        origin = Origin(simulated=info.simulated, trained_on=prior.trained_on)
        bands_hz = bands_below(info.rate_hz)
        learner = cls(
            TangentFitter(prior.classes, info.rate_hz, steps, channels, channels, bands_hz, origin),
            info,
        )
        learner._prior, learner._monitor = prior, QualityMonitor(info)
        return learner

    @classmethod
    def from_model(cls, model: Model, info: StreamInfo) -> Self | None:
        """Go on from a model's history, if it has one and the stream has all its channels."""
        history = model.history
        if not history or history.channels != model.channels:
            return None
        if not {*model.channels} <= {*info.signal_labels}:
            return None
        learner = cls(TangentFitter.like(model, history.bands_hz), info)
        learner._ridge, learner._bias = _Deferred(partial(resumed, history)), np.array(history.bias)
        learner._history = history
        learner._trials_to_takeover = 0 if history.in_use else _TAKEOVER_TRIALS - history.n_trials
        return learner

    @property
    def channels(self) -> tuple[str, ...]:
        return self._fitter.channels

    def add_hop(self, hop: Hop, *, clean: bool) -> Fit | None:
        if hop.restarts:
            self._chain.restart()
            self._buffer.clear()
            self._clean_hops = 0
        samples = self._chain.preprocess(hop.samples_uv.take(self._columns, axis=1))
        self._buffer.append((hop.end_sample, samples))
        quality = self._monitor.push(hop) if self._monitor else None
        # The first epoch is taken as it comes: a subject who fidgets must still get a start.
        self._clean_hops = self._clean_hops + 1 if clean or quality else 0
        if self._clean_hops < EPOCH_S * HOPS_PER_S:
            return None
        epoch = Epoch(np.concatenate([x for _, x in list(self._buffer)[-self._clean_hops :]]))
        self._clean_hops = 0
        if not quality:
            self._waiting.append(epoch)
            return None
        if not (sound := _usable_channels(self.channels, self._info, quality)):
            return None
        self._monitor = None
        self._recent.append(epoch._replace(position=idle_position(self.classes)))
        self._start_on(sound)
        return self._fit(None)

    def learn(self, name: str, cue_sample: int, stop_sample: int, now: Model | None) -> Fit | None:
        position = self._fitter.positions[self.classes.index(name)]
        if not self._add_trial(cue_sample, stop_sample, position, labelled=True):
            return None
        self._trials_to_takeover -= 1
        own, self._set_aside = self._set_aside, None
        if self._trials_to_takeover <= 0:
            return self._fit(now)
        return partial(_continuing, own, now) if own else None

    def follow(
        self,
        position: FloatArray,
        cue_sample: int,
        stop_sample: int,
        now: Model | None,
        *,
        trial: bool = True,
    ) -> Fit | None:
        if not trial and self._trials_to_takeover > 0:
            return None  # Signal with no cues cannot show what gain new filters would need.
        if not self._add_trial(cue_sample, stop_sample, position, labelled=False, trial=trial):
            return None
        last = list(self._recent)[-_TAKEOVER_UNLABELLED:]
        if sum(not epoch.labelled for epoch in last) == _TAKEOVER_UNLABELLED:
            self._trials_to_takeover = 0
        self._set_aside = (self._set_aside or now) if self._trials_to_takeover > 0 else None
        return self._fit(now)

    def drop_channel(self, label: str) -> None:
        """Only before its first model is in use. After that it is given estimates instead."""
        left = tuple(other for other in self.channels if other != label)
        if self._prior and 2 <= len(left) < len(self.channels):
            self._start_on(left)

    def with_history(self, model: Model) -> Model:
        if not (self._ridge and self._recent):
            return model
        for _ in range(2):  # A last trial that fails is left out of the second attempt.
            with suppress(ArithmeticError, ValueError):
                ridge, in_use = self._ridge(), self._trials_to_takeover <= 0
                _, bias = self._fitter.model(ridge, self._recent, self._bias, model.readout)
                self._history = self._fitter.stored(ridge, bias, in_use=in_use)
                break
        kept = _continuing(self._set_aside or model, model)
        return kept.model_copy(update={"history": self._history})

    def _start_on(self, channels: tuple[str, ...]) -> None:
        self._fitter = replace(self._fitter, channels=channels)
        if self._prior and self._recent:
            self._ridge = _Deferred(partial(self._fitter.from_prior, self._prior, self._recent[0]))

    def _add_trial(
        self, cue: int, stop: int, position: FloatArray, *, labelled: bool, trial: bool = True
    ) -> bool:
        start = cue + to_samples(_REACTION_S - LEAD_IN_S, self._info.rate_hz)
        hops = [samples for end, samples in self._buffer if start < end <= stop]
        if not self._ridge or len(hops) < HOPS_PER_S:
            return False
        if trial:  # Stretches, which may all be rest, would misstate the trials' spread.
            self._recent = deque((e for e in self._recent if e.trial), maxlen=RECENT_TRIALS)
        self._recent.append(Epoch(np.concatenate(hops), position, labelled, trial))
        epochs = (self._recent[-1], *self._waiting)
        self._ridge = _Deferred(partial(_advanced, self._fitter, self._ridge, epochs), self._ridge)
        self._waiting.clear()
        return True

    def _fit(self, now: Model | None) -> Fit:
        assert self._ridge
        return partial(_model, self._fitter, self._ridge, tuple(self._recent), self._bias, now)


def _prior_channels(prior: Prior, info: StreamInfo) -> tuple[str, ...]:
    channels = tuple(c for c in sensorimotor(info.signal_labels) if c in prior.channels)
    if mismatch := prior.mismatch(info, channels, prior.classes):
        raise InputError(
            f'The prior cannot serve "{info.name}": {mismatch}. '
            "Name the channels with `profile=` or `montage=`, or calibrate first."
        )
    return channels


def _usable_channels(
    channels: Sequence[str], info: StreamInfo, quality: Sequence[Quality]
) -> tuple[str, ...]:
    """Exclude dead channels, and noisy ones if two remain. Return () if fewer than two do."""
    states = dict(zip(info.signal_labels, quality, strict=True))
    alive = tuple(label for label in channels if not states[label].dead)
    quiet = tuple(label for label in alive if states[label] is not Quality.NOISY)
    return next((labels for labels in (quiet, alive) if len(labels) >= 2), ())


def _advanced(fitter: TangentFitter, before: _Deferred, epochs: Sequence[Epoch]) -> RunningRidge:
    return fitter.advanced(before(), epochs)


def _model(
    fitter: TangentFitter,
    ridge: _Deferred,
    recent: Sequence[Epoch],
    bias: FloatArray | None,
    now: Model | None,
) -> Model:
    """It has no history, which would be most of the run's recording."""
    return _continuing(fitter.model(ridge(), recent, bias, now.readout if now else None)[0], now)


def _continuing(model: Model, now: Model | None) -> Model:
    kept = {name: getattr(now, name) for name in ("origin", "cue_labels", "held_out_rest") if now}
    return model.model_copy(update=kept)
