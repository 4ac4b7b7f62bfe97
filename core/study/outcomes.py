"""What a protocol's outcomes are taken from, and what can be wrong with them."""

from collections import Counter
from collections.abc import Iterator

from rolandic.core.errors import InputError
from rolandic.core.record import did_you_mean
from rolandic.core.session.protocol import (
    RHYTHM_MEASURES,
    ProtocolStep,
    StudyOutcome,
    StudyProtocol,
)
from rolandic.core.session.protocol_steps import task_of, title_of
from rolandic.core.store.people import plain
from rolandic.core.store.questions import Question
from rolandic.core.study.findings import Finding

_SCORES = ("balanced_accuracy", "accuracy", "bits_per_minute")


def question_of(protocol: StudyProtocol, outcome: StudyOutcome) -> Question | None:
    """Return the question that an outcome names: an assessment's, or else a questionnaire's."""
    asked = (
        question
        for step in protocol.steps
        for question in step.questions
        if question.name == outcome.measure and outcome.is_of(step.task, title_of(step))
    )
    return protocol.assessed(outcome) or next(asked, None)


def visits_of(protocol: StudyProtocol, outcome: StudyOutcome) -> tuple[str, ...]:
    """Return the visits up to an outcome's own. There is none unless it is an assessment's."""
    visits = protocol.assessments.visits if protocol.assessed(outcome) else ()
    return visits[: visits.index(outcome.visit) + 1] if outcome.visit in visits else visits


def needed_visits(protocol: StudyProtocol, outcome: StudyOutcome) -> tuple[str, ...]:
    """Return those whose scores make up the outcome. A mean leaves out the baseline."""
    visits = visits_of(protocol, outcome)
    if outcome.figure == "mean":
        return visits[1:] or visits
    return visits[-1:] if outcome.figure == "last" else (*visits[:1], *visits[1:][-1:])


def measures_of(step: ProtocolStep) -> tuple[str, ...]:
    """Return what an outcome can take from a step."""
    if (spec := task_of(step)) is None:
        return tuple(question.name for question in step.questions if question.kind == "scale")
    scores = _SCORES if spec.has_accuracy else ()
    return (*scores, *spec.metric_words, *(RHYTHM_MEASURES if spec.has_trials else ()))


def outcome_mistakes(protocol: StudyProtocol) -> Iterator[Finding]:
    for text in _assessment_mistakes(protocol):
        yield Finding(text, ("assessments",), "[assessments]")
    if protocol.secondary_outcomes and not protocol.outcome:
        text = "[[secondary_outcomes]] need a primary one. Make the weightiest the [outcome]."
        yield Finding(text, ("secondary_outcomes",))
    for number, outcome in enumerate(outcomes := [protocol.outcome, *protocol.secondary_outcomes]):
        try:
            if outcome and outcome in outcomes[:number]:
                raise InputError("It repeats an earlier outcome. Delete it.")
            if outcome:
                _check_outcome(protocol, outcome)
        except InputError as error:
            place = ("secondary_outcomes", number - 1) if number else ("outcome",)
            yield Finding.of(error, place, f"Secondary outcome {number}" if number else "[outcome]")


def _assessment_mistakes(protocol: StudyProtocol) -> Iterator[str]:
    visits, questions = protocol.assessments.visits, protocol.assessments.questions
    for what, names in (("visit", visits), ("question", [one.name for one in questions])):
        if "" in map(plain, names) or len({*map(plain, names)}) < len(names):
            yield f"Each {what} needs a name of its own."
    if any(question.kind == "guess" for question in questions):
        yield "An assessor is shown no group. Ask for a guess in a questionnaire step."


def _check_outcome(protocol: StudyProtocol, outcome: StudyOutcome) -> None:
    question, measure = question_of(protocol, outcome), outcome.measure
    if question and question.kind != "scale":
        raise InputError(
            f'"{measure}" is no number. Name a question of `kind = "scale"`.', setting="measure"
        )
    if protocol.assessed(outcome):
        _check_visit(protocol.assessments.visits, outcome)
        return
    named = [step for step in protocol.steps if outcome.is_of(step.task, title_of(step))]
    giving = [step for step in named if measure in measures_of(step)]
    if not giving:
        raise InputError(_not_given(protocol, outcome, named), setting="measure")
    if outcome.visit is not None:
        raise InputError(f'"{measure}" is taken in sessions. Leave out `visit`.', setting="visit")
    if question:
        _check_questionnaire(protocol, outcome, giving)
    elif outcome.step is None:
        raise InputError(
            f'Name the `step` that "{measure}" is taken from: {_titles(giving)}.', setting="step"
        )
    elif len({step.settings.get("feedback", True) for step in named}) > 1:
        raise InputError(
            f'"{outcome.step}" has training and transfer runs. Name a title.', setting="step"
        )


def _check_visit(visits: tuple[str, ...], outcome: StudyOutcome) -> None:
    later = " or ".join(f'"{visit}"' for visit in visits[1:] or visits)
    if outcome.figure == "slope":
        raise InputError(
            'Visits are not evenly spaced, so they have no slope. Use "change".', setting="figure"
        )
    if outcome.visit is None and len(visits) > 2:
        raise InputError(f"Say at which `visit` the groups are compared: {later}.", setting="visit")
    if outcome.visit not in (None, *(visits[1:] or visits)):
        raise InputError(
            f'The groups cannot be compared at "{outcome.visit}". Give {later}.', setting="visit"
        )
    if outcome.figure == "change" and len(visits) < 2:
        raise InputError(
            'A change needs two visits. Add one, or use `figure = "last"`.', setting="figure"
        )


def _check_questionnaire(
    protocol: StudyProtocol, outcome: StudyOutcome, giving: list[ProtocolStep]
) -> None:
    every = range(1, protocol.sessions + 1)
    asked = Counter(session for step in giving for session in {*(step.sessions or every)})
    if max(asked.values()) > 1:
        raise InputError(
            f'"{outcome.measure}" is asked twice in a session. Give those steps titles of their '
            "own, and name one as the `step`.",
            setting="step",
        )
    if outcome.figure in ("change", "slope") and len(asked) < 2:
        raise InputError(
            f'"{outcome.measure}" is asked in one session, and so has no {outcome.figure}. Ask it '
            'in another too, or use `figure = "last"`.',
            setting="figure",
        )


def _not_given(protocol: StudyProtocol, outcome: StudyOutcome, named: list[ProtocolStep]) -> str:
    measure = outcome.measure
    assessed = [one.name for one in protocol.assessments.questions if one.kind == "scale"]
    if measure in assessed:
        return f'"{measure}" is assessed apart from the steps. Leave out `step`.'
    where = f'No step "{outcome.step}"' if outcome.step else "No assessment or step"
    if giving := [step for step in protocol.steps if measure in measures_of(step)]:
        return f'{where} gives "{measure}". Name one that does: {_titles(giving)}.'
    known = dict.fromkeys(
        [*assessed, *(m for s in named or protocol.steps for m in measures_of(s))]
    )
    cure = f"Name one of {', '.join(known)}." if known else "Name another step."
    return f'{where} gives "{measure}". {did_you_mean(measure, known)}{cure}'


def _titles(steps: list[ProtocolStep]) -> str:
    return ", ".join(dict.fromkeys(f'"{title_of(step)}"' for step in steps))
