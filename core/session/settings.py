"""Every setting of a run or a replay. Options, forms, steps and keywords derive from these.

A new setting is one field made by `setting`, here or in one of the records that these hold.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from pydantic import Field, JsonValue, field_validator

from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.decoding.adaptation import Adapt, AdaptMode
from rolandic.core.decoding.classes import classes_text
from rolandic.core.decoding.model import Model
from rolandic.core.devices.outputs.registry import devices_among
from rolandic.core.devices.sources.registry import is_lsl, is_simulated
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.engine.commands import DropChannel, SetAdapt, SetGain, SetOption
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_log import StudyStamp
from rolandic.core.record import Record, refuse_unknown
from rolandic.core.session.commands import Adjustment, SetSpeed
from rolandic.core.session.screen_settings import ScreenSettings
from rolandic.core.setting import (
    Interval,
    Scope,
    Setting,
    reword,
    setting,
    settings_in,
    value_of,
    with_values,
)
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.store.blinding import BlindingFilter
from rolandic.core.tasks.registry import TASKS, find_task
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.shipped import cue, free, hand
from rolandic.core.tasks.spec import TaskSpec

LONGEST_S = 7 * 24 * 3600
"""Of a run or a break."""
CALIBRATE = "calibrate"
"""Stands in a task's place for a run of cues to which a model is then fitted."""
_ADAPT_HELP = (
    "supervised learns from each trial's target; unsupervised follows drift with no label; "
    "off freezes the model."
)


class _PlaySettings(Record):
    """What a run and a replay share."""

    model: str | Model | None = setting(
        None,
        "Model",
        "A model's file; prior starts with no calibration; none lets the hand train itself. "
        "Default: the subject's current model, or a replay's own.",
        metavar="FILE|prior|none",
        needs="decodes",
    )
    prior: str | None = setting(
        None,
        "Prior",
        "The population prior to start from. Default: the shipped one.",
        metavar="FILE|none",
        needs="decodes",
        rare=True,
    )
    lms_step: float | None = setting(
        None,
        "LMS step",
        "How far each trial moves the weights, from 0 to 1. Default: the model's.",
        needs="decodes",
        rare=True,
        words={"none": "The model's"},
        ge=0,
        le=1,
    )
    classes: str | None = setting(
        None,
        "Markers",
        "Which markers are the cues of which class, like T1=left,T2=right; or the classes to cue.",
        metavar="LABEL=CLASS,...",
    )
    without: tuple[str, ...] = setting(
        (), "Excluded channels", "Dead electrodes to do without.", metavar="C3,...", rare=True
    )
    outputs: tuple[str, ...] = setting(
        (),
        "Outputs",
        "lsl, udp:HOST:PORT, ws:PORT, serial:PORT, trigger:serial:PORT or trigger:lsl.",
        option="--output",
        metavar="SINK",
        repeated=True,
    )
    armed: bool = setting(
        False,
        "Arm",
        "Arm the trigger for this run. Rolandic is not a medical device.",
        name="arm",
        scope=Scope.RUN,
    )
    speed: float | None = setting(
        None,
        "Speed",
        "Times real time, for files and the simulator. Default: 1 in a window, else max.",
        metavar="X|max",
        scope=Scope.SESSION,
        gt=0,
    )
    plugins: tuple[Path, ...] = setting(
        (),
        "Plug-ins",
        "A Python file with your own task, feature, decoder or source.",
        option="--plugin",
        metavar="FILE",
        scope=Scope.SESSION,
        repeated=True,
    )
    subject: str | None = setting(
        None, "Subject", "Whose runs and models these are.", metavar="ID", scope=Scope.SESSION
    )
    data_dir: Path | None = setting(
        None,
        "Data folder",
        "Default: ROLANDIC_DATA, or ~/rolandic.",
        metavar="DIR",
        scope=Scope.SESSION,
    )

    @field_validator("speed", mode="before")
    @classmethod
    def _max_is_unpaced(cls, speed: object) -> object:
        return None if str(speed).lower() == "max" else speed

    @field_validator("classes", mode="before")
    @classmethod
    def _joined(cls, classes: object) -> object:
        return classes_text(classes)


class Donors(Record):
    """The recordings whose feedback a study's sham groups are shown."""

    own: tuple[Path, ...] = ()
    """The subject's, under yoked sham."""
    of_groups: tuple[tuple[Path, ...], ...] = ()
    """Those of each group that has any."""
    sessions: tuple[int, ...] = ()
    """The sessions so far that have had the same donors."""
    matched: bool = False
    """The share of hits is to follow the subject's own level."""


