"""Carrying a source's samples and an operator's commands into a run, until it ends."""

import time
from collections.abc import Callable
from contextlib import suppress

from rolandic.core.acquisition.source import Source
from rolandic.core.engine.commands import SetAdapt, SetGain, SetOption, Stop, Unseen
from rolandic.core.errors import InputError, RunError
from rolandic.core.plugins import plugin_failure
from rolandic.core.recordings.run_file.run_log import NOTE_PREFIX
from rolandic.core.recordings.run_file.run_writer import RunWriter
from rolandic.core.runs.commands import (
    Adjustment,
    Annotate,
    Arm,
    Command,
    Drawn,
    Intend,
    Order,
    Quit,
    Seek,
    SetSpeed,
)
from rolandic.core.runs.lag import STALE_S, LagMonitor
from rolandic.core.runs.link import Link, Pace
from rolandic.core.runs.loop import RunLoop
from rolandic.core.runs.plan import RunPlan
from rolandic.core.runs.realtime import realtime
from rolandic.core.runs.screen import FROZEN_S, ScreenMonitor
from rolandic.core.signals.inputs import Chunk, Marker, Notice, SourceInput

GIVE_UP_S = 60.0
"""A run ends after this long without a sample if nobody watches, or with a failing decoder."""
_READ_S = 0.05


