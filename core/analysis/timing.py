"""The delay from a sample to light, from a timing run's flashes and its photodiode."""

from pathlib import Path

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.recording import Recording
from rolandic.core.record import Record
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import to_samples
from rolandic.core.store.store import open_visible_run
from rolandic.core.tasks.shipped import timing

_BEFORE_S, _AFTER_S = 0.15, 0.9
"""Around a flash's sample: the first is dark, and the light must come within the second."""
_FEWEST = 5
_CLEAR = 3.0
"""A flash must stand this many times above the largest swing in the dark."""
_SLOWEST_RISE_S = 0.1
"""From a quarter to three quarters. Anything slower is a drift, or a counter."""


class Delay(Record):
    """Milliseconds from a hop's last sample to the light, over the flashes that were seen."""

    mean: float
    median: float
    min: float
    max: float


class TimingResult(Record):
    """The delays that a photodiode measured in a timing run."""

    recording: Path
    channel: str
    place: str
    flashes: int
    """Those that were shown, and recorded with no sample lost."""
    missed: int
    delay_ms: Delay
    jitter_ms: float
    """The delay's standard deviation."""
    resolution_ms: float
    drawing_ms: float | None
    """The median from a sample's arrival to its painting: Rolandic's own part of the delay."""
    delays_ms: tuple[float, ...]
    warnings: tuple[str, ...]


def measure_timing(path: Path, channel: str) -> TimingResult:
    run = open_visible_run(path)
    task = run.header.setup.task
    if task.kind != timing.TASK.name or not run.own:
        raise InputError(f"{run.path.name} is a run of {task.kind}, and has no flashes to time.")
    recording = run.own.recording
    column, rate_hz = timing.column_of(channel, recording.info), recording.info.rate_hz
    channel = recording.info.channels[column].label
    epochs = _epochs(recording, column)
    if len(epochs) < _FEWEST:
        raise InputError(
            f"{run.path} holds {len(epochs)} whole flashes, and {_FEWEST} are needed. Run it "
            "again to its end, with the subject's screen in view and a steady signal."
        )
    delays_ms = 1e3 * flash_delays_s(epochs, rate_hz)
    missed = len(epochs) - len(delays_ms)
    if 3 * missed > len(epochs):
        what = "is flat" if not np.ptp(epochs) else "does not follow the flashes"
        raise InputError(
            f"{channel} {what}: it shows {len(delays_ms)} of {len(epochs)} within {_AFTER_S:g} s. "
            "Check that the photodiode covers the patch and is wired to that channel. To try "
            f"another `channel=`, give {run.path} as `source=`."
        )
    drawn_ms = run.drawn()[:, 1]
    warnings = [f"{missed} of {len(epochs)} flashes were not seen, and are left out."] * bool(
        missed
    )
    if void := sum(trial.outcome is not None for trial in run.trials):
        warnings.append(f"{void} more were void, since the signal or the screen was held up.")
    return TimingResult(
        recording=run.path,
        channel=channel,
        place=task.options["place"],
        flashes=len(epochs),
        missed=missed,
        delay_ms=Delay(
            mean=delays_ms.mean(),
            median=np.median(delays_ms),
            min=delays_ms.min(),
            max=delays_ms.max(),
        ),
        jitter_ms=delays_ms.std(ddof=1),
        resolution_ms=1e3 / rate_hz,
        drawing_ms=np.median(drawn_ms) if len(drawn_ms) else None,
        delays_ms=delays_ms.tolist(),
        warnings=warnings,
    )


def flash_delays_s(epochs: FloatArray, rate_hz: float) -> FloatArray:
    """Return when each of (flashes, samples) first passes half the median height, if it does.

    Light may go up or down, fade as through a high-pass filter, or flicker as a dimmed screen does.
    """
    n_dark = to_samples(_BEFORE_S, rate_hz)
    epochs = epochs - np.median(epochs[:, :n_dark], axis=1, keepdims=True)
    upward, downward = (np.median((sign * epochs[:, n_dark:]).max(axis=1)) for sign in (1, -1))
    height, epochs = (upward, epochs) if upward >= downward else (downward, -epochs)
    swings = np.abs(epochs[:, :n_dark]).max(axis=1)
    if height <= _CLEAR * np.median(swings):
        return np.empty(0)
    delays_s = []
    for epoch in epochs[(swings < height / 2) & (epochs.max(axis=1) >= height / 2)]:
        onset, half, late = (
            int(np.argmax(epoch >= min(share * height, epoch.max()))) for share in (0.25, 0.5, 0.75)
        )
        if late - onset <= _SLOWEST_RISE_S * rate_hz:
            early = (epoch[half] - height / 2) / (epoch[half] - epoch[half - 1])
            delays_s.append((half - early - (n_dark - 1)) / rate_hz)
    return np.array(delays_s)


def _epochs(recording: Recording, column: int) -> FloatArray:
    """A flash's marker stands at the first row after the hop that showed it."""
    before, after = (to_samples(span_s, recording.info.rate_hz) for span_s in (_BEFORE_S, _AFTER_S))
    epochs = [
        recording.read(start, stop).values[:, column]
        for marker in recording.markers
        for start, stop in [(marker.row - before, marker.row + after)]
        if marker.label == timing.FLASH
        and 0 <= start < stop <= recording.n_samples
        and not any(start < row < stop for row, _ in recording.faults)
    ]
    return np.array([epoch for epoch in epochs if np.isfinite(epoch).all()], dtype=np.float64)
