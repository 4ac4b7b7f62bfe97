"""Going through a protocol's sessions as a new subject would, with no device opened."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import NamedTuple

from rolandic.core.decoding.classes import (
    Slot,
    misspellings,
    named_classes,
    slot_for,
)
from rolandic.core.decoding.model import load_model
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.devices.outputs.registry import check_outputs
from rolandic.core.devices.sources.registry import is_simulated
from rolandic.core.errors import InputError
from rolandic.core.session.donors import donor_warnings, read_yoke
from rolandic.core.session.initial_model import PRIOR, SELF_TRAINED, StartingPoint, task_with
from rolandic.core.session.own_side import affected_by_default, side_learnt, wrong_hand
from rolandic.core.session.preflight import (
    check_calibration,
    check_classes_for_devices,
    check_settings,
)
from rolandic.core.session.protocol import (
    RHYTHM_MEASURES,
    Group,
    ProtocolStep,
    StudyProtocol,
)
from rolandic.core.session.protocol_steps import (
    step_settings,
    step_values,
    title_of,
)
from rolandic.core.session.settings import RunSettings
from rolandic.core.store.entries import Person
from rolandic.core.store.personal import field_in, follows_record, personalised
from rolandic.core.study.findings import Finding, ProtocolCheck
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskSettings
from rolandic.core.tasks.shipped.cue import CueOptions
from rolandic.core.tasks.shipped.hand.options import HandOptions


class _Model(NamedTuple):
    classes: tuple[str, ...]
    side: str | None = None
    is_guess: bool = False
    """Which pair a calibration will keep is not known yet, so the first stands for it."""


def dry_run(
    protocol: StudyProtocol, folder: Path, steps: Mapping[int, ProtocolStep]
) -> ProtocolCheck:
    """Check these steps, by their indices, for each group and each affected side.

    What only some subjects would meet is a warning, as the others' sessions can go on.
    """
    sides = ["left", "right"] if _needs_side(protocol) else [None, "left", "right"]
    checks = {side: ProtocolCheck() for side in sides}
    for (side, own), (name, group) in product(
        checks.items(), protocol.groups.items() or [("", Group())]
    ):
        _DryRun(protocol, folder, name, group, Person(affected_side=side), own).play(steps)
    everyones = set.intersection(*({*own.found_mistakes} for own in checks.values()))
    stops_all = set.intersection(
        *({_step_of(one) for one in own.found_mistakes} for own in checks.values())
    )
    check = ProtocolCheck()
    for side, own in checks.items():
        check.found_warnings += own.found_warnings
        for one in own.found_mistakes:
            if side is None or one in everyones:
                check.found_mistakes.append(one)
            else:
                found = check.found_mistakes if _step_of(one) in stops_all else check.found_warnings
                found.append(one._replace(text=f"For a {side}-affected patient: {one.text}"))
        for session, length_s in own.lengths_s.items():
            check.lengths_s[session] = max(check.lengths_s.get(session, 0.0), length_s)
    return check


def _step_of(finding: Finding) -> object:
    return finding.place and finding.place[:2]


def _needs_side(protocol: StudyProtocol) -> bool:
    tables = product(protocol.steps, protocol.groups.values() or [None])
    values = (value for step, group in tables for value in step_values(step, group).values())
    return (
        "affected_side" in protocol.allocation.strata
        or any(one.measure in RHYTHM_MEASURES for one in protocol.outcomes)
        or any(follows_record(one) and field_in(one) in (None, "affected_side") for one in values)
    )


@dataclass
class _DryRun:
    """One subject, in one group."""

    protocol: StudyProtocol
    folder: Path
    name: str
    group: Group
    person: Person
    check: ProtocolCheck
    models: dict[Slot, _Model] = field(default_factory=dict)
    """Those that they have by then."""
    actions: dict[tuple[str, ...], str] = field(default_factory=dict)
    """By its classes, the movement that the last calibration cued, if it named one."""

    def play(self, steps: Mapping[int, ProtocolStep]) -> None:
        # Most sessions repeat the last, and their donors need not be read again.
        known: dict[object, tuple[float, dict[Slot, _Model], dict[tuple[str, ...], str]]] = {}
        for session in range(1, self.protocol.sessions + 1):
            total_s, donors = 0.0, self.group.donors_for(session)
            for index, step in steps.items():
                if not step.is_in(session):
                    continue
                if (
                    case := (index, donors, *self.models.items(), *self.actions.items())
                ) not in known:
                    length_s, self.models, self.actions = 0.0, {**self.models}, {**self.actions}
                    with self.check.at(_where(step), "steps", index):
                        length_s = self._step(step, index, session)
                    known[case] = length_s, self.models, self.actions
                length_s, self.models, self.actions = known[case]
                total_s += length_s
            self.check.lengths_s[session] = max(self.check.lengths_s.get(session, 0.0), total_s)

    def _step(self, step: ProtocolStep, index: int, session: int) -> float:
        """Check a step, and return its length in seconds."""
        group, person = self.group, self.person
        base = RunSettings.from_values(source=self.protocol.source)
        settings = step_settings(step, group, base, self.folder, person)
        if settings is None:
            return float(step.settings.get("duration_s", 0))
        settings = settings.with_values(personalised(affected_by_default(settings, person), person))
        had = [model.classes for model in self.models.values()]
        model = self._model(settings, index)
        task = task_with(settings.task, StartingPoint(model.classes))
        spec = find_task(task.kind)
        check_outputs(settings.outputs, spec)
        if not model.is_guess:
            self._check_sides(settings, task, model)
        self._compare_actions(step, index, settings, task)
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
            with self.check.at(_where(step), "groups", self.name, "donors"):
                self._donors(task, session, simulated=is_simulated(base.source))
        run_s = settings.duration_s or spec.length_s(task)
        if run_s is None:
            raise InputError(
                "It has no trials, and would never end. Give it a `duration_s`.",
                setting="duration_s",
            )
        untrained = settings.model is None and task.classes not in had
        trains_itself = spec.self_training and (untrained or settings.model == SELF_TRAINED)
        # A study with groups is blinded, and its runs give a model no side.
        side = None if self.protocol.groups else side_learnt(task, person)
        learns = spec.decodes and not model.side and settings.adapt != "off" and task.feedback
        if trains_itself or (side and learns and settings.model in (None, PRIOR)):
            self.models[slot_for(task.classes)] = _Model(task.classes, side)
        if trains_itself:
            run_s += (spec.length_s(task.replace(trials=spec.training_trials)) or 0) / settings.runs
        return settings.runs * run_s + (settings.runs - 1) * settings.break_s

    def _check_sides(self, settings: RunSettings, task: TaskSettings, model: _Model) -> None:
        if other := wrong_hand(task, model.side, self.person):
            raise InputError(
                f"It moves the affected hand, and its model is of the {other}. Have the "
                "calibration cue the affected hand, or show the other hand here.",
                setting="side",
            )
        check_classes_for_devices(settings.outputs, task, model.side)

    def _compare_actions(
        self, step: ProtocolStep, index: int, settings: RunSettings, task: TaskSettings
    ) -> None:
        """A model does not remember its movement, so no run can notice that it is another."""
        options = find_task(task.kind).options_of(task)
        if settings.fit and isinstance(options, CueOptions):
            self.actions[task.classes] = options.action_cued(task.classes)
        elif settings.model is None and isinstance(options, HandOptions):
            cued = self.actions.get(task.classes, "none")
            if cued not in ("none", options.action):
                warning = (
                    f'It has `action = "{options.action}"`, and its calibration cues "{cued}". '
                    "Give both the same movement."
                )
                self.check.warn(warning, "steps", index, "action", where=_where(step))

    def _model(self, settings: RunSettings, index: int) -> _Model:
        """Return the model that a step plays, or the classes that it cues."""
        spec, named = find_task(settings.model_task.kind), named_classes(settings.classes)
        if not spec.decodes:
            classes = named or spec.classes
            if settings.fit:
                kept = classes[:2] if settings.fit.best_pair else classes
                side = settings.task.side if "fist" in kept else None
                self.models[slot_for(kept)] = _Model(kept, side, settings.fit.best_pair)
                for warning in misspellings(classes):
                    self.check.warn(warning, "steps", index, "classes")
                check_settings(settings)
                check_calibration(settings, classes)
            return _Model(classes)
        if settings.model == SELF_TRAINED and not spec.self_training:
            raise InputError(
                f"The {spec.name} task cannot train itself. Give another `model`.", setting="model"
            )
        if isinstance(settings.model, str) and settings.model not in (PRIOR, SELF_TRAINED):
            model = load_model(Path(settings.model))
            return _Model(model.classes, model.origin.side)
        own = [self.models[slot] for slot in spec.slots if slot in self.models]
        own = [one for one in own if not (spec.self_training and spec.refusal(one.classes))]
        own += [one for one in self.models.values() if spec.suits(one.classes)]
        if own and settings.model is None:
            return own[0]
        if settings.model != PRIOR and spec.self_training:
            return _Model(spec.classes)
        if settings.model is None and self.models:
            self.check.warn(f"No calibration before it suits the {spec.name} task.", "steps", index)
        cued = named if settings.model and len(named) == 2 else spec.classes
        return _Model(load_prior(settings.prior, cued, settings.task.side).classes)

    def _donors(self, task: TaskSettings, session: int, *, simulated: bool) -> None:
        name = self.name
        if not (paths := [self.folder / donor for donor in self.group.donors_for(session)]):
            raise InputError(f'The group "{name}" has no donors for session {session}. List some.')
        yoke, warnings = read_yoke(paths, task), donor_warnings(paths, task)
        if yoke.simulated and not simulated:
            warnings.append(f'A donor of "{name}" is simulated, and the source is not.')
        for warning in warnings:
            self.check.warn(warning, "groups", name, "donors")


def _where(step: ProtocolStep) -> str:
    return f'The step "{title_of(step)}"'
