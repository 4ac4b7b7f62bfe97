"""A live source: an acquisition thread that fills a ring buffer, and reports gaps and stalls."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from rolandic.core.devices.sources.cues import CueSource, open_cues
from rolandic.core.devices.sources.discovery import LslResolver
from rolandic.core.devices.sources.driver import POLL_S, Driver, StampedRows, join_rows
from rolandic.core.devices.sources.monitors import (
    STALL_S,
    BurstMonitor,
    DeliveryMonitor,
    RateMonitor,
    TimestampMonitor,
)
from rolandic.core.devices.sources.source import Source, SourceSettings
from rolandic.core.errors import InputError, RunError
from rolandic.core.hardware.counters import CounterMonitor, CounterRule, StreamFault
from rolandic.core.hardware.profiles import Profile
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.inputs import Break, Gap, Notice, SourceInput
from rolandic.core.signal.rates import delivered_rate, in_seconds, seconds_per_tick, tick_warning
from rolandic.core.signal.ring import RingBuffer
from rolandic.core.signal.stream import StreamInfo, StreamOverrides

_FIRST_SAMPLE_S = 2.0
_FIRST_ROWS_S = 0.6
_RATE_CHECK_S = 5.0
_LAST_EXACT_FLOAT32 = 2**24
_RING_S = 10.0, 600.0
_RING_BYTES = 32 << 20, 512 << 20


def open_live(
    connect: Callable[[], Driver],
    settings: SourceSettings,
    profile: Profile,
    resolver: LslResolver | None = None,
) -> Source:
    """Open the cues first, since a sender may start as soon as its signal has a listener."""
    with ExitStack() as undo:
        if cues := open_cues(settings.cues, resolver):
            undo.callback(cues.close)
        driver = connect()
        undo.pop_all()
    return LiveSource(driver, profile, settings.overrides, cues)


class LiveSource(Source):
    """Takes over an open driver and any cue stream, and releases both even if it cannot start."""

    def __init__(
        self,
        driver: Driver,
        profile: Profile,
        overrides: StreamOverrides,
        cues: CueSource | None = None,
    ) -> None:
        self._driver = driver
        self._cues = cues
        with ExitStack() as undo:
            undo.callback(driver.release)
            if cues:
                undo.callback(cues.close)
            first, self._arrived_s = _first_rows(driver)
            overrides = profile.merged_with(cues.reserve_channel(overrides) if cues else overrides)
            self.info, self.warnings = driver.describe(overrides, first[0] if first else None)
            self._tick_s, self._is_rate_given = 1.0, overrides.rate_hz is not None
            if first:
                self._tick_s = seconds_per_tick(first[1], self.info.rate_hz)
                first = self._find_rate(self._in_seconds(first))
            if self._tick_s != 1:
                self.warnings += (tick_warning(self.info.name, self._tick_s),)
                driver.stamps_on_arrival = True  # LSL spaced each chunk's samples in seconds.
            if cues:
                cues.attach(self.info, driver)
            undo.pop_all()
        self.warnings += (profile.warning,) if profile.warning else ()
        self._rule, self._counter_column = _counter_of(self.info, profile, first)
        is_wide = self._rule and self._rule.modulus > _LAST_EXACT_FLOAT32
        is_exact = is_wide and self.info.sample_format == "float64"
        self._last_exact_count = np.inf if is_exact else _LAST_EXACT_FLOAT32
        self._ring = _ring_for(self.info)
        self._reader = self._ring.reader()
        self._delivery = DeliveryMonitor(self.info.name, self.info.rate_hz)
        self._rate = RateMonitor(self.info.name, self.info.rate_hz, is_given=self._is_rate_given)
        self._bursts = BurstMonitor(self.info.rate_hz)
        self._stalled = False
        self._stall_lock = threading.RLock()
        """Held by either thread while it decides on a stall."""
        self._reader_silence_s = 0.0
        self._counter: CounterMonitor | None
        self._failure: Exception | None = None
        self._reset_monitors()
        if first:
            self._accept(first, self._arrived_s)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)
        self._thread.start()

    def read(self, timeout_s: float) -> list[SourceInput]:
        asked_s = time.perf_counter()
        inputs = self._reader.read(timeout_s)
        if not inputs:
            # A driver that blocks stops its own thread's watchdog, so this thread runs one too.
            with self._stall_lock:
                self._reader_silence_s += _silence_s(asked_s)
                if self._bursts.overdue_s(self._reader_silence_s) >= STALL_S:
                    self._stall()
        if self._failure and not inputs:
            if isinstance(self._failure, RunError):
                raise self._failure
            raise RunError(
                f'The driver of "{self.info.name}" failed: {self._failure!r}.'
            ) from self._failure
        return self._cues.add_to(inputs) if self._cues else inputs

    def clock_offset_s(self) -> float:
        return self._driver.clock_offset_s()

    def close(self) -> None:
        self._closing.set()
        if self._cues:
            self._cues.close()
        # A driver may be stuck in a call of several seconds. It is released when that returns.
        self._thread.join(self._driver.release_s)

    def _in_seconds(self, rows: StampedRows) -> StampedRows:
        """Unix time also shows its unit where no rows came while the source opened."""
        return rows[0], in_seconds(rows[1] * self._tick_s)

    def _find_rate(self, rows: StampedRows) -> StampedRows:
        """If the rate seems wrong, gather enough rows to be sure, and return them all."""
        info, deadline_s = self.info, time.perf_counter() + _RATE_CHECK_S
        if self._is_rate_given or not _seems_off(rows[1], info.rate_hz):
            return rows
        warnings: list[str] = []
        while True:
            rate_hz = delivered_rate(info.name, info.rate_hz, rows[1], warnings)
            if warnings or time.perf_counter() > deadline_s or np.ptp(rows[1]) > _RATE_CHECK_S:
                break
            if more := self._driver.pull():
                rows = join_rows([rows, self._in_seconds(more)]) or rows
                self._arrived_s = time.perf_counter()
        if problem := RateMonitor(info.name, info.rate_hz, is_given=False).repeats_problem(rows):
            raise InputError(problem)
        self.info, self.warnings = info.replace(rate_hz=rate_hz), (*warnings, *self.warnings)
        return rows

    def _run(self) -> None:
        try:
            self._acquire()
        except Exception as error:
            self._failure = error
        finally:
            self._driver.release()

    def _acquire(self) -> None:
        silent_s, advised = 0.0, ""
        while not self._closing.is_set():
            asked_s = time.perf_counter()
            rows = self._driver.pull()
            if rows:
                with self._stall_lock:
                    self._accept(self._in_seconds(rows), time.perf_counter())
                silent_s, advised = 0.0, ""
                continue
            silent_s += _silence_s(asked_s)
            overdue_s = self._bursts.overdue_s(silent_s)
            if overdue_s >= STALL_S:
                self._stall()
            try:
                if self._driver.recover(overdue_s):
                    self._stall(f'"{self.info.name}" was restarted.')
                    self._reset_monitors()
                    silent_s = 0.0
            except InputError as error:
                if str(error) != advised:
                    self._ring.post(Notice(text=(advised := str(error))))

    def _accept(self, rows: StampedRows, arrived_s: float) -> None:
        values, stamps_s = rows
        waited_s, self._arrived_s = arrived_s - self._arrived_s, arrived_s
        self._bursts.push(len(values), arrived_s, waited_s)
        faults: list[StreamFault]
        if self._counter and values[-1, self._counter_column] >= self._last_exact_count:
            self._counter = None  # Sent as a 32-bit float, it no longer counts by ones.
        if self._counter:
            faults = self._counter.push(values[:, self._counter_column], stamps_s)
        else:
            faults = self._stamps.push(stamps_s, waited_s)
        start = lost = 0
        for row, fault in faults:
            if row > start:
                self._ring.write(values[start:row], stamps_s[start:row], arrived_s)
                start, self._stalled = row, False
            if isinstance(fault, Gap):
                self._ring.post(fault)
                lost += 0 if self._stalled else fault.n_samples
            else:
                self._break(fault.reason)
        self._ring.write(values[start:], stamps_s[start:], arrived_s)
        self._stalled, self._reader_silence_s = False, 0.0
        for notice in self._delivery.push(len(values), lost, arrived_s, waited_s):
            if not self._rate.is_doubling:  # Another rate would be no cure for that.
                self._ring.post(notice)
        if problem := self._rate.push(rows, lost):
            raise RunError(problem)

    def _stall(self, reason: str = "") -> None:
        silence = f'No signal from "{self.info.name}". Check its power and connection.'
        with self._stall_lock:
            self._break(reason or silence)
            self._stalled = True

    def _break(self, reason: str) -> None:
        if not self._stalled:
            self._ring.post(Break(reason=reason))
            self._delivery.restart()
            self._rate.restart()

    def _reset_monitors(self) -> None:
        self._stamps = TimestampMonitor(self.info.rate_hz)
        self._counter = CounterMonitor(self._rule, self.info.rate_hz) if self._rule else None


def _counter_of(
    info: StreamInfo, profile: Profile, first: StampedRows | None
) -> tuple[CounterRule | None, int]:
    """Return the rule and the column of the profile's counter, if the stream has it."""
    labels = [channel.label.lower() for channel in info.channels]
    for label in profile.counter_labels:
        if profile.counter and label.lower() in labels:
            rule, column = profile.counter, labels.index(label.lower())
            return rule.fitted_to(first[0][:, column]) if first else rule, column
    return None, 0


