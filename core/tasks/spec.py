"""All that is particular to one task. The rest of the program asks this, and never its name."""

from collections.abc import Callable, Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Protocol

from pydantic import JsonValue, ValidationError

from rolandic.core.decoding.classes import Slot
from rolandic.core.decoding.online.learner import Learner
from rolandic.core.errors import InputError
from rolandic.core.record import first_problem
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.frame import Frame
from rolandic.core.tasks.paradigm import Paradigm, ParadigmSetup
from rolandic.core.tasks.settings import TaskOptions, TaskSettings, Timing


class Meter(Protocol):
    """Measures a task's own metrics as a run goes on."""

    def add(self, frame: Frame, samples_uv: FloatArray) -> None:
        """Take a frame, and the unfiltered (samples, signal channels) of its hop."""

    def metrics(self) -> dict[str, float]:
        """Return the metrics so far, leaving out those that are undefined."""


SelfTraining = Callable[[Any, StreamInfo], tuple[Learner, dict[str, JsonValue]]]
"""From a task's options to its learner, and to the options that the learner's models need."""


@dataclass(frozen=True, kw_only=True)
class TaskSpec:
    """A task: its texts, its settings, the models that it accepts, its paradigm and its metrics."""

    name: str
    title: str
    description: str = ""
    """For the operator."""
    instructions: str = ""
    """For the subject, before the first trial."""
    paradigm: Callable[[ParadigmSetup], Paradigm] = Paradigm
    options: type[TaskOptions] = TaskOptions
    trials: int | None = 32
    """The default number. None: the task has no trials."""
    chooses: bool = True
    """A trial chooses a target. If not, it is no hit or miss, and has only its own metrics."""
    duration_s: float | None = None
    """The default duration of a task with no trials. None: until it is stopped."""
    timing: Timing | Callable[[Sequence[str]], Timing] = field(default_factory=Timing)
    """The default times, or a function from the classes to them."""
    classes: tuple[str, ...] = ("left", "right")
    """What to calibrate for it."""
    slots: tuple[Slot, ...] = tuple(Slot)
    """Where its subject's model is looked for, in order. Empty: it runs with no model."""
    refusal: Callable[[Sequence[str]], str] = lambda classes: ""
    """Says why a model of these classes cannot play it, and the cure; or else nothing."""
    check: Callable[[Any, StreamInfo], None] = lambda options, info: None
    """Refuses a source that cannot serve its options, before anything is recorded."""
    suits: Callable[[Sequence[str]], bool] = lambda classes: False
    """Whether a model of these classes is meant for it, in whichever slot that is kept."""
    instead: str | None = None
    """The task that plays a model which this one refuses, unless an option was changed."""
    self_training: SelfTraining | None = None
    """For a task that can cue its own training trials."""
    training_trials: int = 0
    """How many that takes, at the least."""
    drives_hand: bool = False
    triggers: bool = False
    """Its scenes say when a stimulator is to act."""
    meter: Callable[[Any, StreamInfo], Meter | None] = lambda options, info: None
    metric_words: Mapping[str, str] = field(default_factory=dict)
    """For each of the meter's metrics, a sentence with `{}` in the place of its value."""
    metric_titles: Mapping[str, str] = field(default_factory=dict)
    """What a plot calls each of them, with any unit but per cent. By default, its name."""
    headline: Sequence[tuple[str, str]] = ()
    """Up to three numbers that sum a run up, each with its caption. `{name}` is a metric."""
    unmeasured: str = ""
    """The warning of a run whose meter gave no metric: what it needs."""

    @property
    def decodes(self) -> bool:
        return bool(self.slots)

    @property
    def has_trials(self) -> bool:
        return self.trials is not None

    @property
    def scored(self) -> bool:
        return self.decodes and self.has_trials

    @property
    def has_accuracy(self) -> bool:
        return self.scored and self.chooses

    @property
    def calibrates(self) -> bool:
        return self.has_trials and self.chooses and not self.decodes

    def n_choices(self, targets: Sized, *, has_trials: bool) -> int | None:
        """Return how many targets a scored trial chooses among. Free running may be given some."""
        scores = self.decodes and self.chooses and (self.has_trials or has_trials)
        return len(targets) if scores else None

    def options_of(self, settings: TaskSettings) -> Any:
        """Return the task's own `TaskOptions`, or refuse them."""
        if unknown := sorted(settings.options.keys() - self.options.model_fields.keys()):
            raise InputError(
                f'The {self.name} task has no setting "{unknown[0]}". Leave it out. '
                f"Its own settings are: {', '.join(self.options.model_fields) or 'none'}."
            )
        try:
            return self.options.model_validate(settings.options)
        except ValidationError as error:
            raise InputError(
                f"A setting of the {self.name} task is wrong ({first_problem(error)}). Correct it."
            ) from error

    def timing_of(self, settings: TaskSettings) -> Timing:
        default = self.timing(settings.classes) if callable(self.timing) else self.timing
        given = settings.timing.model_dump(exclude_unset=True) if settings.timing else {}
        return default.replace(**given)

    def shows_hits(self, settings: TaskSettings) -> bool:
        """Whether its subject is told, after each trial, if that was a hit."""
        return self.has_accuracy and settings.feedback and self.timing_of(settings).result_s > 0

    def length_s(self, settings: TaskSettings) -> float | None:
        """Return about how long a run takes, at most."""
        if self.trials is None:
            return self.duration_s
        t = self.timing_of(settings)
        trial_s = t.cue_s + t.feedback_s + t.result_s + t.blank_s + t.jitter_s / 2
        trial_s += t.fixation_s + t.warning_s
        return t.ready_s + (settings.trials or self.trials) * trial_s

    def plays(self, classes: Sequence[str], slot: Slot) -> bool:
        """Whether it takes a subject's current model of these classes from this slot."""
        return self.suits(classes) or (slot in self.slots and not self.refusal(classes))

    def paradigm_of(self, settings: TaskSettings) -> Paradigm:
        fixed = settings.cue_labels is not None or not settings.feedback
        cued = tuple((settings.cue_labels or {}).values())
        return self.paradigm(
            ParadigmSetup(settings.classes, self.options_of(settings), fixed, cued)
        )

    def with_defaults(self, settings: TaskSettings) -> TaskSettings:
        """Fill in the default times and options, which a later version may change."""
        options = self.options_of(settings).model_dump(mode="json")
        return settings.replace(timing=self.timing_of(settings), options=options)

    def headline_of(self, metrics: Mapping[str, float]) -> list[tuple[str, str]]:
        """Return those of the `headline`'s numbers that were measured, each with its caption."""
        found = []
        for value, caption in self.headline:
            with suppress(KeyError):
                found.append((value.format_map(metrics), caption.format_map(metrics)))
        return found

    def metrics_in_words(self, metrics: Mapping[str, float]) -> list[str]:
        return [
            self.metric_words.get(name, name + ": {:.3g}.").format(value)
            for name, value in metrics.items()
        ]
