"""The engine: one ordered log of inputs in, one frame out for every hop.

It reads no clock, starts no thread and does no I/O, so the same log always gives the same frames.
"""

from dataclasses import dataclass, replace

from rolandic.core.decoding.model import Model
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.decoding.online.learner import Learner
from rolandic.core.engine.alerts.marker_alerts import (
    LateMarkerDetector,
    RepeatedCueDetector,
    UnknownCueDetector,
)
from rolandic.core.engine.alerts.result_alerts import ResultAlerts
from rolandic.core.engine.alerts.signal_alerts import SignalAlerts
from rolandic.core.engine.commands import (
    DropChannel,
    Pause,
    Resume,
    SetAdapt,
    SetGain,
    SetOption,
    Stop,
    Unseen,
)
from rolandic.core.engine.decoding import Decoding, Exclusions
from rolandic.core.engine.emg_eog import EmgEogChannels
from rolandic.core.engine.evidence import Evidence
from rolandic.core.engine.faults import DecoderFaults, FaultMonitor, SignalCondition
from rolandic.core.engine.inputs import EngineSetup, LoggedInput, NewModel, Stale
from rolandic.core.engine.learning import HopFeatures, Learning
from rolandic.core.engine.program import BeginTrial, EndTrial
from rolandic.core.engine.stimulation import (
    STIMULATION,
    Armed,
    Stimulation,
    TriggerStarted,
    TriggerStopped,
)
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import Hop, HopCutter
from rolandic.core.signal.inputs import Break, Chunk, Gap, Marker
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.alert import Alert, AlertKind
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Trial
from rolandic.core.tasks.machine import STARTING, TaskMachine
from rolandic.core.tasks.running_trial import EndedTrial

EngineInput = Chunk | LoggedInput

_UNSEEN = "The subject screen is frozen or hidden. Bring it back to go on."
_BACKLOG = "Samples had queued up, and came too late to be shown."
_MOST_UNREPORTED = 20
"""More trials than this do not wait for a hop each, but get frames of their own."""
_CONSEQUENCES = {
    AlertKind.NOISY: "Nothing is learnt meanwhile, and the scores may mean little.",
    AlertKind.BRIDGED: "Nothing is learnt meanwhile.",
    AlertKind.REVERSED: "This run learns no more from its targets.",
    AlertKind.STALE: "Until it has caught up there is no control, and trials are void.",
    AlertKind.NOT_FINITE: "Meanwhile there is no control, and trials are void.",
    AlertKind.LATE_MARKERS: "A late trial is still scored on its whole span, or else is void.",
}


@dataclass(frozen=True, slots=True)
class EngineOutput:
    """A frame, with the hop that it was made of."""

    frame: Frame
    hop: Hop | None
    """None for a frame that a break, a pause or the end caused between two hops."""
    cue_row: int = 0
    """The row at which the cue of `frame.trial` appeared."""
    decoded: Frame | None = None
    """In a sham or a transfer run, the frame as it would have been with real feedback."""
    body: FloatArray | None = None
    """The hop's samples of the EMG and EOG channels."""