class RunSettings(_PlaySettings):
    """One or more runs of a task on a source: a step of a protocol, or a session by itself."""

    source: SourceSettings = setting(SourceSettings, "Source", scope=Scope.SESSION)
    task: TaskSettings = setting(TaskSettings, "Task")
    adapt: Adapt = setting(
        AdaptMode.SUPERVISED,
        "Adaptation",
        _ADAPT_HELP,
        needs="decodes",
        words={"supervised": "Supervised", "unsupervised": "Unsupervised", "off": "No adaptation"},
    )
    runs: int = setting(1, "Runs", "Several runs, as one session.", ge=1, le=1000)
    break_s: float = setting(
        0.0, "Break", "Seconds between the runs.", option="--break", ge=0, le=LONGEST_S
    )
    duration_s: float | None = setting(
        None,
        "Duration",
        "Stop after this many seconds.",
        option="--duration",
        rare=True,
        gt=0,
        le=LONGEST_S,
    )
    out: Path | None = setting(
        None,
        "Recording",
        "The recording's file. Default: in the data folder.",
        metavar="FILE",
        scope=Scope.RUN,
        rare=True,
    )
    seed: int | None = setting(
        None, "Seed", "Makes a simulated run and its targets repeat.", scope=Scope.SESSION, ge=0
    )
    screen: ScreenSettings = setting(ScreenSettings, "Subject's screen", rare=True)
    fit: CalibrationSettings | None = setting(None, "Calibration", needs=CALIBRATE)

    # The rest is set by the program.
    record: bool = True
    """False only to look at the signal: then no model is loaded and nothing is saved."""
    watched: bool = False
    """An operator is at a window, whose subject screen sends `Drawn`."""
    protocol: dict[str, JsonValue] | None = None
    """The protocol that the run belongs to, for its recording,"""
    deviations: tuple[str, ...] = ()
    """and where the run's settings differ from it."""
    study: StudyStamp | None = None
    donors: Donors = Field(default_factory=Donors)

    def for_task(self, name: str) -> Self:
        """Return these settings with a task at its defaults. `name` may be `CALIBRATE`."""
        spec = spec_of(name)
        fit = CalibrationSettings() if name == CALIBRATE else None
        task = TaskSettings(kind=spec.name, classes=spec.classes)
        return self.model_copy(update={"task": task, "fit": fit})

    def with_protocol_defaults(self, source: SourceSettings | None, screen: ScreenSettings) -> Self:
        """Return these settings with a protocol's screen, and its source where they are unset."""
        return self.replace(source=source and source.under(self.source), screen=screen)

    @property
    def task_name(self) -> str:
        return CALIBRATE if self.fit else self.task.kind

    def with_session(self, values: Mapping[str, Any]) -> Self:
        """Return these settings with some of the `session_settings` changed."""
        known = session_settings()
        refuse_unknown(values, known, "A session")
        return with_values(self, known, values)

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Return these settings with some of the `task_settings` changed. None changes nothing."""
        spec, known = find_task(self.task.kind), task_settings(self.task_name)
        values = {name: value for name, value in values.items() if value is not None}
        refuse_unknown(values, known, f"The {self.task_name} task")
        own = {name: values.pop(name) for name in spec.options.model_fields if name in values}
        options = with_values(spec.options_of(self.task), known, own).model_dump(mode="json")
        changed = with_values(self, known, values)
        return changed.replace(task=changed.task.replace(options=options))

    def values(self) -> dict[str, Any]:
        """Return each of the `task_settings`, with the task's defaults filled in."""
        spec = find_task(self.task.kind)
        whole = self.replace(task=self.task.replace(timing=spec.timing_of(self.task)))
        options = spec.options_of(self.task)
        return {
            name: value_of(options if one.record is spec.options else whole, one)
            for name, one in task_settings(self.task_name).items()
        }

    @property
    def calibration(self) -> CalibrationSettings:
        """What to fit to its recordings, which know their own classes."""
        return (self.fit or CalibrationSettings()).replace(without=self.without)

    @property
    def decodes(self) -> bool:
        return self.record and find_task(self.task.kind).decodes

    @property
    def model_task(self) -> TaskSettings:
        """The task whose model it plays: the hand's, whenever it drives a device."""
        spec = find_task(self.task.kind)
        if spec.has_trials or not devices_among(self.outputs, spec):
            return self.task
        return TaskSettings(kind=hand.TASK.name)

    @property
    def blinded(self) -> bool:
        return self.study is not None and self.study.blinded

    @property
    def blinding(self) -> BlindingFilter:
        return BlindingFilter.for_task(self.task, blinded=self.blinded)

    @property
    def source_with_cues(self) -> SourceSettings:
        """Naming marker labels for an LSL stream means that its cues come over LSL too."""
        implied = "=" in (self.classes or "") and is_lsl(self.source)
        return self.source.replace(cues="lsl") if implied and not self.source.cues else self.source

    @property
    def needs_screen(self) -> bool:
        """Nobody has to see free running, or calibration cues that another program shows."""
        spec = find_task(self.task.kind)
        if spec.decodes:
            return self.record and spec.has_trials
        return self.record and not (spec.calibrates and self.source.cues)

    @property
    def endless(self) -> bool:
        """Nothing but the operator will end it: not its trials, a time, or the end of a file."""
        timed = self.duration_s or find_task(self.task.kind).length_s(self.task)
        return not timed and is_simulated(self.source)

    def numbered(self, number: int) -> Self:
        """Return the settings of one of its runs, each of which needs a file of its own."""
        if self.out is None or self.runs == 1:
            return self
        return self.replace(out=self.out.with_stem(f"{self.out.stem}-{number:02}"))

    def adjusted(self, adjustments: Iterable[Adjustment]) -> Self:
        changed = self
        for adjustment in adjustments:
            task = changed.task
            match adjustment:
                case SetGain(gain=gain):
                    changed = changed.replace(task=task.replace(gain=gain))
                case SetOption(name=name, value=value):
                    with suppress(InputError):  # In a break, no task was there to refuse it.
                        find_task(task.kind).options_of(task).adjusted(name, value)
                        changed = changed.with_values({name: value})
                case SetAdapt(adapt=adapt):
                    changed = changed.replace(adapt=adapt)
                case SetSpeed(speed=speed):
                    changed = changed.model_copy(update={"speed": speed})
                case DropChannel(label=label):
                    changed = changed.replace(without=[*dict.fromkeys([*changed.without, label])])
        return changed

    def signal_check(self) -> "RunSettings":
        """Return the settings that only show this source's signal, in real time."""
        shared = {name: getattr(self, name) for name in ("source", "screen", "study", "plugins")}
        return RunSettings(**shared, record=False, speed=1).for_task(free.TASK.name)


