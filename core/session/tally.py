"""What a run adds up to."""

from array import array
from collections.abc import Sequence
from pathlib import Path

from rolandic.core.engine.engine import Engine, EngineOutput
from rolandic.core.engine.stimulation import Dose
from rolandic.core.io.run_file.summary import Latency, Summary
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.frame import Outcome, Trial
from rolandic.core.tasks.machine import Meters
from rolandic.core.tasks.score import UNEVEN_TRIALS, Score, are_uneven

_MOST_NOTICES = 20


class Tally:
    """Gathers a run's trials, alerts, notices and metrics for its summary."""

    def __init__(self, engine: Engine) -> None:
        self.trials: list[Trial] = []
        self.alerts: list[Alert] = []
        self.meters = Meters(engine.task, engine.info)
        self.duration_s = 0.0
        self._engine = engine
        self._latencies_ms = array("f")
        self._notices: dict[str, None] = {}

    def add(self, step: EngineOutput, samples_uv: FloatArray, latency_ms: float) -> None:
        frame = step.frame
        self.duration_s = frame.time_s
        self.alerts += frame.alerts
        self.meters.add(frame, step.decoded, samples_uv)
        if frame.trial:
            self.trials.append(frame.trial)
        if step.hop:
            self._latencies_ms.append(latency_ms)

    def add_notice(self, text: str) -> None:
        if len(self._notices) < _MOST_NOTICES:
            self._notices[text] = None

    def summary(self, recording: Path | None, warnings: Sequence[str]) -> Summary:
        engine, metrics = self._engine, self.meters.metrics()
        targets = engine.task.paradigm.targets
        unmeasured = "" if metrics else engine.task.spec.unmeasured
        told = [*warnings, *self._notices, *self._trial_warnings(), unmeasured]
        return Summary(
            **dict(Score.of(self.trials, engine.task.n_targets, self.duration_s)),
            task=engine.task.spec.name,
            side=engine.task.paradigm.options.side_shown([t.name for t in targets]),
            recording=recording,
            simulated=engine.info.simulated,
            duration_s=self.duration_s,
            lost_samples=engine.clock.lost_samples,
            latency_ms=Latency.of(self._latencies_ms),
            alerts=self.alerts,
            without=engine.exclusions.by_operator,
            metrics=metrics,
            dose=Dose.of(engine.stimulation.events),
            warnings=tuple(dict.fromkeys(filter(None, told))),
        )

    def _trial_warnings(self) -> list[str]:
        warnings = [UNEVEN_TRIALS] if are_uneven(self.trials) else []
        if void := [trial.note for trial in self.trials if trial.outcome is Outcome.VOID]:
            reasons = "; ".join(list(dict.fromkeys(note.rstrip(".") for note in void))[:3])
            warnings.append(f"{len(void)} of {len(self.trials)} trials are void: {reasons}.")
        if kept := [t.note for t in self.trials if t.note and t.outcome is not Outcome.VOID]:
            reasons = ", ".join(dict.fromkeys(kept))
            warnings.append(f"{len(kept)} of {len(self.trials)} trials were not clean: {reasons}.")
        return warnings