def _seems_off(stamps_s: FloatArray, rate_hz: float) -> bool:
    start_s = stamps_s[0] + 0.02  # The first burst took no time that its stamps show.
    later_s = stamps_s[stamps_s > start_s]
    expected = rate_hz * (later_s[-1] - start_s) if len(later_s) else 0.0
    return bool(len(later_s) and abs(len(later_s) - expected) > 0.15 * expected)


def _silence_s(since_s: float) -> float:
    """Return the time waited, capped so that a stall of this process does not count."""
    return min(time.perf_counter() - since_s, 4 * POLL_S)


def _first_rows(driver: Driver) -> tuple[StampedRows | None, float]:
    """Return the first rows of the signal, for the check of its unit, and their arrival time."""
    blocks: list[StampedRows] = []
    now_s = time.perf_counter()
    deadline_s = now_s + _FIRST_SAMPLE_S
    while now_s < deadline_s:
        rows = driver.pull()
        now_s = time.perf_counter()
        if rows:
            deadline_s = deadline_s if blocks else now_s + _FIRST_ROWS_S
            blocks.append(rows)
            # Timestamps in a smaller unit span that much at once, but with too few rows.
            most_s = sum(len(block[1]) for block in blocks) / HOPS_PER_S
            if _FIRST_ROWS_S < rows[1][-1] - blocks[0][1][0] < most_s:
                break
    return join_rows(blocks), now_s


def _ring_for(info: StreamInfo) -> RingBuffer:
    """Return a ring that holds minutes of an ordinary stream, and seconds of the largest."""
    row_bytes = len(info.channels) * np.dtype(info.sample_format).itemsize + 16
    preferred, most = (size // row_bytes for size in _RING_BYTES)
    shortest, longest = (int(span_s * info.rate_hz) + 1 for span_s in _RING_S)
    rows = min(max(preferred, shortest), longest, most)
    return RingBuffer(rows, len(info.channels), info.sample_format)
