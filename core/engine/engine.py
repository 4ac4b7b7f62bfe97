"""The engine: one ordered log of inputs in, one frame out for every hop.

It reads no clock, starts no thread and does no I/O, so the same log always gives the same frames.
"""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from rolandic.core.decoders.model import Model
from rolandic.core.decoders.online.decoder import Decoder
from rolandic.core.decoders.online.learner import Fit, Learner
from rolandic.core.engine.commands import (
    DropChannel,
    Pause,
    Resume,
    SetAdapt,
    SetGain,
    Stop,
    Unseen,
)
from rolandic.core.engine.faults import FaultMonitor, SignalCondition
from rolandic.core.engine.inputs import EngineSetup, LoggedInput, NewModel
from rolandic.core.errors import InputError
from rolandic.core.signals.arrays import FloatArray
from rolandic.core.signals.hops import HOPS_PER_S, Hop, HopCutter
from rolandic.core.signals.inputs import Break, Chunk, Gap, Marker
from rolandic.core.signals.stream import StreamInfo
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Trial
from rolandic.core.tasks.machine import EndedTrial, TaskMachine

EngineInput = Chunk | LoggedInput

_PRIMING_HOPS = 2 * HOPS_PER_S
"""A new model first hears this much of the past, so that it has an output at once."""
_LEAST_WHOLE = 0.25
"""The share of a trial's windows that must be free of lost samples for it to be learnt from."""
_UNSEEN = "The subject screen is frozen or hidden. Bring it back to go on."
_BACKLOG = "Samples had queued up, and came too late to be shown."
_STARTING = "the decoder was still starting"


@dataclass(frozen=True, slots=True)
class EngineOutput:
    """A frame, with the hop that it was made of."""

    frame: Frame
    hop: Hop | None
    """None for a frame that a break, a pause or the end caused between two hops."""
    cue_row: int = 0
    """The row at which the cue of `frame.trial` appeared."""


@dataclass
class TrialFeatures:
    """What the feedback of the trial in progress offers to learn from."""

    features: list[FloatArray] = field(default_factory=list)
    hops: int = 0
    whole_hops: int = 0
    artefact: str = ""

    def add(self, features: FloatArray | None, condition: SignalCondition) -> None:
        self.hops += 1
        self.artefact = self.artefact or condition.artefact
        if condition.whole:
            self.whole_hops += 1
            if features is not None:
                self.features.append(features)

    @property
    def rejection_reason(self) -> str:
        if self.whole_hops < _LEAST_WHOLE * self.hops:
            return "samples were lost or stuck"
        return f"{self.artefact} artefact" if self.artefact else ""


def check_fit(model: Model, info: StreamInfo) -> None:
    """Refuse a model that was made for another rate."""
    if abs(model.rate_hz - info.rate_hz) > 1e-6 * info.rate_hz:
        raise InputError(
            f'The model is for {model.rate_hz:g} Hz, but "{info.name}" runs at '
            f"{info.rate_hz:g} Hz. Calibrate on this stream, or calibrate the same recordings "
            "again with this amplifier's --profile."
        )


