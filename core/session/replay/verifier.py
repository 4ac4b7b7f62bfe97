"""Checking a replay against what the run recorded."""

import zlib
from collections.abc import Iterator

import numpy as np

from rolandic.core.engine.engine import Engine
from rolandic.core.io.run_file.run_log import (
    TOLERANCE,
    Checksum,
    Column,
    Event,
    TrialEnded,
    column_names,
    frame_row,
)
from rolandic.core.io.run_file.run_reader import RunFile
from rolandic.core.session.replay.logged_engine import LoggedEngine
from rolandic.core.session.software import model_software, software
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.inputs import Chunk
from rolandic.core.tasks.frame import Frame, Trial


class Verifier:
    """A `RunLog` that compares samples, frames and trials with the recording's."""

    def __init__(self, run: RunFile, engine: Engine) -> None:
        self.difference = ""
        """The first that was found."""
        self._logged = engine if isinstance(engine, LoggedEngine) else None
        self._scene_columns = np.r_[
            Column.PHASE : Column.LATENCY_MS,
            run.decoded_columns.stop : len(column_names(run.n_axes, run.header)),
        ]
        self._whole = run.ending is not None and not run.recording.warnings
        self._rate_hz = run.header.info.rate_hz
        self._frames: Iterator[FloatArray] = run.frame_rows()
        self._n_axes, self._header = run.n_axes, run.header
        self._columns = column_names(run.n_axes, run.header)
        self._trials = zip(run.trials, run.decoded_trials, strict=True)
        then, now = run.header.software, software() | model_software(run.header.setup.model)
        self._changes = ", ".join(
            f"{name} {then.get(name)} is now {now[name]}"
            for name in now
            if then.get(name) != now[name]
        )
        self._tolerance = TOLERANCE if self._changes or self._logged else 0.0
        self._n_frames = self._n_trials = self._rows = self._crc = 0
        self._largest = 0.0

    def add(self, item: Chunk | Event) -> None:
        if isinstance(item, Chunk):
            self._crc = zlib.crc32(item.values.tobytes(), self._crc)
            self._rows += len(item.values)
        elif isinstance(item, Checksum) and item.crc != self._crc:
            self._differs(f"The samples before {self._now} are not those that were recorded.")
        elif isinstance(item, TrialEnded):
            self._compare_trials(item)

    def add_frame(self, frame: Frame, latency_ms: float, decoded: Frame | None = None) -> None:
        recorded = next(self._frames, None)
        if recorded is None:
            if self._whole:
                self._differs(f"The recording has no frame for {self._now}.")
            return
        self._n_frames += 1
        latency_ms = recorded[Column.LATENCY_MS]
        replayed = frame_row(frame, decoded, latency_ms, self._n_axes, self._header)
        if replayed.tobytes() == recorded.tobytes():
            return
        if replayed.shape != recorded.shape:
            self._differs("The replay has another number of control axes than the recording.")
            return
        if self._logged:  # The scene followed from the task's rules of the time.
            replayed[self._scene_columns] = recorded[self._scene_columns]
        close = np.isclose(replayed, recorded, rtol=0, atol=self._tolerance, equal_nan=True)
        self._largest = max(self._largest, float(np.nanmax(np.abs(replayed - recorded))))
        if not close.all():
            column = int(np.flatnonzero(~close)[-1])
            name = self._columns[column]
            self._differs(
                f"At {frame.time_s:.2f} s (hop {frame.hop}), {name} was "
                f"{recorded[column]:.17g} in the run, and is {replayed[column]:.17g} in the replay."
            )

    def conclude(self) -> tuple[bool, str]:
        """Return whether the whole replay agreed, and how closely or where not."""
        if next(self._frames, None) is not None:
            self._differs(f"The recording has frames beyond its samples, after {self._now}.")
        if not self._n_frames:
            self._differs("The recording has no frames to check.")
        since = f" Since the run, {self._changes}." if self._changes else ""
        if self.difference:
            return False, self.difference + since
        how = f"to within {self._largest:.1g}" if self._largest else "bit for bit"
        if self._logged:
            return True, (
                f"The samples are intact, and the control values of {self._n_frames} frames agree "
                f"{how}. The recording is of an earlier format, so its {self._n_trials} trials, "
                "its alerts and its weights were taken from its log and not checked, nor were the "
                f"{self._logged.n_offsets} control values that gave the offsets after adaptation."
            )
        agreed = f"All {self._n_frames} frames and {self._n_trials} trials agree {how}."
        return True, agreed + (since if self._largest else "")

    @property
    def _now(self) -> str:
        return f"{self._rows / self._rate_hz:.2f} s"

    def _compare_trials(self, replayed: TrialEnded) -> None:
        recorded = next(self._trials, None)
        if recorded is None:
            if self._whole:
                self._differs(f"The recording has no trial that ends at {self._now}.")
            return
        self._n_trials += 1
        self._compare_trial(recorded[0], replayed.trial)
        self._compare_trial(recorded[1], replayed.decoded or replayed.trial)

    def _compare_trial(self, recorded: Trial, replayed: Trial) -> None:
        for field in ("onset_s", "target", "result", "outcome", "adapted"):
            then, now = getattr(recorded, field), getattr(replayed, field)
            if then != now:
                self._differs(
                    f"The {field} of trial {self._n_trials} was {then} in the run, "
                    f"and is {now} in the replay."
                )
        if abs((recorded.score or 0) - (replayed.score or 0)) > self._tolerance:
            self._differs(f"The score of trial {self._n_trials} is not the recorded one.")

    def _differs(self, how: str) -> None:
        self.difference = self.difference or how
