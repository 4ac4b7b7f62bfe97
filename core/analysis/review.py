"""A recorded run prepared for plotting: its trials, frames and events on the sample clock."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.model import Model
from rolandic.core.decoding.own.readout import OwnReadout
from rolandic.core.engine.commands import DropChannel, Pause, Resume, SetAdapt, SetGain, SetOption
from rolandic.core.engine.inputs import NewModel
from rolandic.core.engine.program import Mark
from rolandic.core.io.recording import MARKED_SPAN, Recording
from rolandic.core.io.run_file.run_log import (
    NOTE_PREFIX,
    Column,
    Event,
    RunHeader,
    Status,
    TrialEnded,
)
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.resting import RestingRhythm, resting_channels, resting_rhythm
from rolandic.core.signal.hops import HopCutter, to_samples
from rolandic.core.signal.inputs import Break, Gap, Marker, Notice
from rolandic.core.signal.quality import Quality
from rolandic.core.store.visible_run import VisibleRun
from rolandic.core.tasks.frame import Outcome, Target, Trial
from rolandic.core.tasks.registry import recorded_task
from rolandic.core.tasks.score import Score
from rolandic.core.tasks.spec import TaskSpec

RECENT_TRIALS = 20
_MOST_POINTS = 200
_LONGEST_REST_S = 600


class TimedEvent(NamedTuple):
    """An event of a run's log, with its time."""

    time_s: float
    """On the sample clock, as a trial's onset is."""
    event: Event


class Span(NamedTuple):
    """A stretch of a run, on the sample clock."""

    start_s: float
    stop_s: float


class RunningScore(NamedTuple):
    """The score after some of a run's trials."""

    n_trials: int
    so_far: Score
    recent: Score
    """Of the last `RECENT_TRIALS`."""


@dataclass(frozen=True)
class WeightHistory:
    """The read-out's weights from trial to trial."""

    names: tuple[str, ...]
    values: FloatArray
    """(trials + 1, axes, names): at the start and after each trial. NaN where not in the model."""
    refits: tuple[int, ...]
    """After how many trials a new model took over."""


@dataclass(frozen=True)
class RunReview:
    """A recorded run with its score, and its frames and events on one clock."""

    header: RunHeader
    summary: Summary
    task: TaskSpec
    targets: tuple[Target, ...]
    trials: tuple[Trial, ...]
    """All of them: scored, void and only cued."""
    frames: FloatArray
    """(frames, columns of `Column`)."""
    goals: FloatArray | None
    """(frames, x and y) of a target that moves."""
    times_s: FloatArray
    """Of each frame."""
    drawn: FloatArray
    """(painted frames, 2): the time in seconds, and the ms from the last sample to the screen."""
    log: tuple[TimedEvent, ...]
    complete: bool
    """False if the run was killed, or the file is cut."""

    @classmethod
    def of(cls, run: VisibleRun) -> "RunReview":
        header, frames, drawn = run.header, run.frames(), run.drawn()
        times_s = frames[:, Column.END_SAMPLE] / header.info.rate_hz
        if len(frames):
            drawn[:, 0] = np.interp(drawn[:, 0], frames[:, Column.HOP], times_s)
        return cls(
            header=header,
            summary=run.summary,
            task=recorded_task(header.setup.task.kind),
            targets=header.targets,
            trials=run.trials,
            frames=frames,
            goals=run.goals(),
            times_s=times_s,
            drawn=drawn,
            log=tuple(_timed(run)),
            complete=run.complete,
        )

    @property
    def counted(self) -> list[Trial]:
        """The scored trials that are not void."""
        return [trial for trial in self.summary.trials if trial.outcome is not Outcome.VOID]

    def shows(self, column: Column) -> bool:
        return bool(np.isfinite(self.frames[:, column]).any())

    def during(self, trial: Trial, after_s: float = 0.0) -> slice:
        """Return the frames from a trial's cue to the end of its feedback, or `after_s` later."""
        edges_s = np.array([trial.onset_s, trial.onset_s + trial.duration_s + after_s])
        return slice(*np.searchsorted(self.times_s, edges_s + 1e-6))

    def running_scores(self) -> list[RunningScore]:
        """Return the score as the run went on. The last is that of the whole run."""
        trials, n_targets = self.summary.trials, len(self.targets)
        places = [i for i, trial in enumerate(trials) if trial.outcome is not Outcome.VOID]
        running_scores = []
        for n in range(len(places), 0, -math.ceil(len(places) / _MOST_POINTS) or -1)[::-1]:
            stop = places[n] if n < len(places) else len(trials)
            until_s = trials[stop].onset_s if n < len(places) else self.summary.duration_s
            recent = trials[places[max(n - RECENT_TRIALS, 0)] : stop]
            scores = (Score.of(part, n_targets, until_s) for part in (trials[:stop], recent))
            running_scores.append(RunningScore(n, *scores))
        return running_scores

    def weights(self) -> WeightHistory | None:
        """Return None if they never changed."""
        model = self.header.setup.model
        rows, refits = [_starting_weights(model) if model else {}], []
        for _, event in self.log:
            if isinstance(event, NewModel):
                rows[-1] = _starting_weights(event.model)
                refits.append(len(rows) - 1)
            elif isinstance(event, TrialEnded):
                rows.append(rows[-1])
                # A trial during which a new model arrived still ends with the old one's weights.
                if event.weights and len(event.weights[0]) == len(rows[-1]):
                    rows[-1] = dict(zip(rows[-1], np.transpose(event.weights), strict=True))
        names = tuple(dict.fromkeys(name for row in rows for name in row))
        if not (names and any(trial.adapted for trial in self.trials)):
            return None
        absent = np.full(len(self.targets[0].position), np.nan)
        values = np.array([[row.get(name, absent) for name in names] for row in rows])
        return WeightHistory(names, values.transpose(0, 2, 1), tuple(refits))

    def poor_channels(self) -> dict[str, list[tuple[Span, Quality]]]:
        """Return each channel's spans of poor quality, the worst channel first."""
        found: dict[str, list[tuple[Span, Quality]]] = {}
        statuses = self._statuses()
        for label in dict.fromkeys(label for _, status in statuses for label in status.quality):
            spans = _joined([(span, status.quality.get(label)) for span, status in statuses])
            found[label] = [(span, Quality(quality)) for span, quality in spans]
        lengths_s = {k: sum(stop - start for (start, stop), _ in v) for k, v in found.items()}
        return dict(sorted(found.items(), key=lambda item: -lengths_s[item[0]]))

    def faults(self) -> list[tuple[Span, str]]:
        return _joined([(span, status.fault) for span, status in self._statuses()])

    def incidents(self) -> list[tuple[float, str]]:
        """Return the time and the text of every fault, notice and operator's command."""
        found = [(span.start_s, text) for span, text in self.faults()]
        breaks = {event.reason for _, event in self.log if isinstance(event, Break)}
        found = [(time_s, text) for time_s, text in found if text not in breaks]
        found += [(time_s, text) for time_s, event in self.log if (text := event_in_words(event))]
        return sorted(found, key=lambda incident: incident[0])

    def marks(self) -> list[tuple[float, str]]:
        """Return the time and the label of each of a program's marks."""
        return [(time_s, event.label) for time_s, event in self.log if isinstance(event, Mark)]

    def _statuses(self) -> list[tuple[Span, Status]]:
        changes = [(time_s, event) for time_s, event in self.log if isinstance(event, Status)]
        edges_s = [time_s for time_s, _ in changes]
        spans = pairwise([*edges_s, max([self.summary.duration_s, *edges_s])])
        return [(Span(*span), status) for span, (_, status) in zip(spans, changes, strict=True)]


