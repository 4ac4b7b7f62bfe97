"""Validation of a protocol: of its tables and its design, and then by a dry run."""

from collections.abc import Iterator
from pathlib import Path

from rolandic.core.devices.sources.registry import check_source
from rolandic.core.errors import InputError
from rolandic.core.session.protocol import (
    QUESTIONNAIRE,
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
)
from rolandic.core.session.settings import RunSettings
from rolandic.core.store.entries import Person
from rolandic.core.store.people import STANDARD_FIELDS
from rolandic.core.store.personal import field_in
from rolandic.core.study.dry_run import dry_run
from rolandic.core.study.findings import Finding, ProtocolCheck
from rolandic.core.study.outcomes import outcome_mistakes

_HIDDEN_SETTINGS = {"adapt"}
"""Blinding hides these. An operator would see any other setting that differs between groups."""


def check_protocol(protocol: StudyProtocol, folder: Path) -> ProtocolCheck:
    """Go through every session as a new subject of each group would. No device is opened."""
    check = ProtocolCheck()
    with check.at("[source]", "source"):
        check_source(RunSettings.from_values(source=protocol.source).source)
    with check.at("[screen]", "screen"):
        protocol.screen.beside(folder).check()
    steps = {}
    for index, step in enumerate(protocol.steps):
        with check.at(f"Step {index + 1}", "steps", index):
            task_of(step)
            steps[index] = step
            _check_step(step, protocol)
    protocol = protocol.model_copy(update={"steps": tuple(steps.values())})
    check.found_mistakes += [*_design_mistakes(protocol), *outcome_mistakes(protocol)]
    check.found_warnings += visible_settings(protocol)
    if protocol.groups and not protocol.outcome:
        warning = "No [outcome] is named beforehand, so the report can test no difference."
        check.warn(warning, "secondary_outcomes")
    played = dry_run(protocol, folder, steps)
    return ProtocolCheck(
        [*dict.fromkeys(check.found_mistakes + played.found_mistakes)],
        [*dict.fromkeys(check.found_warnings + played.found_warnings)],
        played.lengths_s,
    )


def _check_step(step: ProtocolStep, protocol: StudyProtocol) -> None:
    names = [question.name for question in step.questions]
    if late := [session for session in step.sessions or () if session > protocol.sessions]:
        raise InputError(
            f"It is in session {late[0]}, but the study has only {protocol.sessions}. "
            "Correct its `sessions`, or give the study more.",
            setting="sessions",
        )
    if step.sessions == ():
        raise InputError(
            "It is in no session. Leave out `sessions`, or list some.", setting="sessions"
        )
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


def _design_mistakes(protocol: StudyProtocol) -> Iterator[Finding]:
    if empty := [n for n in range(1, protocol.sessions + 1) if not protocol.steps_of(n)]:
        yield Finding(
            f"Session {empty[0]} has no step. Add one, or lower `sessions`.", ("sessions",)
        )
    n_groups = len(protocol.groups)
    for size in protocol.allocation.block_sizes:
        if not n_groups or size % n_groups:
            text = f"A block of {size} cannot be shared evenly by {n_groups} groups."
            yield Finding(text, ("allocation",), "[allocation]")
    for name in protocol.allocation.strata:
        if name not in Person.model_fields and not isinstance(protocol.fields.get(name), tuple):
            text = f'The stratum "{name}" needs a list of choices in [fields].'
            yield Finding(text, ("allocation",), "[allocation]")
    for name, group in protocol.groups.items():
        where = f"[groups.{name}]"
        if (group.feedback == "yoked") != bool(group.donors):
            text = '`feedback = "yoked"` and `donors` each need the other.'
            yield Finding(text, ("groups", name, "feedback"), where)
        used = {key for step in protocol.steps for key in table_names(step)}
        used |= {key for step in protocol.steps for key in group_settings(step, group)}
        for key in sorted(group.settings.keys() - used):
            yield Finding(f'No step has the setting "{key}". Correct it.', ("groups", name), where)


def visible_settings(protocol: StudyProtocol) -> Iterator[Finding]:
    for name, group in protocol.groups.items():
        keys = {key for step in protocol.steps for key in group_settings(step, group)}
        if seen := sorted(keys - _HIDDEN_SETTINGS):
            text = f'An operator could tell the group "{name}" by its {", ".join(seen)}.'
            yield Finding(text, ("groups", name))
