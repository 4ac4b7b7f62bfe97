"""Entering an assessor's scores, and telling who lacks some. Nothing here shows a group or run."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import TYPE_CHECKING

from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.session.protocol import StudyProtocol
from rolandic.core.store.allocation import AssessmentNoted, Erased, ProtocolSeen, is_unblinded
from rolandic.core.store.entries import Assessed
from rolandic.core.store.ids import same_person
from rolandic.core.store.people import FieldKind, checked_value, past_day, plain
from rolandic.core.store.progress import sessions_of
from rolandic.core.store.questions import Question, check_answers
from rolandic.core.store.scores import ClinicalScore, Histories, score_histories, standing
from rolandic.core.store.subject import Subject
from rolandic.core.study.outcomes import needed_visits
from rolandic.core.study.unblinding import account

if TYPE_CHECKING:
    from rolandic.core.study.study import ProtocolStudy

Typed = Mapping[str, str | float | None]
"""Scores by question name. None or an empty text is no score."""


class ScoreSheet(Record):
    """All that an assessor may see of a subject."""

    subject: str
    enrolled: bool
    scores: tuple[ClinicalScore, ...]
    """Those that stand."""
    history: tuple[ClinicalScore, ...]
    """Every one that was ever entered, oldest first."""
    warnings: tuple[str, ...] = ()

    def at(self, visit: str) -> dict[str, ClinicalScore]:
        return {score.question: score for score in self.scores if score.visit == visit}


def score_sheets(study: "ProtocolStudy", subject_ids: Iterable[str] = ()) -> list[ScoreSheet]:
    """Return these subjects' sheets; by default, those of all who are enrolled or have a score."""
    enrolled, sheets = {one.subject for one in study.allocations()}, []
    named = [study.store.known_subject(name) for name in subject_ids]
    for subject in named or map(study.store.subject, study.store.subjects()):
        try:
            histories = score_histories(subject.journal.read(), study.protocol.name)
        except InputError:  # It may be another account's, and in no study of ours.
            if named or subject.id in enrolled:
                raise
            continue
        if named or histories or subject.id in enrolled:
            every = (score for history in histories.values() for score in history)
            sheet = ScoreSheet(
                subject=subject.id,
                enrolled=subject.id in enrolled,
                scores=standing(histories).values(),
                history=sorted(every, key=lambda score: score.entered),
            )
            sheets.append(sheet)
    return sheets


def assess(
    study: "ProtocolStudy",
    subject_id: str,
    visit: str,
    typed: Typed,
    *,
    by: str,
    day: str | date | None = None,
    reason: str = "",
) -> ScoreSheet:
    """Enter a visit's scores, all or none. To change one that was entered needs a `reason`."""
    plan, name, reason = study.protocol.assessments, study.protocol.name, reason.strip()
    if not plan.questions:
        raise InputError(f"{study.path.name} has no [assessments]. Add their `questions` first.")
    visit, given = _named("visit", visit, plan.visits), _checked(typed, plan.questions)
    if not by.strip():
        raise InputError("Say who made the assessment, with `by=`. Initials will do.")
    subject = study.store.known_subject(subject_id)
    enrolled = _check_subject(study, subject, visit)
    with subject.journal.locked():
        histories = score_histories(subject.journal.read(), name)
        scores, on = _changes(histories, visit, given, past_day(day), reason)
        _check_order(histories, plan.visits, visit, on)
        entry = Assessed(
            study=name,
            protocol=str(study.path),
            visit=visit,
            day=on,
            scores=scores,
            by=by.strip(),
            account=account(),
            reason=reason,
        )
        if scores:
            subject.journal.append(entry)
    if scores and enrolled:
        study.journal.append(AssessmentNoted(subject=subject.id, entry=entry.id))
    corrects = any((visit, question) in histories for question in scores)
    known = is_unblinded(study.journal.read(), subject.id if corrects else None)
    (sheet,) = score_sheets(study, [subject.id])
    missing = [one.name for one in plan.questions if one.name not in sheet.at(visit)]
    warnings = {
        "These scores were already entered, so nothing has changed.": not scores,
        f"Still missing at {visit}: {', '.join(missing)}.": missing,
        "This comes after an unblinding. The analysis that was frozen then stays as it is, and the "
        "report shows this beside it.": scores and known and study.protocol.groups,
    }
    return sheet.replace(warnings=[text for text, holds in warnings.items() if holds])


