"""The score of a run."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rolandic.core.record import Record
from rolandic.core.recordings.run_file.run_log import Column, RunEnded
from rolandic.core.recordings.run_file.run_reader import RunFile
from rolandic.core.signals.inputs import Gap
from rolandic.core.tasks.frame import Outcome, TaskKind, Trial
from rolandic.core.tasks.machine import TaskMachine


class Latency(Record):
    """Milliseconds from the arrival of a hop's last sample to its frame."""

    p50: float | None = None
    p99: float | None = None
    max: float | None = None

    @classmethod
    def of(cls, latencies_ms: ArrayLike) -> "Latency":
        if not np.size(latencies_ms):
            return cls()
        p50, p99, longest = np.percentile(np.asarray(latencies_ms, float), [50, 99, 100])
        return cls(p50=p50, p99=p99, max=longest)


class Score(Record):
    trials: tuple[Trial, ...]
    """Those with an outcome."""
    cued: int
    """Trials with none: those of a calibration, and those that a hand first trains on."""
    hits: int
    misses: int
    timeouts: int
    void: int
    accuracy: float | None
    """Hits over all scored trials that are not void; time-outs count against it."""
    chance: float | None
    bits_per_minute: float | None

    @classmethod
    def of(cls, trials: Sequence[Trial], chance: float | None, duration_s: float) -> "Score":
        """Score `trials`, in a run that lasted `duration_s` on the sample clock."""
        hits, misses, timeouts, void = (
            sum(trial.outcome is outcome for trial in trials) for outcome in Outcome
        )
        counted = hits + misses + timeouts
        bits_per_minute = None
        if counted and chance:
            first_s = next(trial.onset_s for trial in trials if trial.outcome)
            bits = counted * wolpaw_bits(hits / counted, round(1 / chance))
            last_s = max(duration_s, trials[-1].onset_s + trials[-1].duration_s)
            bits_per_minute = bits * 60 / (last_s - first_s)
        return cls(
            trials=tuple(trial for trial in trials if trial.outcome),
            cued=sum(trial.outcome is None for trial in trials),
            hits=hits,
            misses=misses,
            timeouts=timeouts,
            void=void,
            accuracy=hits / counted if counted else None,
            chance=chance,
            bits_per_minute=bits_per_minute,
        )


class Summary(Score):
    """What `cursor`, `hand` and `replay` print with `--json`."""

    task: TaskKind
    recording: Path | None
    model: Path | None = None
    """The adapted model, if the run saved one."""
    simulated: bool
    duration_s: float
    lost_samples: int
    latency_ms: Latency
    false_closures_per_minute: float | None = None
    """For the continuous hand: how often it closed while no fist was asked for."""
    verified: bool | None = None
    """None unless a replay was asked to verify."""
    verification: str = ""
    """How closely the replay agreed, or the first difference."""
    failure: str = ""
    """Why the run ended early, if it failed."""
    warnings: tuple[str, ...] = ()


def summarise(run: RunFile) -> Summary:
    """Return the score of a run as it was recorded, without replaying it."""
    header, frames, ending = run.header, run.frames(), run.ending or RunEnded()
    duration_s = frames[:, Column.END_SAMPLE].max(initial=0) / header.info.rate_hz
    latencies_ms = frames[:, Column.LATENCY_MS]
    chance = TaskMachine(header.setup.task, header.info.rate_hz, seed=0).chance
    gaps = (fault for _, fault in run.recording.faults if isinstance(fault, Gap))
    return Summary(
        **dict(Score.of(run.trials, chance, duration_s)),
        task=header.setup.task.kind,
        recording=run.path,
        simulated=header.info.simulated,
        duration_s=duration_s,
        lost_samples=sum(gap.n_samples for gap in gaps),
        latency_ms=Latency.of(latencies_ms[np.isfinite(latencies_ms)]),
        false_closures_per_minute=ending.false_closures_per_minute,
        failure=ending.failure,
        warnings=(*run.recording.warnings, *ending.warnings),
    )


def wolpaw_bits(accuracy: float, n_targets: int) -> float:
    """Return the bits in one trial (Wolpaw 2002). Below chance there are none."""
    if accuracy <= 1 / n_targets:
        return 0.0
    bits = math.log2(n_targets) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (n_targets - 1))
    return bits