def rhythm_at_rest(recording: Recording) -> RestingRhythm | None:
    """Measure its first ten minutes, as the rest task does, but for what is marked as bad."""
    info = recording.info
    labels = resting_channels(info.excluding(recording.marked_bad).signal_labels)
    chunks = recording.chunks(0, to_samples(_LONGEST_REST_S, info.rate_hz))
    blocks = [info.to_microvolts(chunk.values)[:, info.pick(labels)] for chunk in chunks]
    kept = np.ones(sum(map(len, blocks)), dtype=bool)
    for span in (marker for marker in recording.markers if marker.label == MARKED_SPAN):
        kept[span.row : span.row + to_samples(span.duration_s, info.rate_hz)] = False
    samples_uv = np.concatenate(blocks)[kept] if kept.any() else None
    return None if samples_uv is None else resting_rhythm(samples_uv, labels, info.rate_hz)


def _timed(run: VisibleRun) -> Iterator[TimedEvent]:
    """The sample clock runs ahead of the rows by the short gaps, which the engine bridges."""
    cutter, bridged = HopCutter(run.header.info), 0
    for entry in run.log():
        if entry.event.kind != "checksum":
            yield TimedEvent((entry.row + bridged) / run.header.info.rate_hz, entry.event)
        if isinstance(entry.event, Gap) and cutter.can_bridge(entry.event.n_samples):
            bridged += entry.event.n_samples


def _starting_weights(model: Model) -> dict[str, FloatArray]:
    if isinstance(model.readout, OwnReadout):
        weights = model.readout.weights(model.positions)
    else:
        weights = model.start_readout().gained_weights
    return dict(zip(model.input_names(), weights.T, strict=True))


def _joined(states: Sequence[tuple[Span, str | None]]) -> list[tuple[Span, str]]:
    """Join neighbouring spans of one state, and leave out those of none."""
    runs = ((state, list(group)) for state, group in groupby(states, lambda pair: pair[1]))
    return [(Span(run[0][0].start_s, run[-1][0].stop_s), state) for state, run in runs if state]


def event_in_words(event: Event) -> str:
    match event:
        case Break():
            return f"The signal broke off: {event.reason}"
        case Notice():
            return event.text
        case Marker() if event.label.startswith(NOTE_PREFIX):
            return f"The operator noted: {event.label.removeprefix(NOTE_PREFIX)}"
        case Pause():
            return "The operator paused the run."
        case Resume():
            return "The operator resumed the run."
        case SetGain():
            return f"The operator set the gain to {event.gain:g}."
        case SetOption():
            return f"The operator set {event.name} to {event.value:g}."
        case SetAdapt():
            return f"The operator set adaptation to {event.adapt}."
        case DropChannel():
            return f"The operator excluded {event.label}."
    return ""
