"""The report of a recorded run: its score against chance first, then how it went."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from rolandic.core.analysis.confounds import confounds
from rolandic.core.analysis.poor_control import poor_control_cause
from rolandic.core.analysis.review import RunReview, rhythm_at_rest
from rolandic.core.io.run_file.summary import Latency, Summary
from rolandic.core.reports import run_plots, timeline_plots
from rolandic.core.reports.figures import Plot
from rolandic.core.reports.page import write_page
from rolandic.core.reports.rhythm_plots import resting_spectra
from rolandic.core.scoring.accuracy import SIGNIFICANCE
from rolandic.core.store.store import open_visible_run
from rolandic.core.store.visible_run import OwnSignal
from rolandic.core.tasks.score import are_uneven

_FILES_FOLDERS = re.compile(r"^.*[\\/](?=[^\\/]+\.\w{2,5}$)")
"""The folders in a setting that names a file, even by a relative path."""


def write_run_report(recording_path: Path, path: Path) -> Path:
    """Write a new page about one of Rolandic's own recordings, from what it holds: no replay."""
    run = open_visible_run(recording_path)
    review = RunReview.of(run)
    header = review.header
    found = confounds(run)
    return write_page(
        "run.html",
        path,
        run=run,
        review=review,
        own_metrics=run.own.metrics if run.own and run.yoked else {},
        poor_control=poor_control_cause(run),
        confounds=found,
        confound_plots=[run_plots.confound_against_control(one) for one in found],
        verdict=run_verdict(review.summary) if not run.yoked else ("Sham feedback", "neutral"),
        to_screen=Latency.of(review.drawn[:, 1]),
        plots=[drawn for drawn in _plots(review, run.own) if drawn],
        outcomes={outcome: name for outcome, (name, _) in run_plots.OUTCOMES.items()},
        settings=_settings(review),
        asked=list(_flattened(header.settings or {})),
        protocol=list(_flattened(header.protocol or {})),
    )


def run_verdict(summary: Summary) -> tuple[str, str]:
    """Return a scored run's headline and its tone."""
    if summary.leaked:
        return "No test: the model was trained on this signal", "neutral"
    if are_uneven(summary.trials):
        return "No test: the program chose when each trial ended", "neutral"
    if summary.p_value is not None and summary.p_value < SIGNIFICANCE:
        return "Better than chance", "neutral" if summary.alerts else "good"
    if summary.interval and summary.chance and summary.interval[1] < summary.chance:
        return "Worse than chance", "bad"
    return "Cannot be told from chance", "bad"


def _plots(review: RunReview, own: OwnSignal | None) -> Iterator[Plot | None]:
    if not review.summary.duration_s:
        return
    if review.counted:
        yield from run_plots.feedback_plots(review)
        yield run_plots.trial_metrics(review)
    if review.summary.accuracy is not None:
        yield run_plots.hits_per_target(review)
        yield None if review.summary.bits_per_minute is None else run_plots.bit_rate(review)
        yield run_plots.control_by_target(review)
    else:
        yield timeline_plots.control_trace(review)
    is_rest = not (review.task.decodes or review.task.has_trials)
    if is_rest and own and (rest := rhythm_at_rest(own.recording)):
        yield resting_spectra(rest)
    if weights := review.weights():
        yield run_plots.weight_lines(weights)
    yield timeline_plots.timeline(review)
    yield timeline_plots.latency(review)


def _settings(review: RunReview) -> list[tuple[str, object]]:
    """Return what the engine ran with, leaving out what plays no part in the task."""
    setup, info = review.header.setup, review.header.info
    task, model = setup.task, setup.model
    facts: dict[str, object] = {
        "Source": f"{info.name}: {len(info.signal_labels)} channels at {info.rate_hz:g} Hz",
        "Channels": ", ".join(info.signal_labels),
    }
    if review.task.decodes or review.task.has_trials:
        facts["Classes"] = ", ".join(task.classes)
    if model:
        facts["Starting model"] = (
            f"{model.decoder}, on {len(model.channels)} channels, "
            f"adapted over {model.origin.adapted_trials} earlier trials"
        )
    if (review.task.scored or review.counted) and not review.summary.blinded:
        facts.setdefault("Starting model", "none: it was made during the run")
        facts["Adaptation at the start"] = str(setup.adapt)
        facts["Gain at the start"] = f"{task.gain:g}"
    # Not validated: the plug-in that knows these options may be absent, or have changed.
    unused = review.task.options.model_construct(None, **task.options).unused()
    options = {k: v for k, v in task.options.items() if v is not None and k not in unused}
    facts["Options"] = _in_a_line(options)
    if task.cue_labels is not None:
        facts["Outside cues"] = _in_a_line(task.cue_labels)
    elif any(trial.by_program for trial in review.trials):
        facts["Trials"] = "given by a program, and scored by the decoder's control"
    elif review.task.has_trials:
        facts["Timing"] = _in_a_line({name: s for name, s in review.task.timing_of(task) if s})
    facts["Seed"] = str(setup.seed)
    if protocol := review.header.protocol:
        facts["Protocol"] = protocol.get("name")
        facts["Deviations from it"] = "; ".join(review.header.deviations) or "none"
    return [(name, value) for name, value in facts.items() if value]


def _in_a_line(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in settings.items())


def _flattened(settings: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Yield each setting that has a value, under a dotted name."""
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif value not in (None, []) and name != "data_dir":
            parts = value if isinstance(value, list) else [value]
            yield prefix + name, ", ".join(_FILES_FOLDERS.sub("", str(part)) for part in parts)
