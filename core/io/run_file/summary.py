"""The summary of a run."""

from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from rolandic.core.engine.commands import DropChannel
from rolandic.core.engine.stimulation import Dose
from rolandic.core.io.export.data_frame import DataFrame, data_frame
from rolandic.core.io.run_file.run_log import AlertRaised, Column, RunEnded
from rolandic.core.io.run_file.run_reader import RunFile
from rolandic.core.record import Record
from rolandic.core.signal.inputs import Gap
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.frame import Trial
from rolandic.core.tasks.registry import recorded_task
from rolandic.core.tasks.score import Score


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


class Summary(Score):
    """The score, alerts, metrics and latency of a run or a replay."""

    task: str
    side: str | None = None
    """The hand that was shown: left, right or both."""
    recording: Path | None
    model: Path | None = None
    """The adapted model, if the run saved one."""
    promoted: bool | None = False
    """That model became the subject's current one. None while the study is blinded."""
    promotion: str = ""
    """Whether it did, and why, in a sentence."""
    alerts: tuple[Alert, ...] = ()
    without: tuple[str, ...] = ()
    """The electrodes that the operator excluded."""
    blinded: bool = False
    """It holds only what the subject was shown."""
    simulated: bool
    duration_s: float
    lost_samples: int
    latency_ms: Latency
    metrics: dict[str, float] = Field(default_factory=dict)
    """The task's own metrics."""
    dose: Dose | None = None
    """None unless the run had a trigger output."""
    verified: bool | None = None
    """None unless a replay was asked to verify."""
    verification: str = ""
    """How closely the replay agreed, or the first difference."""
    failure: str = ""
    """Why the run ended early, if it failed."""
    warnings: tuple[str, ...] = ()

    def to_data_frame(self) -> DataFrame:
        """Return a row for each of `trials`, with a column for each field and each metric."""
        fields = [name for name in Trial.model_fields if name != "metrics"]
        rows = [
            t.metrics | dict(t) | {"outcome": t.outcome and t.outcome.value} for t in self.trials
        ]
        metrics = (name for trial in self.trials for name in trial.metrics)
        return data_frame(rows, list(dict.fromkeys([*fields, *metrics])))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython's text, which would otherwise list every field of every trial."""
        hits = "" if self.accuracy is None else f", {self.hits} hits"
        printer.text(f"<Summary of {self.task}: {len(self.trials) + self.cued} trials{hits}>")

    def _repr_html_(self) -> str:
        # Only a notebook calls this, so the reports are no dependency of this layer.
        return str(import_module("rolandic.core.reports.notebook").summary_html(self))


def summarise(run: RunFile) -> Summary:
    """Return the score of a run as it was recorded, without replaying it."""
    header, frames, ending = run.header, run.frames(), run.ending or RunEnded()
    duration_s = frames[:, Column.END_SAMPLE].max(initial=0) / header.info.rate_hz
    latencies_ms = frames[:, Column.LATENCY_MS]
    task = header.setup.task
    spec = recorded_task(task.kind)
    has_trials = bool(task.cue_labels or run.trials)
    n_targets = spec.n_choices(header.targets, has_trials=has_trials)
    gaps = (fault for _, fault in run.recording.faults if isinstance(fault, Gap))
    events = [entry.event for entry in run.entries]
    dropped = (event.label for event in events if isinstance(event, DropChannel))
    score = Score.of(run.trials, n_targets, duration_s)
    return Summary(
        **dict(score.as_leaked() if header.leaked else score),
        task=task.kind,
        side=spec.options_of(task).side_shown(task.classes) if spec.drives_hand else None,
        recording=run.path,
        simulated=header.info.simulated,
        duration_s=duration_s,
        lost_samples=sum(gap.n_samples for gap in gaps),
        latency_ms=Latency.of(latencies_ms[np.isfinite(latencies_ms)]),
        alerts=[event.alert for event in events if isinstance(event, AlertRaised)],
        without=[*dict.fromkeys([*header.setup.without, *dropped])],
        metrics=run.metrics,
        dose=Dose.of(events),
        failure=ending.failure,
        warnings=(*run.recording.warnings, *ending.warnings),
    )
