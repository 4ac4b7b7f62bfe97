"""What an operator may see of a blinded run: what the subject saw, and nothing of the decoder."""

import math
from dataclasses import replace

from rolandic.core.io.run_file.summary import Latency, Summary
from rolandic.core.tasks.frame import Frame, Outcome, Trial
from rolandic.core.tasks.score import Score


def blinded_latency(latency_ms: float) -> float:
    """A sham hop takes some microseconds longer, so only whole milliseconds are told."""
    return float(math.ceil(latency_ms))


def blinded_trial(trial: Trial, *, feedback: bool) -> Trial:
    """A transfer run showed no result, so its trials are only cued."""
    hidden: dict[str, object] = {"adapted": False}
    if trial.score is not None:  # Two sham subjects would share a donor's, to the last digit.
        hidden["score"] = round(trial.score, 1)
    hidden["metrics"] = {name: float(f"{value:.2g}") for name, value in trial.metrics.items()}
    if not feedback and trial.outcome is not Outcome.VOID:
        hidden |= {"result": None, "outcome": None, "score": None, "metrics": {}}
    return trial.model_copy(update=hidden)


def blinded_frame(frame: Frame, *, feedback: bool) -> Frame:
    return replace(
        frame,
        control=frame.control if feedback else None,
        features=None,
        weights=None,
        trial=frame.trial and blinded_trial(frame.trial, feedback=feedback),
        alerts=tuple(alert for alert in frame.alerts if not alert.kind.from_results),
    )


def blinded_summary(summary: Summary, *, feedback: bool) -> Summary:
    trials = [blinded_trial(trial, feedback=feedback) for trial in summary.trials]
    latencies_ms = {name: ms and blinded_latency(ms) for name, ms in summary.latency_ms}
    hidden: dict[str, object] = {
        "latency_ms": Latency(**latencies_ms),
        "trials": tuple(trials),
        "model": None,
        "promoted": None,
        "promotion": "",
        "alerts": tuple(alert for alert in summary.alerts if not alert.kind.from_results),
        "blinded": True,
    }
    if not feedback:
        unscored = Score.of(trials, None, summary.duration_s)
        hidden |= dict(unscored) | {"cued": summary.cued + unscored.cued, "metrics": {}}
    return summary.model_copy(update=hidden)