class Engine:
    """Turns a run's inputs into frames: it monitors, decodes, steps the task and adapts."""

    def __init__(self, info: StreamInfo, setup: EngineSetup, learner: Learner | None = None):
        self.info = info
        self.clock = HopCutter(info)
        self.task = TaskMachine(setup.task, info.rate_hz, setup.seed, setup.yoke)
        self.task.feedback.set_baseline(setup.model.held_out_rest if setup.model else None)
        self._decoding = Decoding(info, setup.lms_step)
        self.learning = Learning(
            info, self._decoding, learner, setup.adapt, has_trials=self.task.has_trials
        )
        self.exclusions = Exclusions(self._decoding, learner)
        self.results = ResultAlerts(self.task.paradigm.targets, setup.reversal_evidence)
        self.evidence = Evidence(setup.task, self.task.feedback)
        self.stimulation = Stimulation(info.rate_hz)
        self.decoder_faults = DecoderFaults()
        self._signal = SignalAlerts(info)
        self._late = LateMarkerDetector(info.rate_hz)
        self._repeated = RepeatedCueDetector(info.rate_hz)
        self._unknown = UnknownCueDetector(setup.task.cue_labels, info.rate_hz)
        self._monitor = FaultMonitor(info)
        self._emg_eog = EmgEogChannels(info, setup.task.emg_limit)
        self._condition = SignalCondition((), "", "", "", gapless=False)
        self._alerts: list[Alert] = []
        self._next_model: Model | None = None
        self._paused = self._reweighted = False
        self._unseen = ""
        self._hop = self._end_sample = 0
        self.exclusions.start(setup.model, setup.without)
        self._reconfigure()

    @property
    def decoder(self) -> Decoder | None:
        return self._decoding.decoder

    def push(self, item: EngineInput) -> list[EngineOutput]:
        """Take the next input. Only a command can be refused, and then nothing changes."""
        match item:
            case Chunk(stream=None):
                self._emg_eog.push(item.values)
                return [self._step(hop) for hop in self.clock.push(item.values)]
            case Gap(n_samples=lost):
                self._emg_eog.skip(lost)
                steps = [self._step(hop) for hop in self.clock.skip(lost)]
                if self.clock.can_bridge(lost):
                    return steps
                return self._interrupt(f"{lost} samples in a row were lost", by_signal=True)
            case Break(reason=reason, planned=planned):
                self.clock.restart()
                self._emg_eog.restart()
                return self._interrupt(reason, by_signal=not planned)
            case Marker():
                sample = self.clock.sample_at(item.row)
                if cue := self.task.mark(item.label, sample, item.duration_s):
                    self._raise(self._late.push(item.label, cue, self._end_sample))
                elif item.label == STIMULATION:
                    self.stimulation.mark(sample, item.duration_s)
                self._raise(self._repeated.push(self.task.repeats.finding, self._end_sample))
                self._raise(self._unknown.push(item.label, self._end_sample, is_cue=bool(cue)))
            case Armed() | TriggerStarted() | TriggerStopped():
                self.stimulation.add(item, self.clock.rows, self._end_sample)
            case BeginTrial(target=target):
                self.task.begin_trial(target)
                self.learning.has_trials = True
                return self._report_trials(leave=_MOST_UNREPORTED)
            case EndTrial(outcome=outcome):
                self.task.end_trial(outcome)
            case Pause():
                self._paused = True
                self.decoder_faults.clear()
                return self._interrupt("the operator paused the run", by_signal=False)
            case Resume():
                self._paused = False
            case Stop():
                self.task.end_trials()
                return [*self._report_trials(leave=1), self._emit(None, self.task.stop())]
            case SetGain(gain=gain):
                self.task.feedback.set_gain(gain)
            case SetOption(name=name, value=value):
                self.task.feedback.set_option(name, value)
            case SetAdapt(adapt=adapt):
                self.learning.mode = adapt
            case Unseen(unseen=unseen, backlog=backlog):
                self._unseen = (_BACKLOG if backlog else _UNSEEN) if unseen else ""
            case Stale(cause=cause):
                self.decoder_faults.stale = cause
                self._decoding.restart()
            case DropChannel(label=label):
                self.exclusions.exclude(label)
                self._reconfigure()
            case NewModel(model=model):
                self._next_model = model
                self._take_next_model()
        return []

    def newest_model(self) -> Model | None:
        """Return the full model as it has adapted, or the one that waits to take over."""
        return self._next_model or self._decoding.model()

    def _step(self, hop: Hop) -> EngineOutput:
        self._hop, self._end_sample = hop.index, hop.end_sample
        if hop.restarts and hop.index > 1:  # At the first hop it is still fresh.
            self._decoding.restart()
        self._take_next_model()
        self._raise(self._signal.push(hop, self._condition.quality, self._condition.artefact))
        if self._signal.noise.noisy and not self.task.cue:
            steady = self._signal.noise.release_steady()
            if self.exclusions.restore(steady):
                self._reconfigure()
        condition = self._condition = self._monitor.push(hop)
        features, control = self._decode(hop)
        window_start = hop.end_sample - self._decoding.reach
        self.task.feedback.set_stimulated(self.stimulation.touches(window_start))
        faulty = (
            self._adaptation_fault
            or self.decoder_faults.fault
            or self.stimulation.spoils(window_start)
        )
        offered = HopFeatures(
            hop.end_sample, features, condition, faulty, self._signal.noise.borderline
        )
        self.learning.add_hop(hop, offered, in_trial=self.task.cue is not None)
        body, moving = self._emg_eog.next_hop()
        if moving:
            self.task.invalidate(f"a movement showed on {moving}")
        output = self._emit(hop, self._play(control), control, features)
        return output if body is None else replace(output, body=body)

    def _decode(self, hop: Hop) -> tuple[FloatArray | None, FloatArray | None]:
        """Return the features and the control, or None for both during a fault."""
        decoded = None if self.decoder_faults.stale else self._decoding.push(hop)
        decoded = None if self._condition.fault else decoded
        self._raise(self.decoder_faults.push(decoded, hop.end_sample / self.info.rate_hz))
        return decoded if decoded and not self.decoder_faults.fault else (None, None)

    @property
    def _fault(self) -> str:
        return self._condition.fault or self.decoder_faults.fault

    @property
    def _adaptation_fault(self) -> str:
        """The fault that prevents adaptation. With no model yet, noisy channels are dropped."""
        return self._signal.faulty if self.decoder else ""

    def _play(self, control: FloatArray | None) -> EndedTrial | None:
        fault = self._fault or self._unseen
        if self._paused:
            fault = "the operator paused the run"
        spec = self.task.spec
        decodes = self.decoder is not None
        needs_decoder = spec.scored and not spec.self_training
        starting = control is None if decodes else needs_decoder
        held = bool(fault or self._condition.advice or (starting and spec.decodes))
        if not fault and needs_decoder and not decodes:
            fault = STARTING
        ended = self.task.step(self._hop, control, decodes=decodes, fault=fault, held=held)
        if self.task.phase is Phase.PAUSED and starting and fault in ("", STARTING):
            self.task.phase = Phase.READY
        if ended:
            self._monitor.count(void=bool(self._condition.fault))
        return ended

    def _interrupt(self, reason: str, *, by_signal: bool) -> list[EngineOutput]:
        ended = self.task.interrupt(reason)
        if ended and by_signal:
            self._monitor.count(void=True)
        return [self._emit(None, ended, fault=reason if by_signal else "")]

    def _report_trials(self, *, leave: int) -> list[EngineOutput]:
        surplus = self.task.n_unreported - leave
        return [self._emit(None, self.task.next_ended()) for _ in range(surplus)]

    def _emit(
        self,
        hop: Hop | None,
        ended: EndedTrial | None,
        control: FloatArray | None = None,
        features: FloatArray | None = None,
        fault: str = "",
    ) -> EngineOutput:
        time_s = self._end_sample / self.info.rate_hz
        decoder, condition = self.decoder, self._condition
        shown = None if control is None else self.task.feedback.shown.control
        probabilities, command = self.evidence.push(
            None if self.task.phase in (Phase.PAUSED, Phase.DONE) else shown,
            decoder.own_probabilities(features) if decoder and features is not None else None,
            artefact=bool(condition.artefact),
        )
        trial = self._learn(ended, time_s) if ended else None
        decoder = self.decoder  # An alert may have excluded a channel.
        if self.task.phase is Phase.DONE:
            self._raise(self.results.conclude(time_s))
        frame = Frame(
            hop=self._hop,
            end_sample=self._end_sample,
            time_s=time_s,
            scene=self.task.scene(),
            control=shown,
            features=decoder.z_scores(features) if decoder and features is not None else None,
            trial=trial,
            weights=decoder.weights.copy() if decoder and self._reweighted else None,
            quality=condition.quality,
            fault=fault or self._fault or condition.advice or self._unseen,
            alerts=tuple(self._alerts),
            without=self._without,
            bridges=self._signal.bridges,
            probabilities=probabilities,
            command=command,
        )
        self._reweighted, self._alerts = False, []
        cue_row = self.clock.row_at(ended.cue.onset) if ended else 0
        if self.task.feedback.is_real:
            return EngineOutput(frame, hop, cue_row)
        if ended and trial:
            trial = ended.decoded.replace(note=trial.note, adapted=trial.adapted)
        decoded = replace(frame, scene=self.task.decoded_scene(), control=control, trial=trial)
        return EngineOutput(frame, hop, cue_row, decoded)

    def _learn(self, ended: EndedTrial, time_s: float) -> Trial:
        alerts = self._signal.catch_up()  # A fault may have begun in the trial's last hops.
        faulty = (
            self.stimulation.spoils_trial(ended.start - self._decoding.reach)
            or self._adaptation_fault
        )
        self._raise(alerts + self.results.push(ended.decoded, time_s, ended.spans))
        trial = self.learning.learn(ended, faulty, suspect=self.results.suspect)
        if trial.outcome is not Outcome.VOID:
            self._signal.add_trial(trial.note)
            self.decoder_faults.clear()
        self._reweighted = self._reweighted or trial.adapted
        return trial

    def _raise(self, alerts: list[Alert]) -> None:
        self._alerts += map(self._act_on, alerts)

    def _act_on(self, alert: Alert) -> Alert:
        """Act on an alert, and return it with what was done."""
        self.learning.add_alert(alert)
        done = _CONSEQUENCES.get(alert.kind, "") if self.decoder else ""
        if alert.kind is AlertKind.NOISY and self.exclusions.exclude_noisy(alert.channels):
            named = ", ".join(alert.channels)
            done = f"The model will be trained without {named}."
            if self.decoder:
                done = f"The run goes on without {named}, until the signal there is steady."
                self.task.invalidate(f"noise on {named}")
            self._reconfigure()
        return alert.replace(message=f"{alert.message} {done}".strip())

    @property
    def _in_feedback(self) -> bool:
        if not (self.decoder or self.task.spec.has_trials):
            return False  # A game must not go without control until its first trial has ended.
        return self.task.cue is not None and self.task.phase is Phase.FEEDBACK

    def _take_next_model(self) -> None:
        """The mapping stays fixed within a trial, so a new model waits for its end."""
        if self._next_model and not self._in_feedback:
            self._use(self._next_model)
            self._next_model = None

    def _use(self, model: Model) -> None:
        self.exclusions.use(model)
        self.learning.forget_features()
        self._reconfigure()

    def _reconfigure(self) -> None:
        """Update the monitors after a change of the model, or of the channels in use."""
        self._without = self.exclusions.labels
        self.stimulation.in_trials = bool(self.decoder) and self.task.paradigm.triggers_in_trials
        self._signal.watch(self.exclusions.watched, self._decoding.full_model, self._without)
        self._monitor.watch(self._decoding.columns, self._without)
        self._reweighted = True
