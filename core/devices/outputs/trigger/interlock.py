"""When a trigger starts and stops. It is told the time, and does no I/O."""

from rolandic.core.devices.outputs.trigger.settings import TriggerLimits
from rolandic.core.engine.stimulation import Armed, TriggerEvent, TriggerStarted, TriggerStopped

WATCHDOG_S = 0.5
"""A receiver stops after so long without a heartbeat, and so do we without a frame."""


class Interlock:
    """Starts only at the moment that a start is newly asked for: a refused one is not kept."""

    def __init__(self, limits: TriggerLimits, now_s: float) -> None:
        self.events: list[TriggerEvent] = [Armed(armed=False, test=limits.test)]
        self.messages: list[str] = []
        """Those that are yet to be written."""
        self.problem = ""
        self._limits = limits
        self._armed = self._asked = self._heard = False
        self._number = 0
        self._started_s: float | None = None
        self._framed_s = self._kept_s = now_s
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

    def follow(self, asked: bool, since_cue_s: float | None, now_s: float) -> None:
        """Take a frame of sound signal."""
        self._keep_limits(now_s)
        newly, self._asked, self._framed_s = asked and not self._asked, asked, now_s
        if not asked:
            self._stop("released", now_s)
        elif newly and self._armed and now_s >= self._ready_s:
            self._start(since_cue_s, now_s)

    def halt(self, reason: str, now_s: float) -> None:
        self._stop(reason, now_s)
        self._asked = True  # What is asked for on resuming is not new.
        self._ready_s = now_s + self._limits.refractory_s

    def beat(self, now_s: float) -> None:
        self._keep_limits(now_s)
        self.messages.append("STOP" if self._started_s is None else f"KEEP {self._number}")
        self._kept_s = now_s

    def hear(self, heard: bool, now_s: float) -> None:
        """Take whether a receiver was there for the last messages."""
        lost, self._heard = self._heard and not heard, heard
        if lost:
            self.messages.clear()
            self.halt("the receiver was lost", now_s)
            self.arm(False, now_s)
            self.problem = "The trigger lost its receiver and is disarmed. Check it, and arm again."

    def _keep_limits(self, now_s: float) -> None:
        if self.deadline_s is not None and now_s >= self.deadline_s:
            self._stop("its longest on-time", now_s)
        # After a hold-up, frames come in a rush, and are of signal that is long past.
        if now_s - min(self._framed_s, self._kept_s) > WATCHDOG_S:
            self.messages.clear()  # A start must not go out late.
            self.halt("a stall", now_s)

    def _start(self, since_cue_s: float | None, now_s: float) -> None:
        if not self._heard:
            self.problem = "The trigger did not start, since no receiver answers. Connect one."
            return
        self._number, self.problem = self._number + 1, ""
        self._started_s = self._kept_s = now_s
        self.events.append(TriggerStarted(max_on_s=self._limits.max_on_s, since_cue_s=since_cue_s))
        self.messages.append(f"START {self._number} {round(1000 * self._limits.max_on_s)}")

    def _stop(self, reason: str, now_s: float) -> None:
        if self._started_s is None:
            return
        # If we were held up, the receiver has stopped by itself.
        on_s = min(min(now_s, self._kept_s + WATCHDOG_S) - self._started_s, self._limits.max_on_s)
        self._started_s, self._ready_s = None, now_s + self._limits.refractory_s
        self.events.append(TriggerStopped(on_s=on_s, reason=reason, settle_s=self._limits.settle_s))
        self.messages.append("STOP")