class StudySettings(Record):
    """A subject's next session of a protocol, or the rest of an unfinished one."""

    protocol: Path
    shared: RunSettings
    """Its `session_settings`, which win over the protocol's, and whether it is `watched`."""


class ReplaySettings(_PlaySettings):
    """A recording to play, and what is to differ from how it was recorded."""

    path: Path
    verify: bool = setting(False, "Verify", "Recompute every value and decision, and compare.")
    adapt: Adapt | None = setting(None, "Adaptation", f"{_ADAPT_HELP} Default: as the run did.")
    task: str | None = setting(
        None,
        "Task",
        "Play the cues as this task. Default: the run's own, or the one that the model is for.",
        metavar="NAME",
    )
    interval_s: Interval = CalibrationSettings.model_fields["interval_s"]  # type: ignore[assignment]
    profile: str | None = SourceSettings.model_fields["profile"]  # type: ignore[assignment]
    overrides: StreamOverrides = setting(StreamOverrides, "Stream")
    options: dict[str, Any] = Field(default_factory=dict)
    """Those of the task's own options that are to differ."""
    hold: bool = False
    """At the end, wait for a `Seek` or a `Stop`."""

    @field_validator("adapt", mode="before")
    @classmethod
    def _true_changes_nothing(cls, adapt: object) -> object:
        return None if adapt is True else adapt

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Return these settings with some of the `replay_settings` changed."""
        known, own = replay_settings(), settings_in(ReplaySettings)
        values = {name: value for name, value in values.items() if value is not None}
        refuse_unknown(values, known, "A replay")
        options = {name: known[name].parse(values.pop(name)) for name in {*values} - {*own}}
        return with_values(self, own, values).replace(options=self.options | options)


Job = RunSettings | StudySettings | ReplaySettings
"""What a command or a window can ask to have carried out."""


def spec_of(name: str) -> TaskSpec:
    return cue.TASK if name == CALIBRATE else find_task(name)


def session_settings() -> dict[str, Setting]:
    return settings_in(RunSettings, lambda one: one.scope is Scope.SESSION)


def task_settings(name: str) -> dict[str, Setting]:
    """Return all but the session's settings that a task, or `CALIBRATE`, has a use for.

    The task's own options come first, and win where a name is taken.
    """
    spec = spec_of(name)

    def applies(one: Setting) -> bool:
        needed = name == CALIBRATE if one.needs == CALIBRATE else getattr(spec, one.needs, True)
        return needed and one.scope is not Scope.SESSION

    own = settings_in(spec.options, untitled=True)
    return own | settings_in(RunSettings, applies) | own


def replay_settings() -> dict[str, Setting]:
    """Return a replay's own settings, and the options of each task that it can play."""
    found = settings_in(ReplaySettings)
    for spec in TASKS.values():
        options = settings_in(spec.options, untitled=True) if spec.decodes else {}
        found |= {name: one for name, one in options.items() if name not in found}
    return found


def all_settings() -> dict[str, Setting]:
    """Return every setting by its name, for a view to word a message with."""
    found = replay_settings() | session_settings()
    for name in (CALIBRATE, *reversed(TASKS)):
        found |= task_settings(name)
    return found


def name_options(message: str) -> str:
    """Replace each keyword in a message by its option, for a command's terminal or window."""

    def option(name: str, value: str) -> str:
        known = all_settings().get(name)
        word = known.option if known else f"--{name.replace('_', '-')}"
        return word if value in ("", "True") else f"{word} {value}"

    return reword(message, option)
