"""The trigger output: an interlock on the wall clock, and a thread that writes for it."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rolandic.core.devices.outputs.output import Output, OutputContext, live_control
from rolandic.core.devices.outputs.trigger.interlock import Interlock
from rolandic.core.devices.outputs.trigger.settings import TriggerSettings
from rolandic.core.devices.outputs.trigger.wires import LslWire, SerialWire, Wire
from rolandic.core.engine.stimulation import TriggerEvent
from rolandic.core.errors import InputError
from rolandic.core.tasks.frame import Frame, Phase
from rolandic.core.tasks.spec import TaskSpec

_HEARTBEAT_S = 0.1
_CLOSING_S = 2.0


class TriggerOutput(Output):
    """Follows `Scene.trigger`, which under sham is of what is shown."""

    needs_arming = is_device = True

    @classmethod
    def check(cls, address: str, task: TaskSpec) -> None:
        TriggerSettings.parse(address)
        if not task.triggers:
            raise InputError(
                f'--output "trigger:{address}" follows a hand, and the {task.name} task has none. '
                "Use it with `rolandic hand`."
            )

    @classmethod
    def is_test(cls, address: str) -> bool:
        return TriggerSettings.parse(address).limits.test

    def __init__(self, address: str, context: OutputContext) -> None:
        settings = TriggerSettings.parse(address)
        self._wire: Wire = (
            SerialWire(settings.port) if settings.wire == "serial" else LslWire(context)
        )
        self._interlock = Interlock(settings.limits, time.perf_counter())
        self._cue_s: float | None = None
        self._phase = Phase.READY
        self._closing = False
        self._lock, self._wake = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._serve, name="trigger", daemon=True)
        self._thread.start()

    def arm(self, armed: bool) -> None:
        with self._deciding() as now_s:
            self._interlock.arm(armed, now_s)

    def events(self) -> list[TriggerEvent]:
        with self._lock:
            events, self._interlock.events = self._interlock.events, []
        return events

    def send(self, frame: Frame) -> None:
        scene, since_cue_s = frame.scene, self._since_cue_s(frame)
        self._phase = scene.phase
        with self._deciding() as now_s:
            if scene.phase is Phase.DONE:
                self._interlock.halt("the run ended", now_s)
            elif frame.fault or live_control(frame) is None:
                self._interlock.halt("a fault" if frame.fault else "a pause", now_s)
            else:
                self._interlock.follow(scene.trigger, since_cue_s, now_s)
            self.problem = self._interlock.problem

    def halt(self) -> None:
        with self._deciding() as now_s:
            self._interlock.halt("halted", now_s)

    def close(self) -> None:
        with self._deciding() as now_s:
            self._interlock.arm(False, now_s)
            self._closing = True
            self._wake.set()
        self._thread.join(_CLOSING_S)

    def _since_cue_s(self, frame: Frame) -> float | None:
        target = frame.scene.target
        if target is None or target.name == "rest":
            self._cue_s = None
            return None
        if self._cue_s is None or (frame.scene.phase is Phase.CUE and self._phase is not Phase.CUE):
            self._cue_s = frame.time_s
        return frame.time_s - self._cue_s

    @contextmanager
    def _deciding(self) -> Iterator[float]:
        """Give the time, and have whatever is decided written at once."""
        with self._lock:
            yield time.perf_counter()
            if self._interlock.messages:
                self._wake.set()

    def _serve(self) -> None:
        """Only this thread writes, and never under the lock, so no hop waits for the receiver."""
        interlock, last_round = self._interlock, False
        while not last_round:
            with self._lock:
                self._wake.clear()
                last_round = self._closing
                interlock.beat(time.perf_counter())
                messages, interlock.messages = interlock.messages, []
            heard = all(self._wire.write(message) for message in messages)
            with self._deciding() as now_s:
                interlock.hear(heard, now_s)
                left_s = (interlock.deadline_s or math.inf) - now_s
            self._wake.wait(0 if last_round else min(max(left_s, 0), _HEARTBEAT_S))
        self._wire.close()
