"""Everything that is decided before a run or a replay starts."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from pydantic import Field, JsonValue, field_validator

from rolandic.core.acquisition.registry import is_lsl, is_simulated
from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.decoders.adaptation import Adapt, AdaptMode
from rolandic.core.decoders.model import Model
from rolandic.core.engine.commands import DropChannel, SetAdapt, SetGain, SetOption
from rolandic.core.errors import InputError
from rolandic.core.outputs.registry import devices_among
from rolandic.core.record import Record
from rolandic.core.recordings.run_file.run_log import StudyStamp
from rolandic.core.runs.commands import Adjustment, SetSpeed
from rolandic.core.runs.screen_settings import ScreenSettings
from rolandic.core.signals.stream import StreamOverrides
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.shipped import free, hand


class _Plan(Record):
    model: str | Model | None = None
    """A model or its file; `prior`; or `none`, for a hand that trains itself.

    None: the subject's current model, or the recording's own.
    """
    prior: str | None = None
    """The prior that `model="prior"` starts from. None: the one that is shipped."""
    classes: str | None = None
    """Which markers are cues, such as `T1=left,T2=right`."""
    without: tuple[str, ...] = ()
    """Electrodes that the model is to do without."""
    speed: float | None = Field(default=None, gt=0)
    """Times real time, for a file or the simulator. None: as fast as possible."""
    outputs: tuple[str, ...] = ()
    armed: bool = False
    """The operator has armed the trigger output, for this one run."""
    plugins: tuple[Path, ...] = ()
    subject: str | None = None
    data_dir: Path | None = None


class RunPlan(_Plan):
    """One run of a task on a source."""

    adapt: Adapt = AdaptMode.SUPERVISED
    source: SourceSettings = Field(default_factory=SourceSettings)
    task: TaskSettings = Field(default_factory=TaskSettings)
    named_settings: tuple[str, ...] = ()
    """Those of the task's that the user gave, even at their usual values."""
    decoder: str | None = None
    """For the cue task: what is to be fitted afterwards, to compare with the protocol."""
    channels: tuple[str, ...] = ()
    """For the cue task: what it is to be fitted to, which the source must therefore have."""
    seed: int | None = Field(default=None, ge=0)
    out: Path | None = None
    record: bool = True
    """False only to look at the signal: then no model is loaded and nothing is saved."""
    duration_s: float | None = Field(default=None, gt=0)
    watched: bool = False
    """A subject screen sends `Drawn`; a trial during which it falls silent is void."""
    screen: ScreenSettings = Field(default_factory=ScreenSettings)
    protocol: dict[str, JsonValue] | None = None
    """The protocol that the run belongs to, for its recording,"""
    departures: tuple[str, ...] = ()
    """and where the run departs from it."""
    study: StudyStamp | None = None
    all_donors: tuple[tuple[Path, ...], ...] = ()
    """Those of each of the study's groups that has any,"""
    donors: tuple[Path, ...] = ()
    """and the subject's own, under yoked sham."""
    donor_sessions: tuple[int, ...] = ()
    """The sessions so far that have had the same donors."""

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

    def concealed(self) -> Self:
        """Return the plan as an operator may see it."""
        return self.given(adapt=True, donors=()) if self.blinded else self

    @property
    def source_with_cues(self) -> SourceSettings:
        """Naming marker labels for an LSL stream means that its cues come over LSL too."""
        implied = "=" in (self.classes or "") and is_lsl(self.source)
        return self.source.given(cues="lsl") if implied and not self.source.cues else self.source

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
        """Return the plan of one of several runs, each of which needs a file of its own."""
        return self.given(out=self.out and self.out.with_stem(f"{self.out.stem}-{number:02}"))

    def adjusted(self, adjustments: Iterable[Adjustment]) -> Self:
        plan = self
        for adjustment in adjustments:
            match adjustment:
                case SetGain(gain=gain):
                    plan = plan.given(task=plan.task.given(gain=gain))
                case SetOption(name=name, value=value):
                    with suppress(InputError):  # In a break, no task was there to refuse it.
                        options = find_task(plan.task.kind).options_of(plan.task)
                        changed = options.adjusted(name, value).model_dump(mode="json")
                        plan = plan.given(task=plan.task.given(options=changed))
                case SetAdapt(adapt=adapt):
                    plan = plan.given(adapt=adapt)
                case SetSpeed(speed=speed):
                    plan = plan.model_copy(update={"speed": speed})
                case DropChannel(label=label):
                    plan = plan.given(without=dict.fromkeys([*plan.without, label]).keys())
        return plan


def signal_check(plan: RunPlan) -> RunPlan:
    """Return the plan that only shows the signal of `plan`'s source, in real time."""
    return RunPlan(
        source=plan.source,
        task=TaskSettings(kind=free.TASK.name),
        record=False,
        speed=1,
        screen=plan.screen,
        study=plan.study,
    )


class ReplayPlan(_Plan):
    """A recording to play, and what is to differ from how it was recorded."""

    path: Path
    adapt: Adapt | None = None
    """None, or true: as the run did. With another model, or another program's file, supervised."""
    profile: str | None = None
    overrides: StreamOverrides = Field(default_factory=StreamOverrides)
    task: str | None = None
    """For someone else's recording. None: the one that the model is meant for."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Those of the task's own options that are to differ."""
    interval_s: tuple[float, float | None] = (0.5, None)
    verify: bool = False
    hold: bool = False
    """At the end, wait for a `Seek` or a `Stop`."""

    @field_validator("adapt", mode="before")
    @classmethod
    def _true_changes_nothing(cls, adapt: object) -> object:
        return None if adapt is True else adapt
