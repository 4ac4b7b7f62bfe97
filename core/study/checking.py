"""Validation of a protocol by a dry run, which also gives each session's length."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from rolandic.core.decoding.classes import (
    Slot,
    misspellings,
    named_classes,
    slot_for,
)
from rolandic.core.decoding.model import load_model
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.devices.outputs.registry import check_outputs
from rolandic.core.devices.sources.registry import check_source, is_simulated
from rolandic.core.errors import InputError
from rolandic.core.session.donors import donor_warnings, read_yoke
from rolandic.core.session.initial_model import PRIOR, SELF_TRAINED, StartingPoint, task_with
from rolandic.core.session.preflight import check_calibration, check_settings
from rolandic.core.session.protocol import (
    QUESTIONNAIRE,
    RHYTHM_MEASURES,
    Group,
    ProtocolStep,
    StudyProtocol,
)
from rolandic.core.session.protocol_steps import (
    group_settings,
    step_settings,
    step_values,
    table_names,
    task_of,
    title_of,
)
from rolandic.core.session.settings import RunSettings
from rolandic.core.setting import reword
from rolandic.core.store.entries import Person
from rolandic.core.store.people import STANDARD_FIELDS
from rolandic.core.store.personal import field_in
from rolandic.core.study.outcomes import outcome_mistakes
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.shipped.cue import CueOptions
from rolandic.core.tasks.shipped.hand.options import HandOptions

_HIDDEN_SETTINGS = {"adapt"}
"""Blinding hides these. An operator would see any other setting that differs between groups."""
_PATIENT = Person(affected_side="right")

_Models = dict[Slot, tuple[str, ...]]
"""The classes of the models that a new subject has by then."""


@dataclass
class ProtocolCheck:
    """A protocol's mistakes and warnings, and each session's length."""

    mistakes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    lengths_s: dict[int, float] = field(default_factory=dict)
    """Of its runs and timed breaks, in the group that takes longest."""
    steps: dict[str, ProtocolStep | None] = field(default_factory=dict)
    """The step that a mistake or a warning was found in."""

    @contextmanager
    def at(self, where: str, step: ProtocolStep | None = None) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if (mistake := f"{where}: {reword(str(error), _as_key)}") not in self.mistakes:
                self.mistakes.append(mistake)
                self.steps[mistake] = step

    def refuse(self, path: Path) -> None:
        if self.mistakes:
            count = f"{len(self.mistakes)} mistakes" if self.mistakes[1:] else "a mistake"
            raise InputError("\n- ".join([f"The protocol {path} has {count}.", *self.mistakes]))


def lengths_in_words(lengths_s: Mapping[int, float]) -> Iterator[str]:
    """Yield a line such as "Sessions 2 to 6: 12.5 min" for each stretch of like sessions."""
    for minutes, alike in groupby(lengths_s, lambda session: round(lengths_s[session] / 60, 1)):
        first, *others = alike
        which = f"Sessions {first} to {others[-1]}" if others else f"Session {first}"
        yield f"{which}: {minutes:g} min"


def _as_key(name: str, value: str) -> str:
    return f'`{name} = "{value}"`' if value else f"`{name}`"


def check_protocol(protocol: StudyProtocol, folder: Path) -> ProtocolCheck:
    """Go through every session as a new subject of each group would. No device is opened."""
    check, base = ProtocolCheck(), RunSettings.from_values(source=protocol.source)
    with check.at("[source]"):
        check_source(base.source)
    with check.at("[screen]"):
        protocol.screen.beside(folder).check()
    steps = []
    for number, step in enumerate(protocol.steps, 1):
        with check.at(f"Step {number}", step):
            task_of(step)
            steps.append(step)
            _check_step(step, protocol)
    protocol = protocol.model_copy(update={"steps": tuple(steps)}) if check.mistakes else protocol
    check.mistakes += [*_design_mistakes(protocol), *outcome_mistakes(protocol)]
    check.warnings += visible_settings(protocol)
    if protocol.groups and not protocol.outcome:
        check.warnings.append(
            "No [outcome] is named beforehand, so the report can test no difference."
        )
    for name, group in protocol.groups.items() or [("", Group())]:
        _DryRun(protocol, folder, base, check).check_group(name, group)
    check.warnings = list(dict.fromkeys(check.warnings))
    return check


def _check_step(step: ProtocolStep, protocol: StudyProtocol) -> None:
    names = [question.name for question in step.questions]
    if late := [session for session in step.sessions or () if session > protocol.sessions]:
        raise InputError(
            f"It is in session {late[0]}, but the study has only {protocol.sessions}. "
            "Correct its `sessions`, or give the study more."
        )
    if step.sessions == ():
        raise InputError("It is in no session. Leave out `sessions`, or list some.")
    if (step.task == QUESTIONNAIRE) != bool(names) or len({*names}) < len(names):
        raise InputError("A questionnaire, and it alone, has `questions`, each of its own name.")
    for group in protocol.groups.values() or [None]:
        _check_followed(step, group, protocol)
    if not protocol.groups and any(question.kind == "guess" for question in step.questions):
        raise InputError("It asks for a guess of the group, and there are no [groups].")


def _check_followed(step: ProtocolStep, group: Group | None, protocol: StudyProtocol) -> None:
    """Each field that the step follows must exist, and each of its choices suit the setting."""
    for name in filter(None, map(field_in, step_values(step, group).values())):
        if name not in protocol.fields | STANDARD_FIELDS:
            raise InputError(f'It follows the field "{name}". Add that to [fields].')
        for choice in kind if isinstance(kind := protocol.fields.get(name), tuple) else ():
            step_settings(step, group, RunSettings(), Path(), Person(fields={name: choice}))


def _design_mistakes(protocol: StudyProtocol) -> Iterator[str]:
    if empty := [n for n in range(1, protocol.sessions + 1) if not protocol.steps_of(n)]:
        yield f"Session {empty[0]} has no step. Add one, or lower `sessions`."
    n_groups = len(protocol.groups)
    for size in protocol.allocation.block_sizes:
        if not n_groups or size % n_groups:
            yield f"[allocation]: A block of {size} cannot be shared evenly by {n_groups} groups."
    for name in protocol.allocation.strata:
        if name not in Person.model_fields and not isinstance(protocol.fields.get(name), tuple):
            yield f'[allocation]: The stratum "{name}" needs a list of choices in [fields].'
    for name, group in protocol.groups.items():
        if (group.feedback == "yoked") != bool(group.donors):
            yield f'[groups.{name}]: `feedback = "yoked"` and `donors` each need the other.'
        used = {key for step in protocol.steps for key in table_names(step)}
        used |= {key for step in protocol.steps for key in group_settings(step, group)}
        for key in sorted(group.settings.keys() - used):
            yield f'[groups.{name}]: No step has the setting "{key}". Correct it.'


def visible_settings(protocol: StudyProtocol) -> Iterator[str]:
    for name, group in protocol.groups.items():
        keys = {key for step in protocol.steps for key in group_settings(step, group)}
        if seen := sorted(keys - _HIDDEN_SETTINGS):
            yield f'An operator could tell the group "{name}" by its {", ".join(seen)}.'


@dataclass
class _DryRun:
    protocol: StudyProtocol
    folder: Path
    base: RunSettings
    check: ProtocolCheck
    actions: dict[tuple[str, ...], str] = field(default_factory=dict)
    """By its classes, the movement that the last calibration cued, if it named one."""

    def check_group(self, name: str, group: Group) -> None:
        models: _Models = {}
        known_s: dict[object, float] = {}
        for session in range(1, self.protocol.sessions + 1):
            length_s = 0.0
            for step in self.protocol.steps_of(session):
                # Most sessions repeat the last, and their donors need not be read again.
                case = (id(step), group.donors_for(session), *models.items(), *self.actions.items())
                if case not in known_s:
                    known_s[case] = 0.0
                    with self.check.at(f'The step "{title_of(step)}"', step):
                        known_s[case] = self._step(step, name, group, session, models)
                length_s += known_s[case]
            self.check.lengths_s[session] = max(self.check.lengths_s.get(session, 0.0), length_s)

    def _step(
        self, step: ProtocolStep, name: str, group: Group, session: int, models: _Models
    ) -> float:
        """Check a step, and return its length in seconds."""
        settings = step_settings(step, group, self.base, self.folder, _PATIENT)
        if settings is None:
            return float(step.settings.get("duration_s", 0))
        had = list(models.values())
        task = task_with(settings.task, StartingPoint(self._classes(settings, models)))
        spec = find_task(task.kind)
        check_outputs(settings.outputs, spec)
        self._compare_actions(step, settings, task)
        if spec.decodes and isinstance(settings.model, str):
            is_file = settings.model not in (PRIOR, SELF_TRAINED)
            rest = load_model(Path(settings.model)).held_out_rest if is_file else None
            spec.paradigm_of(task).set_baseline(rest)
        if group.feedback == "yoked" and group.donors and spec.decodes and task.feedback:
            scores = (one for one in self.protocol.outcomes if one.measure not in RHYTHM_MEASURES)
            compared = any(one.step in (step.task, title_of(step)) for one in scores)
            if compared and spec.paradigm_of(task).ends_early:
                raise InputError(
                    "Under sham its trials end with the donor's, which lowers the subject's own "
                    "score. Name a transfer run as the outcome."
                )
            self._donors(name, group.donors_for(session), task, session)
        run_s = settings.duration_s or spec.length_s(task)
        if run_s is None:
            raise InputError("It has no trials, and would never end. Give it a `duration_s`.")
        untrained = settings.model is None and task.classes not in had
        if spec.self_training and (untrained or settings.model == SELF_TRAINED):
            models[slot_for(task.classes)] = task.classes
            run_s += (spec.length_s(task.replace(trials=spec.training_trials)) or 0) / settings.runs
        return settings.runs * run_s + (settings.runs - 1) * settings.break_s

    def _compare_actions(
        self, step: ProtocolStep, settings: RunSettings, task: TaskSettings
    ) -> None:
        """A model does not remember its movement, so no run can notice that it is another."""
        options = find_task(task.kind).options_of(task)
        if settings.fit and isinstance(options, CueOptions):
            self.actions[task.classes] = options.action_cued(task.classes)
        elif settings.model is None and isinstance(options, HandOptions):
            cued = self.actions.get(task.classes, "none")
            if cued not in ("none", options.action):
                warning = (
                    f'The step "{title_of(step)}": It has `action = "{options.action}"`, and its '
                    f'calibration cues "{cued}". Give both the same movement.'
                )
                self.check.warnings.append(warning)
                self.check.steps[warning] = step

    def _classes(self, settings: RunSettings, models: _Models) -> tuple[str, ...]:
        spec = find_task(settings.task.kind)
        if not spec.decodes:
            classes = named_classes(settings.classes) if settings.classes else spec.classes
            if settings.fit:
                # Which pair will be kept is not known yet, so the first stands for it.
                kept = classes[:2] if settings.fit.best_pair else classes
                models[slot_for(kept)] = kept
                self.check.warnings += misspellings(classes)
                check_settings(settings)
                check_calibration(settings, classes)
            return classes
        if settings.model == SELF_TRAINED and not spec.self_training:
            raise InputError(f"The {spec.name} task cannot train itself. Give another `model`.")
        if isinstance(settings.model, str) and settings.model not in (PRIOR, SELF_TRAINED):
            return load_model(Path(settings.model)).classes
        own = [models[slot] for slot in spec.slots if slot in models]
        own = [classes for classes in own if not (spec.self_training and spec.refusal(classes))]
        own += [classes for classes in models.values() if spec.suits(classes)]
        if own and settings.model is None:
            return own[0]
        if settings.model != PRIOR and spec.self_training:
            return spec.classes
        if settings.model is None and models:
            self.check.warnings.append(f"No calibration before it suits the {spec.name} task.")
        return load_prior(settings.prior, spec.classes).classes

    def _donors(self, name: str, donors: Sequence[str], task: TaskSettings, session: int) -> None:
        if not donors:
            raise InputError(f'The group "{name}" has no donors for session {session}. List some.')
        paths = [self.folder / donor for donor in donors]
        yoke = read_yoke(paths, task)
        self.check.warnings += donor_warnings(paths, task)
        if yoke.simulated and not is_simulated(self.base.source):
            self.check.warnings.append(f'A donor of "{name}" is simulated, and the source is not.')
