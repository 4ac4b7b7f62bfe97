"""The trigger output: a gate on the wall clock, with a thread for its heartbeat and its limits."""

import threading
import time

from rolandic.core.engine.stimulation import TriggerEvent
from rolandic.core.errors import InputError
from rolandic.core.outputs.output import Output, OutputContext, live_control
from rolandic.core.outputs.trigger.gate import Gate
from rolandic.core.outputs.trigger.settings import TriggerSettings
from rolandic.core.outputs.trigger.wires import LslWire, SerialWire
from rolandic.core.tasks.frame import Frame, Phase
from rolandic.core.tasks.spec import TaskSpec

_HEARTBEAT_S = 0.1


class TriggerOutput(Output):
    """Follows `Scene.trigger`, which under sham is of what is shown."""

    needs_arming = True

    @classmethod
    def check(cls, address: str, task: TaskSpec) -> None:
        TriggerSettings.parse(address)
        if not task.triggers:
            raise InputError(
                f'--output "trigger:{address}" follows a hand, and the {task.name} task has none. '
                "Use it with `rolandic hand`."
            )

    def __init__(self, address: str, context: OutputContext) -> None:
        settings = TriggerSettings.parse(address)
        if not (context.in_person or settings.limits.test):
            raise InputError(
                "A replay, a file or the simulator must not stimulate anyone. To try the trigger "
                f'with nobody connected, write --output "trigger:{address},test".'
            )
        self._wire = SerialWire(settings.port) if settings.wire == "serial" else LslWire(context)
        self._gate = Gate(self._wire, settings.limits, time.monotonic())
        self._gate.beat(time.monotonic())
        self._cue_s: float | None = None
        self._phase = Phase.READY
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._beat, name="trigger", daemon=True)
        self._thread.start()

    def arm(self, armed: bool) -> None:
        with self._lock:
            self._gate.arm(armed, time.monotonic())

    def events(self) -> list[TriggerEvent]:
        with self._lock:
            events, self._gate.events = self._gate.events, []
        return events

    def send(self, frame: Frame) -> None:
        scene, since_cue_s = frame.scene, self._since_cue_s(frame)
        self._phase = scene.phase
        with self._lock:
            if scene.phase is Phase.DONE:
                self._gate.halt("the run ended", time.monotonic())
            elif frame.fault or live_control(frame) is None:
                self._gate.halt("a fault" if frame.fault else "a pause", time.monotonic())
            else:
                self._gate.follow(scene.trigger, since_cue_s, time.monotonic())
            self.problem = self._gate.problem

    def halt(self) -> None:
        with self._lock:
            self._gate.halt("halted", time.monotonic())

    def close(self) -> None:
        if not self._closing.is_set():
            self.arm(False)
            self._closing.set()
            self._thread.join()
            self._wire.close()

    def _since_cue_s(self, frame: Frame) -> float | None:
        target = frame.scene.target
        if target is None or target.name == "rest":
            self._cue_s = None
            return None
        if self._cue_s is None or (frame.scene.phase is Phase.CUE and self._phase is not Phase.CUE):
            self._cue_s = frame.time_s
        return frame.time_s - self._cue_s

    def _beat(self) -> None:
        wait_s = _HEARTBEAT_S
        while not self._closing.wait(wait_s):
            with self._lock:
                self._gate.beat(time.monotonic())
                deadline_s = self._gate.deadline_s or float("inf")
            wait_s = min(max(deadline_s - time.monotonic(), 0), _HEARTBEAT_S)
