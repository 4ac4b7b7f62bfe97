"""The audit's checks of the outcomes that were named beforehand, and of the assessors' scores."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from rolandic.core.errors import InputError
from rolandic.core.session.protocol import StudyProtocol
from rolandic.core.store.allocation import AssessmentNoted, ProtocolSeen
from rolandic.core.store.entries import SubjectEntry
from rolandic.core.store.questions import check_answers
from rolandic.core.store.scores import score_histories
from rolandic.core.store.subject import Subject
from rolandic.core.study.outcomes import needed_visits, question_of
from rolandic.core.study.problems import Findings, ProblemKind

if TYPE_CHECKING:
    from rolandic.core.study.study import ProtocolStudy


def check_outcomes(study: "ProtocolStudy", seen: ProtocolSeen, findings: Findings) -> None:
    add = partial(findings.add, "outcome-split", None, study.path)
    first, now, file = StudyProtocol.model_validate(seen.protocol), study.protocol, study.path.name
    history, titles = study.step_history(), [step.title for step in now.steps]
    for outcome in first.outcomes:
        if (present := history.outcome(seen.protocol, outcome)) is None:
            add(
                titles if outcome == first.outcome else (titles, outcome.step),
                f"No one title in {file} stands any more for the steps of the outcome that was "
                f'named beforehand, "{outcome.step}".',
                "Give those steps, and no others, one title",
                accepted="it is taken from the runs that still have that title",
            )
        elif question_of(first, outcome):
            gone = [v for v in needed_visits(first, outcome) if v not in now.assessments.visits]
            for name in gone if question_of(now, present) else [outcome.measure]:
                add(
                    name,
                    f'{file} no longer has "{name}", of an outcome that was named beforehand.',
                    "Put that name back",
                    accepted="the outcome is taken from what was entered under that name",
                )


def check_scores(
    study: "ProtocolStudy", subject: Subject, entries: Sequence[SubjectEntry], findings: Findings
) -> None:
    who = subject.id

    def add(kind: ProblemKind, mark: object, fact: str, cure: str, accepted: str) -> None:
        findings.add(kind, who, subject.journal.path, mark, fact, cure, accepted=accepted)

    held, plan = {entry.id for entry in entries}, study.protocol.assessments
    for noted in study.journal.all(AssessmentNoted):
        if noted.subject == who and noted.entry not in held:
            add(
                "score-lost",
                noted.entry,
                f'The journal of "{who}" lacks the scores entered at {noted.time:%Y-%m-%d %H:%M}.',
                "If an older copy has replaced it, put the newer beside it, as journal-2.jsonl",
                "they are missing until they are entered again",
            )
    for (visit, name), (*earlier, last) in score_histories(entries, study.protocol.name).items():
        score = f'"{name}" of "{who}" at {visit}'
        if earlier and not last.reason and earlier[-1].value != last.value:
            add(
                "scored-twice",
                (visit, name, last.entered.timestamp()),
                f"{score} was entered twice, as on two computers: {earlier[-1].text}, {last.text}.",
                "Enter the right one, with a reason",
                "the later one counts",
            )
        if last.value is None:
            continue
        try:
            check_answers({name: last.value}, plan.questions if visit in plan.visits else (), ())
        except InputError:
            add(
                "score-unlisted",
                (visit, name, last.value),
                f"{score} is {last.text}, but the protocol has no such visit, question or value.",
                "Put back its names and its range, or correct the score",
                "it stays as it was entered, under its old names",
            )
