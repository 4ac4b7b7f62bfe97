"""`rolandic subject`."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rolandic.app.cli import options
from rolandic.app.cli.terminal import say, show_result, warn
from rolandic.core.errors import InputError

if TYPE_CHECKING:
    from rolandic.core.store.people import ListedRun, SubjectSummary
    from rolandic.core.store.store import Subject

Text = str | None


def subject(
    subject_id: Annotated[str, Argument(metavar="ID")],
    values: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="handedness, affected_side or a protocol's field. No value clears it. Repeatable.",
        ),
    ] = None,
    protocol: Annotated[
        Path | None, Option(metavar="FILE", help="Check --set against its [fields].")
    ] = None,
    note: Annotated[Text, Option(metavar="TEXT", help="Add a note.")] = None,
    adverse_event: Annotated[Text, Option(metavar="TEXT", help="Record an adverse event.")] = None,
    day: options.Day = None,
    serious: Annotated[
        bool | None, Option("--serious/--not-serious", help="Of the adverse event.")
    ] = None,
    related: Annotated[
        bool | None, Option("--related/--not-related", help="To the study's treatment.")
    ] = None,
    amends: Annotated[
        int | None, Option(metavar="N", help="It replaces their adverse event of this number.")
    ] = None,
    without: Annotated[
        Text, Option(metavar="C3,...|none", help="Electrodes that all later runs do without.")
    ] = None,
    use_model: Annotated[Text, Option(metavar="MODEL", help="Make it the current model.")] = None,
    exclude: Annotated[Text, Option(metavar="RUN", help="Count it in no result or model.")] = None,
    move: Annotated[Text, Option(metavar="RUN", help="Give it to the subject --to.")] = None,
    to: Annotated[Text, Option(metavar="ID", help="Whose run it really is.")] = None,
    withdraw: Annotated[bool, Option("--withdraw", help="End their sessions.")] = False,
    reason: Annotated[
        str, Option(metavar="TEXT", help="Why, for --exclude, --move or --withdraw.")
    ] = "",
    erase: Annotated[bool, Option("--erase", help="Delete all their data, for good.")] = False,
    yes: Annotated[bool, Option("--yes", help="Erase without asking.")] = False,
    plugins: options.Plugins = None,
    data_dir: options.DataDir = None,
    headless: options.Unneeded = False,
    as_json: options.Json = False,
) -> None:
    """Show a subject's record, runs and notes; add to them, correct them, or erase them."""
    from rolandic.core.plugins import load_plugins
    from rolandic.core.store import corrections, people
    from rolandic.core.store.people import summarise_subject
    from rolandic.core.store.store import Store
    from rolandic.core.study.study import ProtocolStudy

    # One change at a time, so that a refusal never leaves half of a command done.
    changes = {
        "--set": values or None,
        "--note": note,
        "--adverse-event": adverse_event,
        "--without": without,
        "--use-model": use_model,
        "--exclude": exclude,
        "--move": move,
        "--withdraw": withdraw or None,
        "--erase": erase or None,
    }
    asked = [option for option, value in changes.items() if value is not None]
    if len(asked) > 1:
        raise InputError(f"{' and '.join(asked)} each need a command of their own.")
    if (move is None) != (to is None):
        raise InputError("--move RUN and --to ID go together. Give both.")
    if reason and not {"--exclude", "--move", "--withdraw"} & set(asked):
        raise InputError("--reason goes with --exclude, --move or --withdraw. Or give --note.")
    if adverse_event is None and {day, serious, related, amends} != {None}:
        raise InputError("--day, --serious, --related and --amends go with --adverse-event TEXT.")
    load_plugins(plugins or ())
    store, told = Store(data_dir), ""
    owner = store.subject(subject_id) if values else store.known_subject(subject_id)
    if erase:
        _erase(owner, confirmed=yes, may_ask=not headless, as_json=as_json)
        return
    if values:
        fields = ProtocolStudy(protocol).protocol.fields if protocol else None
        people.describe(owner, options.key_values("--set", values, "handedness=left"), fields)
    elif note is not None:
        people.add_note(owner, note)
    elif adverse_event is not None:
        grading = {"serious": serious, "related": related}
        people.add_adverse_event(owner, adverse_event, day=day, amends=amends, **grading)
    elif without is not None:
        labels = options.parse_labels(without)
        owner.keep_without([label for label in labels if label.lower() != "none"])
    elif use_model is not None:
        told = f"{corrections.use_model(owner, use_model).name} is now a current model."
    elif exclude is not None:
        told = corrections.exclude_run(owner, exclude, reason)
    elif move is not None and to is not None:
        told = corrections.move_run(owner, move, to, reason)
    elif withdraw:
        people.withdraw(owner, reason)
    summary = summarise_subject(owner)
    warn(summary.warnings)
    result = summary.model_dump(mode="json") | {"message": told}
    show_result(result, told or _in_words(summary), as_json=as_json)


