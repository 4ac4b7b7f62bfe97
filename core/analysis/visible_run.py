"""A recording with what the data folder knows of it, and no more of it than may be seen."""

from dataclasses import dataclass

from rolandic.core.analysis.learning import learning_measures
from rolandic.core.analysis.poor_control import PoorControlCause, likeliest_cause
from rolandic.core.calibration.cued import read_cued
from rolandic.core.calibration.provenance import recorded_classes
from rolandic.core.calibration.screening import screen
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_reader import RunFile
from rolandic.core.io.run_file.summary import Summary, summarise
from rolandic.core.scoring.accuracy import SIGNIFICANCE
from rolandic.core.store.blinding import blinded_trial
from rolandic.core.store.entries import RunExcluded
from rolandic.core.store.store import subject_of
from rolandic.core.tasks.frame import Trial
from rolandic.core.tasks.registry import TASKS, recorded_task
from rolandic.core.tasks.score import Score


@dataclass(frozen=True)
class VisibleRun:
    """A run as reports and exports may show it. Blinding is heeded here, once for them all."""

    file: RunFile
    subject: str
    """Whose it is, after any correction."""
    summary: Summary
    excluded: str = ""

    @classmethod
    def of(cls, run: RunFile) -> "VisibleRun":
        try:
            subject = subject_of(run)
            reasons = {entry.run: entry.reason for entry in subject.journal.all(RunExcluded)}
            return cls(run, subject.id, subject.summary_of(run), reasons.get(run.header.key, ""))
        except InputError:
            if run.header.study:
                raise
            return cls(run, run.header.subject, summarise(run))

    @property
    def concealed(self) -> bool:
        """The subject's own results are hidden: beside what was shown, they would tell the arm."""
        return self.summary.blinded and recorded_task(self.summary.task).decodes

    @property
    def yoked(self) -> bool:
        """It is known that what was shown was a donor's."""
        return not self.summary.blinded and self.file.header.setup.yoke is not None

    @property
    def cut_short(self) -> bool:
        """Its trials could end with the donor's, before the subject's own had been decided."""
        task = self.file.header.setup.task
        spec = TASKS.get(task.kind)
        return self.yoked and (spec is None or spec.paradigm_of(task).ends_early)

    @property
    def trials(self) -> tuple[Trial, ...]:
        """All of them, as they were shown."""
        if not self.summary.blinded:
            return self.file.trials
        feedback = self.file.header.setup.task.feedback
        return tuple(blinded_trial(trial, feedback=feedback) for trial in self.file.trials)

    def own_score(self) -> Score | None:
        """Return the score of the subject's own signal, or None while that is concealed."""
        if not self.yoked:
            return None if self.concealed else self.summary
        chooses = recorded_task(self.summary.task).has_accuracy
        n_targets = len(self.file.header.targets) if chooses else None
        return Score.of(self.file.decoded_trials, n_targets, self.summary.duration_s)

    def poor_control_cause(self) -> PoorControlCause | None:
        """Return None unless the run is at chance. One that is below it has an alert instead."""
        score, recordings = self.own_score(), [self.file.recording]
        if not (score and score.interval and score.chance and score.p_value):
            return None
        if score.p_value < SIGNIFICANCE or score.interval[1] < score.chance:
            return None
        try:
            screened = screen(read_cued(recordings, recorded_classes(recordings)))
            return likeliest_cause(screened.data, screened.n_set_aside)
        except InputError:  # It has too few trials, or its targets are no classes.
            return None

    def trial_rows(self) -> list[dict[str, object]]:
        """Return each trial as it was shown, with what the subject's own signal did in it."""
        rows: list[dict[str, object]] = [
            {"trial": number, **trial.model_dump(exclude={"metrics"}), **trial.metrics}
            for number, trial in enumerate(self.trials, 1)
        ]
        if not self.concealed:
            own, cut_short = self.file.decoded_trials, self.cut_short
            measures = learning_measures(self.file.recording, self.trials)
            for row, trial, measured in zip(rows, own, measures, strict=True):
                row |= measured
                row |= {f"own_{key}": getattr(trial, key) for key in ("result", "outcome", "score")}
                row |= {f"own_{name}": value for name, value in trial.metrics.items()}
                row["own_cut_short"] = cut_short
        return rows
