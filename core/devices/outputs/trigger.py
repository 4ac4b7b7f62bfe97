"""The trigger output, which starts and stops a stimulator or an orthosis.

It has settings, a safety interlock and two transports. docs/trigger.md gives the protocol.
"""

import math
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, Protocol

from pydantic import Field, ValidationError

from rolandic.core.devices.outputs.lsl import OutletChannel, drain, open_outlet
from rolandic.core.devices.outputs.output import Output, OutputContext, live_control, split_address
from rolandic.core.devices.outputs.serial import HELLO_EVERY_S, REPLY_TIMEOUT_S, SerialLine
from rolandic.core.devices.sources.discovery import load_pylsl
from rolandic.core.engine.stimulation import Armed, TriggerEvent, TriggerStarted, TriggerStopped
from rolandic.core.errors import InputError
from rolandic.core.record import Record, first_problem, refuse_unknown
from rolandic.core.tasks.frame import Frame, Phase
from rolandic.core.tasks.spec import TaskSpec

_FORM = (
    "Write trigger:serial:PORT or trigger:lsl, and then any of "
    ",max_on_s=5 ,refractory_s=1 ,settle_s=0.5 and ,test. The current is set on the stimulator."
)


class TriggerLimits(Record):
    """A trigger's time limits, on the wall clock."""

    max_on_s: float = Field(default=5.0, ge=0.1, le=10)
    """At most what the shipped sketch allows, or the dose would be overstated."""
    refractory_s: float = Field(default=1.0, ge=0.1, le=600)
    """From a stop, a pause or a fault until the next start."""
    settle_s: float = Field(default=0.5, ge=0, le=60)
    """How long the signal stays disturbed after a stop, as while an orthosis returns."""
    test: bool = False
    """Allow a simulated or replayed signal to drive it."""


class TriggerSettings(Record):
    """Where a trigger goes, and its limits."""

    wire: Literal["serial", "lsl"]
    port: str
    limits: TriggerLimits

    @classmethod
    def parse(cls, address: str) -> "TriggerSettings":
        place, given = split_address(address)
        refuse_unknown(given, TriggerLimits.model_fields, f'The output "trigger:{address}"')
        wire, _, port = place.partition(":")
        problem = "it names no port or stream"
        if (wire.lower(), bool(port)) in (("serial", True), ("lsl", False)):
            try:
                return cls.from_values(
                    wire=wire.lower(), port=port, limits=TriggerLimits.from_values(**given)
                )
            except ValidationError as error:
                problem = first_problem(error)
        raise InputError(f'The output "trigger:{address}" is wrong ({problem}). {_FORM}')


WATCHDOG_S = 0.5
"""A receiver stops after this long without a heartbeat, and the interlock without a frame."""


class Interlock:
    """The state machine that starts and stops a trigger. It reads no clock and does no I/O.

    It starts only on the rising edge of a request: a refused one is not queued.
    """

    def __init__(self, limits: TriggerLimits, now_s: float) -> None:
        self.events: list[TriggerEvent] = [Armed(armed=False, test=limits.test)]
        self.messages: list[str] = []
        """The messages that are yet to be written."""
        self.problem = ""
        self._limits = limits
        self._armed = self._requested = self._connected = False
        self._number = 0
        self._started_s: float | None = None
        self._opened_s = self._last_frame_s = self._last_beat_s = now_s
        # The run before may only just have stopped.
        self._ready_s = now_s + limits.refractory_s

    @property
    def deadline_s(self) -> float | None:
        return None if self._started_s is None else self._started_s + self._limits.max_on_s

    def arm(self, armed: bool, now_s: float) -> None:
        if not armed:
            self._stop("disarmed", now_s)
        if armed != self._armed:
            self._armed, self.problem = armed, ""
            self.events.append(Armed(armed=armed, test=self._limits.test))

    def follow(self, requested: bool, since_cue_s: float | None, now_s: float) -> None:
        """Update from a frame that has no fault."""
        self._enforce_limits(now_s)
        rising = requested and not self._requested
        self._requested, self._last_frame_s = requested, now_s
        if not requested:
            self._stop("released", now_s)
        elif rising and self._armed and now_s >= self._ready_s:
            self._start(since_cue_s, now_s)

    def halt(self, reason: str, now_s: float) -> None:
        self._stop(reason, now_s)
        self._requested = True  # A request that still stands on resuming is no rising edge.
        self._ready_s = now_s + self._limits.refractory_s

    def beat(self, now_s: float) -> None:
        self._enforce_limits(now_s)
        self.messages.append("STOP" if self._started_s is None else f"KEEP {self._number}")
        self._last_beat_s = now_s

    def set_connected(self, connected: bool, now_s: float) -> None:
        """Record whether a receiver was connected for the last messages."""
        lost, self._connected = self._connected and not connected, connected
        if (
            self._armed
            and not (connected or self.problem)
            and now_s > self._opened_s + REPLY_TIMEOUT_S
        ):
            self.problem = "The trigger is armed, but no receiver answers. Connect one."
        if lost:
            self.messages.clear()
            self.halt("the receiver was lost", now_s)
            self.arm(False, now_s)
            self.problem = "The trigger lost its receiver and is disarmed. Check it, and arm again."

    def _enforce_limits(self, now_s: float) -> None:
        if self.deadline_s is not None and now_s >= self.deadline_s:
            self._stop("its longest on-time", now_s)
        # After a stall, frames come in a burst, and are stale.
        if now_s - min(self._last_frame_s, self._last_beat_s) > WATCHDOG_S:
            self.messages.clear()  # A start must not go out late.
            self.halt("a stall", now_s)

    def _start(self, since_cue_s: float | None, now_s: float) -> None:
        if not self._connected:
            self.problem = "The trigger did not start, since no receiver answers. Connect one."
            return
        self._number, self.problem = self._number + 1, ""
        self._started_s = self._last_beat_s = now_s
        self.events.append(TriggerStarted(max_on_s=self._limits.max_on_s, since_cue_s=since_cue_s))
        self.messages.append(f"START {self._number} {round(1000 * self._limits.max_on_s)}")

    def _stop(self, reason: str, now_s: float) -> None:
        if self._started_s is None:
            return
        # If this process stalled, the receiver has stopped by itself.
        on_s = min(
            min(now_s, self._last_beat_s + WATCHDOG_S) - self._started_s, self._limits.max_on_s
        )
        self._started_s, self._ready_s = None, now_s + self._limits.refractory_s
        self.events.append(TriggerStopped(on_s=on_s, reason=reason, settle_s=self._limits.settle_s))
        self.messages.append("STOP")


