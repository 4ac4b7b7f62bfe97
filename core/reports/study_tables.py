"""The tables of a study's paper, with a column for each group: baseline, dose and harms."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from statistics import fmean, median, stdev
from typing import NamedTuple

from rolandic.core.analysis.dose import DELAYS, dose_of
from rolandic.core.analysis.outcome_values import scores_of
from rolandic.core.analysis.study_flow import AdverseEvent, members_of
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.errors import InputError
from rolandic.core.reports.page import number, percent
from rolandic.core.store.people import STANDARD_FIELDS, FieldKind, checked_value
from rolandic.core.store.scores import standing
from rolandic.core.study.study import Participant

_Given = str | float | None


class Row(NamedTuple):
    """One with no cells heads the rows below it."""

    title: str
    cells: Sequence[str] = ()
    indented: bool = False


class GroupTable(NamedTuple):
    """Subjects whose records were erased are in no column."""

    sizes: Mapping[str, int]
    rows: list[Row]


def baseline_table(results: StudyResults) -> GroupTable:
    """It has the fields and the first visit's scores that anyone has, other than free text."""
    protocol, groups = results.protocol, _groups(results)
    rows: list[Row] = []
    for name, kind in {**protocol.fields, **STANDARD_FIELDS}.items():
        values = [[one.person.value(name) for one in members] for members in groups.values()]
        if name != "affected_side" or has_patients(results):
            title = name.replace("_", " ")
            rows += _described(title[:1].upper() + title[1:], kind, values)
    first = protocol.assessments.visits[0]
    scores = [[standing(scores_of(results, one)) for one in members] for members in groups.values()]
    for question in protocol.assessments.questions:
        found = ([own.get((first, question.name)) for own in members] for members in scores)
        values = [[score.value if score else None for score in members] for members in found]
        kind = "number" if question.kind == "scale" else question.choices or "text"
        rows += _described(question.text, kind, values)
    return _table(groups, rows)


def dose_table(results: StudyResults) -> GroupTable:
    groups = _groups(results)
    doses = [
        [
            {"Sessions completed": one.sessions_done, **dose_of(results.runs[one.subject.id])}
            for one in members
        ]
        for members in groups.values()
    ]
    rows = []
    for title in dict.fromkeys(title for group in doses for dose in group for title in dose):
        lacking = None if title in DELAYS else 0
        amounts = [_numbers(dose.get(title, lacking) for dose in group) for group in doses]
        rows.append(Row(title, [_median(values, _digits(amounts)) for values in amounts]))
    return _table(groups, rows)


def harms_table(results: StudyResults, events: Sequence[AdverseEvent]) -> GroupTable:
    groups, since = _groups(results), [event for event in events if not event.before_enrolment]
    kinds = {
        "Any": since,
        "Serious": [event for event in since if event.note.serious],
        "Related to the study": [event for event in since if event.note.related],
    }
    if ungraded := [event for event in since if None in (event.note.serious, event.note.related)]:
        kinds["Not fully graded"] = ungraded
    rows = []
    for title, of_kind in kinds.items():
        whose = [[one.subject for one in of_kind if one.group == name] for name in groups]
        pairs = zip(whose, groups.values(), strict=True)
        rows += [
            Row(title),
            Row("Subjects, n (%)", [_share(len({*ids}), len(all_)) for ids, all_ in pairs], True),
            Row("Events", [str(len(ids)) for ids in whose], True),
        ]
    return _table(groups, rows if since else [])


def has_patients(results: StudyResults) -> bool:
    return any(one.person.affected_side not in (None, "none") for one in results.participants)


def mean_and_sd(values: Sequence[float], digits: int) -> str:
    spread = number(stdev(values) if len(values) > 1 else None, digits)
    return f"{number(fmean(values), digits)} ({spread})" if values else "–"


def _groups(results: StudyResults) -> dict[str, list[Participant]]:
    everyone = members_of(results).items()
    return {name: [one for one in members if not one.erased] for name, members in everyone}


def _table(groups: Mapping[str, Sequence[Participant]], rows: list[Row]) -> GroupTable:
    return GroupTable({name: len(members) for name, members in groups.items()}, rows)


def _described(title: str, kind: FieldKind, typed: Sequence[Sequence[_Given]]) -> Iterator[Row]:
    groups = [[_read(value, kind) for value in values] for values in typed]
    if kind == "text" or all(value is None for values in groups for value in values):
        return
    if kind == "number":
        numbers = [_numbers(values) for values in groups]
        digits = _digits(numbers)
        yield Row(title)
        yield Row("Mean (SD)", [mean_and_sd(values, max(digits, 1)) for values in numbers], True)
        yield Row("Median (range)", [_median(values, digits) for values in numbers], True)
    else:
        yield Row(f"{title}, n (%)")
        counts = [Counter(values) for values in groups]
        for choice in (choice for choice in kind if any(n[choice] for n in counts)):
            yield Row(choice, [_share(n[choice], n.total()) for n in counts], True)
    if any(None in values for values in groups):
        yield Row("Not recorded", [str(values.count(None)) for values in groups], True)


def _read(value: _Given, kind: FieldKind) -> _Given:
    """A field that was filled in without the protocol is text, and may fit no kind."""
    if value is not None:
        with suppress(InputError):
            return checked_value("", str(value), kind)
    return None


def _numbers(values: Iterable[_Given]) -> list[float]:
    return [value for value in values if isinstance(value, int | float)]


def _digits(groups: Sequence[Sequence[float]]) -> int:
    """Return the decimals for a row: none for whole numbers, and else three digits in all."""
    values = [value for group in groups for value in group]
    largest = float(max(map(abs, values), default=0))
    return 0 if all(value % 1 == 0 for value in values) else (largest < 100) + (largest < 10)


def _median(values: Sequence[float], digits: int) -> str:
    if not values:
        return "–"
    middle = median(values)
    centre = number(middle, digits or int(middle % 1 == 0.5))
    return f"{centre} ({number(min(values), digits)} to {number(max(values), digits)})"


def _share(n: int, of: int) -> str:
    return f"{n} ({percent(n / of if of else None)})"