class Feeder:
    """Reads the source and obeys the operator, at the pace that the run is to keep."""

    def __init__(
        self, plan: RunPlan, source: Source, loop: RunLoop, link: Link, writer: RunWriter | None
    ) -> None:
        self.adjustments: list[Adjustment] = []
        self.error: Exception | None = None
        """One that nobody foresaw, to be raised again once the run is saved."""
        self._plan = plan
        self._watched = plan.watched and plan.needs_screen
        self._source = source
        self._loop = loop
        self._link = link
        self._writer = writer
        self._screen = ScreenMonitor()
        self._unseen = False
        self._began_s = time.perf_counter()
        self._pace = Pace(source.info.rate_hz, plan.speed if source.lockstep else None)
        self._lag: LagMonitor | None = None
        self._queued = 0
        """The samples that have been read, and are yet to be fed."""

    def run(self, until: Callable[[], bool]) -> str:
        """Run to the end, and return why it came early, if it failed."""
        failure = ""
        with realtime():
            try:
                failure = self._carry(until)
                if not (failure or self._loop.done):
                    self._loop.feed(Stop())
            except (InputError, RunError) as error:
                failure = str(error)
            except Exception as error:
                failure = plugin_failure(error)
                self.error = None if failure else error
                failure = f"{failure or f'The run failed ({error!r}).'} The recording is saved."
            finally:
                for output in self._loop.outputs:
                    output.halt()
                self._loop.log_stimulation()
        if not self._loop.done:
            with suppress(Exception):  # What has ended the run may fail again.
                self._loop.feed(Stop())
        return failure

    def _carry(self, until: Callable[[], bool]) -> str:
        loop, plan = self._loop, self._plan
        self._pace.restart(self._pace.speed)
        if plan.record and not self._source.lockstep:
            self._lag, loop.is_late = LagMonitor(self._source.info.rate_hz), self._is_late
        heard_s, duration_s = (
            time.perf_counter(),
            plan.duration_s or loop.engine.task.spec.duration_s,
        )
        while not (loop.done or until() or (self._writer and self._writer.error)):
            asked_s = time.perf_counter()
            inputs = self._source.read(_READ_S)
            if inputs is None:
                break
            chunks = (item for item in inputs if isinstance(item, Chunk) and item.stream is None)
            if n_samples := sum(len(chunk.values) for chunk in chunks):
                heard_s = time.perf_counter()
            if self._lag:
                self._lag.waited(time.perf_counter() - asked_s, idle=not n_samples)
            self._queued = n_samples
            self._pace.advance(n_samples)
            while not (self._pace.due or loop.done):
                self._obey(self._pace.due_s)
            if self._is_backlog(n_samples):
                self._unseen = True  # Until `_obey` next looks at the screen.
                loop.feed(Unseen(unseen=True, backlog=True))
            self._feed(inputs)
            self._obey()
            if duration_s and loop.frame and loop.frame.time_s >= duration_s:
                break
            if not self._watched and plan.record and time.perf_counter() - heard_s > GIVE_UP_S:
                return self._given_up()
            faults = loop.engine.decoder_faults
            if faults.fault and faults.failing_s > GIVE_UP_S and loop.engine.task.own_cues:
                return (
                    f"No trial could be finished for {GIVE_UP_S:.0f} s, so the run was ended and "
                    f"saved. {faults.fault}"
                )
        return ""

    def _is_late(self) -> bool:
        """Even an engine that keeps up finds old samples at the front of a burst."""
        assert self._lag
        return max(self._lag.lag_s, self._queued / self._source.info.rate_hz) > STALE_S

    def _is_backlog(self, n_samples: int) -> bool:
        """Even with no window, the task's own cues must not pass in what queued at the start."""
        if self._source.lockstep or n_samples <= FROZEN_S * self._source.info.rate_hz:
            return False
        return self._watched or (self._loop.frame is None and self._loop.engine.task.own_cues)

    def _given_up(self) -> str:
        task = self._loop.engine.task
        if self._loop.trials and task.n_trials is None:
            return ""  # Another program gave the cues, and has finished.
        return (
            f"No sample came for {GIVE_UP_S:.0f} s, so the run was ended and saved. "
            "Check the amplifier and the program that streams it, then start a new run."
        )

    def _feed(self, inputs: list[SourceInput]) -> None:
        loop = self._loop
        before = loop.frame
        for item in inputs:
            if self._lag and isinstance(item, Chunk) and item.stream is None:
                self._feed_live(item, self._lag)
            elif not isinstance(item, Chunk) or len(item.values):
                loop.feed(item)
        if loop.frame and loop.frame is not before:
            self._source.show(loop.frame.scene)
            if self._watched:
                self._screen.sent(loop.frame.hop, loop.arrived_s)

    def _feed_live(self, chunk: Chunk, lag: LagMonitor) -> None:
        for piece in self._loop.hop_by_hop(chunk):
            if change := lag.change():
                self._loop.feed(change)
            self._queued -= len(piece.values)
            self._loop.feed(piece)
            lag.advance(len(piece.values))

    def _obey(self, until_s: float = 0.0) -> None:
        for command in self._link.commands(until_s):
            if not self._loop.done:
                self._do(command)
        if self._screen.unseen != self._unseen and not self._loop.done:
            self._unseen = not self._unseen
            self._loop.feed(Unseen(unseen=self._unseen))
        self._loop.log_stimulation()

    def _do(self, command: Command) -> None:
        match command:
            case Drawn(hop=hop, at_s=at_s):
                delay_ms = self._screen.drawn(hop, at_s)
                if self._writer and delay_ms is not None:
                    self._writer.add_drawn(hop, delay_ms)
            case Unseen(unseen=unseen):
                self._screen.hidden = unseen
            case Intend(direction=direction):
                # A cursor that ignored the arrow keys would give sham away.
                self._source.intend(None if self._plan.blinded else direction)
            case Arm(armed=armed, at_s=at_s):
                self._loop.arm(armed and at_s >= self._began_s)
            case SetSpeed(speed=speed):
                self._pace.restart(speed if self._source.lockstep else None)
            case Annotate(text=text):
                self._loop.feed(Marker(label=NOTE_PREFIX + text, row=self._loop.engine.clock.rows))
            case Seek() | Order() | Quit():
                pass
            case SetGain() | SetOption() | SetAdapt() if self._plan.blinded:
                self._link.watch(Notice(text="The settings are locked while the study is blinded."))
                return
            case SetOption() if not self._plan.record:
                pass  # In a break, it is meant for the next run's task.
            case _:
                try:
                    self._loop.feed(command)
                except InputError as error:
                    self._loop.feed(Notice(text=str(error)))
                    return
        if isinstance(command, Adjustment):
            self.adjustments.append(command)