class Engine:
    """Turns a run's inputs into frames: it judges the signal, decodes, plays and learns."""

    def __init__(self, info: StreamInfo, setup: EngineSetup, learner: Learner | None = None):
        self.info = info
        self.clock = HopCutter(info)
        self.task = TaskMachine(setup.task, info.rate_hz, setup.seed)
        self.decoder: Decoder | None = None
        self.fit: Fit | None = None
        """A model that is waiting to be fitted. The caller takes it, and logs a `NewModel`."""
        self.adapts = setup.adapt
        self.learner = learner
        self._monitor = FaultMonitor(info)
        self._condition = SignalCondition((), "", "", "", whole=False)
        self._recent: deque[Hop] = deque(maxlen=_PRIMING_HOPS)
        self.without: list[str] = []
        self._next_model: Model | None = None
        self._paused = self._reweighted = False
        self._unseen = ""
        self._hop = self._end_sample = 0
        self._trial_features = TrialFeatures()
        for label in setup.without:
            self._drop(label)
        if setup.model:
            self._use(setup.model)

    def push(self, item: EngineInput) -> list[EngineOutput]:
        """Take the next input. Only a `DropChannel` can be refused, and then nothing changes."""
        match item:
            case Chunk(stream=None):
                return [self._step(hop) for hop in self.clock.push(item.values)]
            case Gap(n_samples=lost):
                steps = [self._step(hop) for hop in self.clock.skip(lost)]
                if self.clock.can_bridge(lost):
                    return steps
                return self._interrupt(f"{lost} samples in a row were lost", by_signal=True)
            case Break(reason=reason):
                self.clock.restart()
                return self._interrupt(reason, by_signal=True)
            case Marker():
                self.task.mark(item.label, self.clock.sample_at(item.row), item.duration_s)
            case Pause():
                self._paused = True
                return self._interrupt("the operator paused the run", by_signal=False)
            case Resume():
                self._paused = False
            case Stop():
                return [self._emit(None, self.task.stop())]
            case SetGain(gain=gain):
                self.task.paradigm.gain = gain
            case SetAdapt(adapt=adapt):
                self.adapts = adapt
            case Unseen(unseen=unseen, backlog=backlog):
                self._unseen = (_BACKLOG if backlog else _UNSEEN) if unseen else ""
            case DropChannel(label=label):
                self._drop(label)
            case NewModel(model=model):
                self._next_model = model
                self._take_next_model()
        return []

    def newest_model(self) -> Model | None:
        """Return the model as it has adapted, or the one that waits to take over."""
        return self._next_model or (self.decoder.model() if self.decoder else None)

    def _step(self, hop: Hop) -> EngineOutput:
        self._hop, self._end_sample = hop.index, hop.end_sample
        if hop.restarts:
            self._recent.clear()
        self._take_next_model()
        self._recent.append(hop)
        condition = self._condition = self._monitor.push(hop)
        control = features = None
        if self.decoder:
            if hop.restarts and hop.index > 1:  # At the first hop it is still fresh.
                self.decoder.restart()
            decoded = self.decoder.push(hop.samples_uv.take(self._picks, axis=1))
            if decoded and not condition.fault:
                control, features = decoded.control, decoded.features
        if self.learner:
            clean = condition.whole and not (condition.fault or condition.artefact)
            self._request(self.learner.add_hop(hop, clean=clean))
        ended = self._play(control)
        if ended or (self.task.cue and self.task.phase is Phase.FEEDBACK):
            self._trial_features.add(features, condition)
        return self._emit(hop, ended, control, features)

    def _play(self, control: FloatArray | None) -> EndedTrial | None:
        fault = self._condition.fault or self._unseen
        if self._paused:
            fault = "the operator paused the run"
        spec = self.task.spec
        needs_decoder = spec.scored and not spec.self_training
        starting = control is None if self.decoder else needs_decoder
        held = bool(fault or self._condition.advice or (starting and spec.decodes))
        if not fault and needs_decoder and not self.decoder:
            fault = _STARTING
        decodes = self.decoder is not None
        ended = self.task.step(self._hop, control, decodes=decodes, fault=fault, held=held)
        if self.task.phase is Phase.PAUSED and starting and fault in ("", _STARTING):
            self.task.phase = Phase.READY
        if ended:
            self._monitor.count(void=bool(self._condition.fault))
        return ended

    def _interrupt(self, reason: str, *, by_signal: bool) -> list[EngineOutput]:
        ended = self.task.interrupt(reason)
        if ended and by_signal:
            self._monitor.count(void=True)
        return [self._emit(None, ended, fault=reason if by_signal else "")]

    def _emit(
        self,
        hop: Hop | None,
        ended: EndedTrial | None,
        control: FloatArray | None = None,
        features: FloatArray | None = None,
        fault: str = "",
    ) -> EngineOutput:
        trial = self._learn(ended) if ended else None
        weights = self.decoder.weights.copy() if self.decoder and self._reweighted else None
        self._reweighted = False
        condition = self._condition
        frame = Frame(
            hop=self._hop,
            end_sample=self._end_sample,
            time_s=self._end_sample / self.info.rate_hz,
            scene=self.task.scene(),
            control=control,
            features=self.decoder.z_scores(features)
            if self.decoder and features is not None
            else None,
            trial=trial,
            weights=weights,
            quality=condition.quality,
            fault=fault or condition.fault or condition.advice or self._unseen,
        )
        return EngineOutput(frame, hop, self.clock.row_at(ended.cue.onset) if ended else 0)

    def _learn(self, ended: EndedTrial) -> Trial:
        """The trial has been scored: only now does its target reach the decoder."""
        trial, target = ended.trial, ended.cue.target
        gathered, self._trial_features = self._trial_features, TrialFeatures()
        if trial.outcome is Outcome.VOID:
            return trial
        if gathered.rejection_reason:
            return trial.model_copy(update={"note": gathered.rejection_reason})
        if self.decoder and self.adapts and gathered.features:
            self.decoder.learn(np.array(gathered.features), np.array(target.position))
            self._reweighted = True
            trial = trial.model_copy(update={"adapted": True})
        learner = self.learner
        if learner and target.name in learner.classes and (self.adapts or not self.decoder):
            now = self.decoder.model() if self.decoder else None
            self._request(learner.learn(target.name, ended.cue.onset, ended.stop, now))
        return trial

    def _request(self, fit: Fit | None) -> None:
        if fit and (self.adapts or not self.decoder):
            self.fit = fit

    def _take_next_model(self) -> None:
        """The mapping stays fixed within a trial, so a new model waits for its end."""
        playing = self.task.cue is not None and self.task.phase is Phase.FEEDBACK
        if self._next_model and not playing:
            self._use(self._next_model)
            self._next_model = None

    def _use(self, model: Model) -> None:
        check_fit(model, self.info)
        decoder = Decoder(model)
        for label in self.without:
            if label in decoder.channels:
                decoder.drop_channel(label)
        self._picks = self.info.pick(decoder.channels)
        for hop in self._recent:
            decoder.push(hop.samples_uv.take(self._picks, axis=1))
        self._monitor.watch(self._picks)
        self.decoder, self._reweighted = decoder, True

    def _drop(self, label: str) -> None:
        if self.decoder and label in self.decoder.channels:
            self.decoder.drop_channel(label)
            self._picks = self.info.pick(self.decoder.channels)
            self._monitor.watch(self._picks)
            self._reweighted = True
        if self.learner:
            self.learner.drop_channel(label)
        self.without.append(label)