def baseline_warnings(study: "ProtocolStudy", subject_id: str) -> list[str]:
    """Tell of missing baseline scores, until the subject's first session has begun."""
    subject, plan = study.store.subject(subject_id), study.protocol.assessments
    entries, name = subject.journal.read(), study.protocol.name
    scores = standing(score_histories(entries, name))
    missing = ", ".join(q.name for q in plan.questions if (plan.visits[0], q.name) not in scores)
    words = (
        f'"{subject.id}" has no score at {plan.visits[0]} yet ({missing}). '
        "They should be assessed before their first session."
    )
    return [words] if missing and plan.visits[1:] and not sessions_of(entries, name) else []


def score_warnings(study: "ProtocolStudy") -> list[str]:
    """Tell who lacks an assessor's score for an outcome that unblinding would freeze.

    A secondary outcome that nobody has yet is not frozen.
    """
    if not study.blinded:
        return []
    seen = study.journal.all(ProtocolSeen)
    first = StudyProtocol.model_validate(seen[0].protocol) if seen else study.protocol
    scored = {
        one.subject.id: standing(score_histories(one.entries, first.name)).keys()
        for one in study.participants()
        if not one.erased
    }
    titles = ["The primary outcome"] * bool(first.outcome)
    titles += [f"Secondary outcome {n + 1}" for n in range(len(first.secondary_outcomes))]
    warnings = []
    for title, outcome in zip(titles, first.outcomes, strict=True):
        needed = {(visit, outcome.measure) for visit in needed_visits(first, outcome)}
        names = [name for name, has in scored.items() if needed - has]
        if names and (outcome is first.outcome or len(names) < len(scored)):
            what = f"{outcome.measure} at {outcome.visit}" if outcome.visit else outcome.measure
            warnings.append(f"{title} ({what}) still lacks scores of {', '.join(names)}.")
    late = "A score that is entered after everyone is unblinded will not count in that analysis."
    return [" ".join([*warnings, late])] if warnings else []


def _named(what: str, typed: str, names: Iterable[str]) -> str:
    known = {plain(name): name for name in names}
    if plain(typed) not in known:
        raise InputError(f'There is no {what} "{typed}". Give one of {", ".join(known.values())}.')
    return known[plain(typed)]


def _checked(typed: Typed, questions: tuple[Question, ...]) -> dict[str, str | float | None]:
    kinds: dict[str, FieldKind] = {
        one.name: "number" if one.kind == "scale" else one.choices or "text" for one in questions
    }
    given: dict[str, str | float | None] = {}
    for key, value in typed.items():
        if (name := _named("question", key, kinds)) in given:
            raise InputError(f'"{name}" is given twice. Give it once.')
        text = "" if value is None else str(value).strip()
        given[name] = checked_value(name, text, kinds[name]) if text else None
    check_answers({name: v for name, v in given.items() if v is not None}, questions, ())
    return given


def _check_subject(study: "ProtocolStudy", subject: Subject, visit: str) -> bool:
    """Return whether they are enrolled. One who has withdrawn can still be assessed."""
    if any(same_person(one.subject, subject.id) for one in study.journal.all(Erased)):
        raise InputError(f'"{subject.id}" was erased from this study. Check the ID.')
    first, enrolled = study.protocol.assessments.visits[0], study.is_enrolled(subject.id)
    if not enrolled and visit != first:
        raise InputError(
            f'"{subject.id}" is not enrolled in this study, and so can have only the visit '
            f'"{first}". Check the ID and the visit.'
        )
    return enrolled


def _changes(
    histories: Histories, visit: str, given: Typed, day: date | None, reason: str
) -> tuple[Typed, date]:
    """Return what is to be stored, and its day. A correction keeps the day, unless given another.

    With a reason, the same scores can be entered again: to confirm them, or for another day.
    """
    before = {name: histories[visit, name][-1] for name in given if (visit, name) in histories}
    given = {name: value for name, value in given.items() if value is not None or name in before}
    if not given:
        raise InputError("No score is given. Enter at least one.")
    scores = {k: value for k, value in given.items() if k not in before or value != before[k].value}
    if not scores and (reason or day not in (None, *(one.day for one in before.values()))):
        scores = given
    corrected = [before[name] for name in scores if name in before]
    if corrected and not reason:
        old = corrected[0]
        raise InputError(
            f'"{old.question}" at {visit} is already entered: {old.text or "taken back"}, of '
            f"{old.day}. To correct it, give a `reason=`."
        )
    return scores, day or next(
        (one.day for one in corrected if one.value is not None), date.today()
    )


def _check_order(histories: Histories, visits: tuple[str, ...], visit: str, day: date) -> None:
    for other in standing(histories).values():
        if other.visit in visits:
            ahead = visits.index(visit) - visits.index(other.visit)
            if ahead * (day - other.day).days < 0:
                raise InputError(
                    f'"{visit}" cannot have been on {day}, since "{other.visit}" was on '
                    f"{other.day}. Check the visit and the `day=`."
                )