_GREETING = "ROLANDIC-TRIGGER 1"
_ANSWERS = "Rolandic trigger answers"
_LONGEST_SILENCE_S = 1.5


class Wire(Protocol):
    """The transport of a trigger's messages."""

    def write(self, message: str) -> bool:
        """Send a message, and return whether a receiver is connected."""

    def close(self) -> None: ...


class SerialWire:
    """A serial device. It must keep replying, to show that it can also stop."""

    def __init__(self, port: str) -> None:
        self._line = SerialLine(port, "trigger", _GREETING.encode())

    def write(self, message: str) -> bool:
        return self._line.write(message) and self._line.silent_s < _LONGEST_SILENCE_S

    def close(self) -> None:
        self._line.close()


class LslWire:
    """A marker stream. A recorder subscribes too, so a receiver must answer on one of its own."""

    def __init__(self, context: OutputContext) -> None:
        layout = "Rolandic trigger", "Markers", [OutletChannel("message", "Marker")], 0.0, "string"
        metadata = {"protocol": _GREETING, "test": str(not context.in_person).lower()}
        # A receiver that follows a person's runs must never be reconnected to a rehearsal.
        owner = f"{context.subject} {context.in_person}"
        self._outlet = open_outlet(*layout, owner=owner, metadata=metadata)
        self._resolver = load_pylsl().ContinuousResolver("name", _ANSWERS, forget_after=2.5)
        self._inlets: dict[str, Any] = {}
        self._token = secrets.token_hex(4)
        """A nonce that tells this receiver's replies from another room's."""
        self._hello_at_s = self._answered_at_s = -math.inf

    def write(self, message: str) -> bool:
        self._outlet.push_sample([message])
        now_s = time.monotonic()
        if now_s - self._hello_at_s >= HELLO_EVERY_S:
            self._hello_at_s = now_s
            self._outlet.push_sample([f"HELLO {self._token}"])
            self._subscribe()
        if [f"{_GREETING} {self._token}"] in self._answers():
            self._answered_at_s = now_s
        return now_s - self._answered_at_s < _LONGEST_SILENCE_S

    def close(self) -> None:
        drain([self._outlet], 0.25)
        del self._outlet, self._inlets, self._resolver

    def _subscribe(self) -> None:
        new_inlet = load_pylsl().StreamInlet
        self._inlets = {
            found.uid(): self._inlets.get(found.uid()) or new_inlet(found, 1, recover=False)
            for found in self._resolver.results()
        }

    def _answers(self) -> list[list[str]]:
        answers = []
        for inlet in self._inlets.values():
            with suppress(RuntimeError, ValueError):  # The stream has gone, or holds no text.
                answers += inlet.pull_chunk(0, 100)[0]
        return answers


_HEARTBEAT_S = 0.1
_CLOSING_S = 2.0


class TriggerOutput(Output):
    """Runs the interlock on the wall clock, from `Scene.trigger`: under sham, the shown hand."""

    needs_arming = is_device = True

    @classmethod
    def check(cls, address: str, task: TaskSpec) -> None:
        TriggerSettings.parse(address)
        if not task.triggers:
            raise InputError(
                f'The output "trigger:{address}" follows a hand, and the {task.name} task '
                "has none. Use it with `rolandic hand`."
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
        with self._locked() as now_s:
            self._interlock.arm(armed, now_s)

    def events(self) -> list[TriggerEvent]:
        with self._lock:
            events, self._interlock.events = self._interlock.events, []
        return events

    def send(self, frame: Frame) -> None:
        scene, since_cue_s = frame.scene, self._since_cue_s(frame)
        self._phase = scene.phase
        with self._locked() as now_s:
            if scene.phase is Phase.DONE:
                self._interlock.halt("the run ended", now_s)
            elif frame.fault or live_control(frame) is None:
                self._interlock.halt("a fault" if frame.fault else "a pause", now_s)
            else:
                self._interlock.follow(scene.trigger, since_cue_s, now_s)
            self.problem = self._interlock.problem

    def halt(self) -> None:
        with self._locked() as now_s:
            self._interlock.halt("halted", now_s)

    def close(self) -> None:
        with self._locked() as now_s:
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
    def _locked(self) -> Iterator[float]:
        """Hold the lock and yield the time. Then wake the writer if there are messages."""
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
            connected = all(self._wire.write(message) for message in messages)
            with self._locked() as now_s:
                interlock.set_connected(connected, now_s)
                left_s = (interlock.deadline_s or math.inf) - now_s
            self._wake.wait(0 if last_round else min(max(left_s, 0), _HEARTBEAT_S))
        self._wire.close()
