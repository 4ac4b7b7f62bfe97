"""What a run's outputs are sent, and whether a device among them may move the subject."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module

from rolandic.core.decoding.model import Model, Origin
from rolandic.core.devices.outputs.output import Output
from rolandic.core.engine.engine import EngineOutput
from rolandic.core.engine.program import ProgramInput
from rolandic.core.engine.stimulation import TriggerEvent
from rolandic.core.tasks.alert import Alert, AlertKind
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Trial
from rolandic.core.tasks.score import Score

_PROOF_P = 0.01
"""Stricter than a calibration's level, since it is tested after every trial."""
_DISPROOF_TRIALS = 20
"""A proof may have been luck, and is withdrawn if so many trials are no better than chance."""
_PROVED = "The model has now proved usable, so the device may move."
_UNPROVED = (
    "The device stays still until the model has proved usable on the subject's trials. "
    "A calibration proves it beforehand."
)


class DevicePermit:
    """Follows a run's decoded trials and alerts.

    In a blinded run only what reveals no group counts: the calibration, the signal, what was shown.
    """

    def __init__(self, model: Model | None, n_targets: int | None, *, blinded: bool) -> None:
        import_module("scipy.special")  # Or the first trial's test would, within a hop.
        origin = model.origin if model else Origin()
        self.proved_online = origin.proved_online
        self._calibrated = bool(origin.usable)
        self._n_targets = n_targets
        self._blinded = blinded
        self._trials: list[Trial] = []
        self._spoilt = ""

    @property
    def refusal(self) -> str:
        """Why no device may move now, if none may."""
        proved = self._calibrated or (self.proved_online and not self._blinded)
        return self._spoilt or ("" if proved else _UNPROVED)

    def add_trial(self, decoded: Trial) -> None:
        self._trials.append(decoded)
        if decoded.outcome in (None, Outcome.VOID):
            return
        score = Score.of(self._trials, self._n_targets, decoded.onset_s + decoded.duration_s + 1)
        if score.accuracy is None or score.chance is None:
            return
        if score.p_value is not None and score.p_value <= _PROOF_P:
            # A program can choose its targets, and when to end, by what the decoder says.
            self.proved_online |= not any(trial.by_program for trial in self._trials)
        elif len(score.trials) - score.void >= _DISPROOF_TRIALS and score.accuracy <= score.chance:
            self.proved_online = False

    def add_alert(self, alert: Alert) -> None:
        self.proved_online = self.proved_online and alert.kind is not AlertKind.REVERSED
        if alert.kind.spoils_signal or (alert.kind is AlertKind.REVERSED and not self._blinded):
            self.disarm_after(alert.kind)

    def disarm_after(self, kind: AlertKind) -> None:
        self._spoilt = self._spoilt or (
            f'After the alert "{kind}", the device is disarmed for the rest of this '
            "run. Mend the cause, and start a new run."
        )


class Outputs:
    """Hands frames to a run's open outputs. A device gets them only while the permit holds."""

    def __init__(self, outputs: Sequence[Output], permit: DevicePermit, *, armed: bool) -> None:
        """If `armed`, a trigger is armed as soon as the permit allows it."""
        self.permit = permit
        self.muted = False
        """Nothing is sent, as while a replay seeks."""
        self._outputs = outputs
        self._to_arm = armed
        self._problems: dict[int, str] = {}
        self._refusal = ""

    def send(self, step: EngineOutput, *, late: bool) -> None:
        frame = _at_rest(step.frame) if late and self._outputs else step.frame
        for alert in frame.alerts:
            self.permit.add_alert(alert)
        refusal = self.permit.refusal
        if refusal or self._to_arm:
            self._to_arm = self._to_arm and bool(refusal)
            for output in self._outputs:
                output.arm(not refusal)
        for output in () if self.muted else self._outputs:
            output.send(_at_rest(frame) if refusal and output.is_device else frame)
        if trial := (step.decoded or frame).trial:
            self.permit.add_trial(trial)

    def arm(self, armed: bool) -> str:
        """Obey the operator as far as the permit allows, and return why not."""
        self._to_arm = False
        for output in self._outputs:
            output.arm(armed and not self.permit.refusal)
        return self.permit.refusal if armed else ""

    def halt(self) -> None:
        for output in self._outputs:
            output.halt()

    def inputs(self) -> list[tuple[Output, ProgramInput]]:
        return [(output, item) for output in self._outputs for item in output.inputs()]

    def announcements(self) -> list[str]:
        """Return and clear what the operator is to be told, and no file."""
        texts = [output.announcement for output in self._outputs if output.announcement]
        for output in self._outputs if texts else ():
            output.announcement = ""
        return texts

    def trigger_events(self) -> list[TriggerEvent]:
        return [event for output in self._outputs for event in output.events()]

    def status_changes(self) -> list[str]:
        """Return what has changed that the operator must know: a problem, or the permit."""
        news = []
        if self.permit.refusal != self._refusal and any(one.is_device for one in self._outputs):
            self._refusal = self.permit.refusal
            news.append(self._refusal or _PROVED)
        for index, output in enumerate(self._outputs):
            if (problem := output.problem) != self._problems.get(index, ""):
                self._problems[index] = problem
                news += [problem] if problem else []
        return news


def _at_rest(frame: Frame) -> Frame:
    """Return the frame with nothing in it that anyone could act on."""
    scene = frame.scene
    phase = Phase.DONE if scene.phase is Phase.DONE else Phase.PAUSED
    scene = replace(scene.without_control(), phase=phase)
    return replace(frame, control=None, probabilities=None, command=None, scene=scene)
