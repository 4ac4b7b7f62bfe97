"""A calibration from its cues to its report, as `calibrate` and `demo` go through it."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rolandic.app.cli.frontend import Frontend, gather_into
from rolandic.app.cli.scores import check
from rolandic.app.cli.terminal import say
from rolandic.core.calibration.screening import MIN_CLASS_TRIALS
from rolandic.core.calibration.subject_calibration import (
    SavedCalibration,
    calibrate_subject,
)
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.files import check_new
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.progress import Progress
from rolandic.core.session.settings import RunSettings

_FITTING_SHARE = 0.7


@dataclass(frozen=True)
class ReportedCalibration:
    """A saved calibration with its report, as a command shows it."""

    saved: SavedCalibration
    report: Path | None
    warnings: tuple[str, ...]
    recording: Path | None = None

    def fields(self) -> dict[str, object]:
        calibration = self.saved.calibration
        return {
            "model": self.saved.model,
            "decoder": calibration.model.decoder,
            "classes": calibration.model.classes,
            "cues": calibration.cues.model_dump(),
            "n_trials": calibration.n_trials,
            "n_set_aside": calibration.n_set_aside,
            "accuracy": calibration.accuracy,
            "optimistic": calibration.optimistic,
            "interval": calibration.interval,
            "chance": calibration.chance,
            "p_value": calibration.p_value,
            "usable": calibration.usable,
            "verdict": calibration.verdict,
            "simulated": calibration.model.origin.simulated,
            "promoted": self.saved.promoted,
            "report": self.report,
            "recording": self.recording,
            "warnings": self.warnings,
        }

    def confirm_promotion(self) -> "ReportedCalibration":
        """Put the gate's question, if it has one, to whoever is at the terminal."""
        if not self.saved.question:
            return self
        if all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr)):
            say(f"{self.saved.question} [y/N]")
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                return self
            saved = self.saved.confirmed()
            answered = {*self.saved.warnings} - {*saved.warnings}
            left = tuple(warning for warning in self.warnings if warning not in answered)
            return replace(self, saved=saved, warnings=left)
        cure = "To make a model of another subject's recordings current, give --yes."
        return replace(self, warnings=(*self.warnings, cure))

    def describe(self) -> str:
        calibration = self.saved.calibration
        lines = ["Simulated subject."] if calibration.model.origin.simulated else []
        files = {"Recording": self.recording, "Model": self.saved.model, "Report": self.report}
        lines.append(f"Classes: {', '.join(calibration.model.classes)}.")
        lines.append(calibration.cues.text)
        lines += [calibration.verdict, *(f"{name}: {path}" for name, path in files.items() if path)]
        return "\n".join(lines)


@dataclass(frozen=True)
class CalibrationJob:
    """What is to be fitted, and where it is to be kept."""

    settings: RunSettings
    out: Path | None = None
    confirmed: bool = False

    def on_source(self, frontend: Frontend, title: str = "") -> ReportedCalibration:
        if self.out:
            check_new(self.out)
        runs: list[Summary] = []
        summary = frontend.run(self.settings, title, gather_into(runs))
        check(summary)
        try:
            recordings = [run.recording for run in runs if run.recording]
            result = self.on_files(frontend, recordings, None, SourceSettings(), just_recorded=True)
        except InputError as error:
            stopped = frontend.closed and summary.cued < 2 * MIN_CLASS_TRIALS
            cause = "The cues were stopped too early to fit a model." if stopped else error
            raise InputError(f"{cause} The trials are saved in {summary.recording}.") from error
        warnings = tuple(dict.fromkeys(summary.warnings + result.warnings))
        return replace(result, recording=summary.recording, warnings=warnings)

    def on_files(
        self,
        frontend: Frontend,
        paths: Sequence[Path],
        classes: str | None,
        source: SourceSettings,
        *,
        just_recorded: bool = False,
    ) -> ReportedCalibration:
        def work(progress: Progress) -> ReportedCalibration:
            saved = calibrate_subject(
                paths,
                self.settings.calibration.replace(classes=classes),
                profile=source.profile,
                overrides=source.overrides,
                subject=self.settings.subject,
                data_dir=self.settings.data_dir,
                out=self.out,
                progress=lambda doing, done: progress(doing, _FITTING_SHARE * done),
                just_recorded=just_recorded,
                confirmed=self.confirmed,
            )
            progress("Drawing the report", _FITTING_SHARE)
            with saved.subject.in_use():
                return with_report(saved)

        return frontend.wait("Fitting the model", work)


def with_report(saved: SavedCalibration) -> ReportedCalibration:
    try:
        from rolandic.core.reports.calibration import write_calibration_report

        report = write_calibration_report(saved.calibration, saved.report)
    except InputError as error:
        return ReportedCalibration(saved, None, (*saved.warnings, f"There is no report. {error}"))
    except KeyboardInterrupt:  # The model is saved by now, and the user must hear so.
        return ReportedCalibration(
            saved, None, (*saved.warnings, "Ctrl-C stopped only the report.")
        )
    return ReportedCalibration(saved, report, saved.warnings)
