"""Monitoring how samples arrive: at what true rate, in what bursts, and with how much loss."""

from rolandic.core.signal.inputs import Notice

STALL_S = 1.0
_SPAN_S = 2.0
_RATE_TOLERANCE = 0.01
_SLACK_S = 0.25
"""A rate is wrong only once it has put the stream this far off, which jitter cannot."""
_BURST_S = 0.1
_LEAST_REPORTED_LOSS = 0.01
_LOSS_EVERY_S = 30.0
_ONE_BURST_S = 0.25
"""Samples that arrive within this time came together."""
_BURST_JITTER_S = 0.5
_LONGEST_INTERVAL_S = 5.0
_FIRST_INTERVAL_S = 2.0
"""Before the first burst no wait was seen, so it is believed only this far."""


class BurstMonitor:
    """Tells the wait between two bursts from a stall.

    A sender that waited, and then delivered as much signal as it had waited for, may do so again.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._burst_start_s: float | None = None
        self._waited_s, self._delivered_s = _FIRST_INTERVAL_S, 0.0

    def push(self, n_rows: int, arrived_s: float, waited_s: float) -> None:
        if self._burst_start_s is None:
            self._burst_start_s = arrived_s
        elif arrived_s > self._burst_start_s + _ONE_BURST_S:
            self._burst_start_s, self._waited_s, self._delivered_s = arrived_s, waited_s, 0.0
        self._delivered_s += n_rows / self._rate_hz

    def overdue_s(self, silent_s: float) -> float:
        """Return the silence that counts toward a stall."""
        interval_s = min(self._waited_s, self._delivered_s, _LONGEST_INTERVAL_S)
        return silent_s - max(interval_s + _BURST_JITTER_S - STALL_S, 0.0)


class DeliveryMonitor:
    """Advises on the rate and on bursts once each, and on loss at most every half minute."""

    def __init__(self, name: str, rate_hz: float) -> None:
        self._name = name
        self._rate_hz = rate_hz
        self._reported_rate = self._reported_bursts = False
        self._reported_loss_s = -_LOSS_EVERY_S
        self._samples = self._lost = self._samples_at_check = 0
        self.restart()

    def restart(self) -> None:
        """Take a break, across which no rate can be measured."""
        self._span_end_s: float | None = None
        self._first: tuple[float, float] | None = None
        self._least_late = (float("inf"), 0.0)
        """The lateness and the time of this span's least delayed arrival."""
        self._bursts_s: list[float] = []
        self._bursty_spans = 0

    def push(self, n_rows: int, n_lost: int, arrived_s: float, waited_s: float) -> list[Notice]:
        self._samples += n_rows + n_lost
        self._lost += n_lost
        lateness_s = arrived_s - self._samples / self._rate_hz
        if lateness_s < self._least_late[0]:
            self._least_late = lateness_s, arrived_s
        if self._span_end_s is None:
            self._span_end_s = arrived_s + _SPAN_S
        elif waited_s - n_lost / self._rate_hz > _BURST_S + 1 / self._rate_hz:
            self._bursts_s.append(waited_s)
        if arrived_s < self._span_end_s:
            return []
        advice = self._on_rate(), self._on_bursts(), self._on_loss(arrived_s)
        self._span_end_s, self._least_late = arrived_s + _SPAN_S, (float("inf"), 0.0)
        self._bursts_s = []
        return [Notice(text=f'"{self._name}" {text}') for text in advice if text]

    def _on_rate(self) -> str | None:
        self._first = self._first or self._least_late
        drift_s, elapsed_s = (a - b for a, b in zip(self._least_late, self._first, strict=True))
        if self._reported_rate or elapsed_s < _SPAN_S:
            return None
        if abs(drift_s) <= max(_SLACK_S, _RATE_TOLERANCE * elapsed_s):
            return None
        self._reported_rate = True
        measured_hz = self._rate_hz * (1 - drift_s / elapsed_s)
        lossy = ", or look for a poor connection" if drift_s > 0 else ""
        return (
            f"should give {self._rate_hz:g} samples a second, but gives {measured_hz:.1f}. "
            f"If it is an amplifier, set its true rate with --rate{lossy}."
        )

    def _on_bursts(self) -> str | None:
        bursty = sum(self._bursts_s) > 0.75 * _SPAN_S
        self._bursty_spans = self._bursty_spans + 1 if bursty else 0
        if self._reported_bursts or self._bursty_spans < 2:
            return None
        self._reported_bursts = True
        return (
            f"arrives in bursts {1000 * sum(self._bursts_s) / len(self._bursts_s):.0f} ms apart. "
            "Nothing is lost, but feedback lags by that much. Have it send smaller chunks; for an "
            "OpenBCI dongle, set the FTDI driver's latency timer to 1 ms."
        )

    def _on_loss(self, now_s: float) -> str | None:
        if now_s < self._reported_loss_s + _LOSS_EVERY_S:
            return None
        share = self._lost / (self._samples - self._samples_at_check)
        self._lost, self._samples_at_check = 0, self._samples
        if share < _LEAST_REPORTED_LOSS:
            return None
        self._reported_loss_s = now_s
        return (
            f"is losing {100 * share:.0f} % of its samples. "
            "Bring the receiver closer, away from USB 3 ports, and check the battery."
        )
