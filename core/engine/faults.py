"""Faults of the signal and of the decoder, which withhold control or prevent adaptation."""

import math
from collections import deque
from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from rolandic.core.decoding.online.decoder import DecoderOutput
from rolandic.core.signal.arrays import IntArray
from rolandic.core.signal.artefacts import ArtefactDetector
from rolandic.core.signal.hops import HOPS_PER_S, WINDOW_S, Hop
from rolandic.core.signal.quality import Quality, QualityMonitor
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.alert import Alert, AlertKind

MOST_LOSS = 0.10
"""The share of the last three seconds' samples that may be bridged while play goes on."""
_LOSS_HOPS = 3 * HOPS_PER_S
_VOIDS_BEFORE_PAUSE = 3
_STEADY_HOPS = 5 * HOPS_PER_S
_LOSS_ADVICE = (
    "Too many samples are being lost. Bring the receiver closer, charge the amplifier, "
    "or close other programs."
)
_UNSTEADY_ADVICE = (
    "Three trials in a row were void, so the run waits for five seconds of steady signal. "
    "Check the amplifier's link, its battery and the electrodes."
)


@dataclass(frozen=True, slots=True)
class SignalCondition:
    """The quality of one hop's signal, and any fault or artefact in it."""

    quality: tuple[Quality, ...]
    fault: str
    """Why this hop gives no control, and the cure."""
    advice: str
    """Why no new trial should start yet."""
    artefact: str
    gapless: bool
    """Every sample in the last window is a real one."""


class FaultMonitor:
    """Detects dead channels, sample loss and artefacts on the channels that the run needs."""

    def __init__(self, info: StreamInfo) -> None:
        self._labels = info.signal_labels
        self._quality = QualityMonitor(info)
        self._artefacts = ArtefactDetector(info)
        self._losses: deque[int] = deque(maxlen=_LOSS_HOPS)
        self._most_lost = MOST_LOSS * info.rate_hz * _LOSS_HOPS / HOPS_PER_S
        self._gapless_hops = self._steady_hops = self._voids = 0
        self._judged: tuple[Quality, ...] | None = None
        self._artefact_quality: tuple[Quality, ...] = ()
        self._dead = ""
        self.watch(np.empty(0, np.int64))

    def watch(self, channels: IntArray, ignored: Container[str] = ()) -> None:
        """Name the signal channels that the run needs, and those whose artefacts do not count."""
        self._ignored = ignored
        self._needed = channels
        self._judged = None

    def count(self, *, void: bool) -> None:
        """Take the end of a trial: `void` if the signal voided it."""
        self._voids = self._voids + 1 if void else 0

    def push(self, hop: Hop) -> SignalCondition:
        if hop.restarts:
            self._steady_hops = 0
        quality = self._quality.push(hop)
        if quality is not self._judged:
            self._judged, self._dead = quality, self._name_dead(quality)
            # The artefact detector passes over a dead channel, and starts anew when one is back.
            self._artefact_quality = tuple(
                Quality.FLAT if label in self._ignored else state
                for label, state in zip(self._labels, quality, strict=True)
            )
        lost = hop.bridged
        if hop.invalid is not None:
            lost += int(hop.invalid[:, self._needed].any(axis=1).sum())
        self._losses.append(lost)
        fault = self._dead or (_LOSS_ADVICE if sum(self._losses) > self._most_lost else "")
        self._gapless_hops = 0 if lost or self._stuck(hop) else self._gapless_hops + 1
        self._steady_hops = 0 if fault else self._steady_hops + 1
        waits = self._voids >= _VOIDS_BEFORE_PAUSE and self._steady_hops < _STEADY_HOPS
        return SignalCondition(
            quality=quality,
            fault=fault,
            advice=_UNSTEADY_ADVICE if waits else "",
            artefact=self._artefacts.push(hop, self._artefact_quality),
            gapless=self._gapless_hops >= WINDOW_S * HOPS_PER_S,
        )

    def _stuck(self, hop: Hop) -> bool:
        """Whether a needed channel is constant, which the quality monitor reports only later."""
        samples = hop.samples_uv
        suspects = samples[0] == samples[-1]
        if len(samples) < 4 or not suspects.any():
            return False
        return bool((samples == samples[0]).all(axis=0)[self._needed].any())

    def _name_dead(self, quality: tuple[Quality, ...]) -> str:
        dead = [f"{self._labels[i]} is {quality[i]}" for i in self._needed if quality[i].dead]
        if not dead:
            return ""
        more = f", and {len(dead) - 4} more channels are dead" if len(dead) > 4 else ""
        return f"{', '.join(dead[:4])}{more}. Mend the contact, or go on without the electrode."


_NOT_FINITE = (
    "The decoder gave a value that is not finite (NaN or infinity). If a feature comes from a "
    "plug-in, mend it; otherwise use another model."
)


class DecoderFaults:
    """Detects stale or non-finite control, and raises an alert for the first of each kind."""

    def __init__(self) -> None:
        self.stale = ""
        """Why the engine is behind the signal. Meanwhile nothing is decoded."""
        self.fault = ""
        self.failing_s = 0.0
        """From the first fault to the latest, since `clear`."""
        self._first_s: float | None = None
        self._raised: set[AlertKind] = set()

    def push(self, decoded: DecoderOutput | None, time_s: float) -> list[Alert]:
        finite = decoded is None or math.isfinite(sum(values.dot(values) for values in decoded))
        self.fault = self.stale or ("" if finite else _NOT_FINITE)
        if not self.fault:
            return []
        self._first_s = self._first_s or time_s
        self.failing_s = time_s - self._first_s
        kind = AlertKind.STALE if self.stale else AlertKind.NOT_FINITE
        if kind in self._raised:
            return []
        self._raised.add(kind)
        return [Alert(kind=kind, time_s=time_s, message=self.fault)]

    def clear(self) -> None:
        """Reset `failing_s`, after a completed trial or the operator's pause."""
        self._first_s, self.failing_s = None, 0.0