def _erase(owner: "Subject", *, confirmed: bool, may_ask: bool, as_json: bool) -> None:
    from rolandic.core.store.erasure import erase, plan_erasure
    from rolandic.core.store.ids import same_person

    if not confirmed:
        planned = plan_erasure(owner)
        say(planned.in_words())
        for path in dict.fromkeys([*planned.recordings, *planned.outside, *planned.study_reports]):
            say(f"  {path}")
        warn(planned.warnings)
        if not (may_ask and sys.stdin and sys.stdin.isatty()):
            raise InputError("Nothing was erased. It cannot be undone, so confirm it with --yes.")
        say(f"It cannot be undone. To go on, type the subject's ID, {owner.id}:")
        if not same_person(sys.stdin.readline().strip(), owner.id):
            raise InputError(f"Nothing was erased, since you did not type {owner.id}.")
    done = erase(owner)
    warn(done.warnings)
    text = (
        f'"{owner.id}" is erased (recordings: {len(done.recordings)}). Exports, reports and copies '
        "that were saved elsewhere are yours to delete."
    )
    fields = {"subject": owner.id, "erased": True} | asdict(done) | {"warnings": done.warnings}
    show_result(fields, text, as_json=as_json)


def _in_words(summary: "SubjectSummary") -> str:
    from rolandic.core.store.entries import graded

    person = summary.person.model_dump(exclude_none=True, exclude={"fields"})
    facts = person | summary.person.fields
    states = [word for word in ("withdrawn", "blinded") if getattr(summary, word)]
    lines = [", ".join([f'Subject "{summary.subject}"', *states])]
    lines += [f"  {name}: {value}" for name, value in facts.items()]
    sections = {
        "Studies": list(summary.studies),
        "Every run does without": list(summary.without),
        "Runs": [_run_in_words(run) for run in summary.runs],
        "Notes": [
            f"{note.time:%Y-%m-%d %H:%M}  {note.text}"
            for note in summary.notes
            if not note.adverse_event
        ],
        "Adverse events": [
            f"{one.number}. {one.day}  {one.text} ({graded(one.serious, one.related)})"
            for one in summary.adverse_events
        ],
        "Impedance in kΩ": [
            f"{one.time:%Y-%m-%d %H:%M}  "
            + ", ".join(
                f"{name} {'?' if z is None else z}" for name, z in one.impedance_kohm.items()
            )
            for one in summary.impedances
        ],
        "Models": [
            f"{one.model.name}{' (current)' * one.current}  {one.provenance}"
            for one in summary.models
        ],
    }
    for title, items in sections.items():
        lines += [title, *(f"  {item}" for item in items)] if items else []
    return "\n".join(lines)


def _run_in_words(run: "ListedRun") -> str:
    from rolandic.core.store.subject import model_in_words

    facts = [run.task, "simulated" * run.simulated]
    if run.accuracy is not None and run.chance is not None:
        facts.append(f"{100 * run.accuracy:.0f} % (chance {100 * run.chance:.0f} %)")
    facts.append(model_in_words(run.model_of))
    facts += [run.excluded and f"excluded: {run.excluded}", run.note and f"note: {run.note}"]
    return f"{run.recording.name}  {', '.join(filter(None, facts))}"
