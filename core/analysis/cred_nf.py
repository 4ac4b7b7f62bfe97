"""The CRED-nf checklist (Ros 2020), filled in as far as a study's records go."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from rolandic.core.analysis.control_and_change import ControlAndChange
from rolandic.core.analysis.erd_maps import ErdMaps
from rolandic.core.analysis.outcome_values import scores_of
from rolandic.core.analysis.study_analyses import Analysis
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.session.protocol import StudyProtocol
from rolandic.core.store.allocation import Allocated, Unblinding
from rolandic.core.study.checking import visible_settings
from rolandic.core.tasks.registry import recorded_task
from rolandic.core.wording import counted

_TOPICS = {
    "1a": "Preregistration",
    "1b": "Reason for the sample size",
    "2a": "Control group",
    "2b": "Double blinding",
    "2c": "Blinding of raters and analysts",
    "2d": "Test of the blinding",
    "2e": "Usual care as a benchmark",
    "3a": "Psychosocial factors",
    "3b": "Strategy that was given",
    "3c": "Strategies that were used",
    "3d": "Online processing and artefacts",
    "3e": "Artefacts in each group",
    "4a": "Features",
    "4b": "Reinforcement schedule",
    "4c": "Modality and content of the feedback",
    "4d": "Brain variables fed back",
    "4e": "Hardware and software",
    "5a": "Success at regulation",
    "5b": "Course within and across sessions",
    "5c": "Test against the control",
    "6a": "Clinical or behavioural significance",
    "6b": "Its relation to success at regulation",
    "7a": "Open materials, code and data",
}
_PROCESSING = (
    "Every 50 ms, the features of the latest window of causally filtered signal give one control "
    "value an axis. A fault in the signal pauses the task and voids the trial. A trial with an "
    "artefact is scored, but not learnt from."
)


class ChecklistItem(NamedTuple):
    """One item, and its answer from the records. That is empty if only the authors know it."""

    number: str
    topic: str
    answer: str


def cred_nf(
    results: StudyResults,
    analyses: Sequence[Analysis],
    maps: ErdMaps | None,
    relations: Sequence[ControlAndChange],
) -> list[ChecklistItem]:
    answers = _design(results) | _feedback(results) | _outcomes(results, analyses, maps, relations)
    return [ChecklistItem(item, topic, answers.get(item, "")) for item, topic in _TOPICS.items()]


def _design(results: StudyResults) -> dict[str, str]:
    protocol = results.protocol
    answered = (
        (one.subject.id, answer.question)
        for one in results.participants
        for answer in results.answers(one)
    )
    asked = Counter(text for _, text in {(who, q.text) for who, q in answered if q.kind != "guess"})
    answers = {
        "1a": protocol.preregistration,
        "1b": protocol.sample_size,
        "2a": "None.",
        "3a": _listed(
            "Answered: ", (f"“{q}”, by {_of_all(asked[q], results)}" for q in sorted(asked))
        ),
    }
    design = next(event.design for event in results.events if isinstance(event, Allocated))
    if len(design) < 2:
        return answers
    arms = ", ".join(f"{name} ({kind} feedback)" for name, kind in design.items())
    sizes = " or ".join(map(str, sorted({n for one in results.protocols for n in one.block_sizes})))
    strata = _listed(" Strata: ", (name.replace("_", " ") for name in protocol.allocation.strata))
    n_guessed = sum(bool(results.last_guesses(one)) for one in results.participants)
    guessed = f"{_of_all(n_guessed, results)} guessed their group before it was unblinded."
    return answers | {
        "2a": f"{arms}, drawn at enrolment from permuted blocks of {sizes}.{strata}",
        "2b": _blinding(results),
        "2c": _raters(results),
        "2d": guessed if n_guessed else "None: no subject's guess of their group is recorded.",
    }


def _blinding(results: StudyResults) -> str:
    visible = dict.fromkeys(
        told.text for one in results.protocols for told in visible_settings(one)
    )
    early = {e.subject for e in results.events if isinstance(e, Unblinding) and e.subject}
    open_runs = sum(not run.stored.study.blinded for run in results.all_runs if run.stored.study)
    return (
        f"{' '.join(visible) or 'The program showed no group to subject or operator.'} "
        f"Subjects unblinded singly: {len(early)}. "
        f"Runs recorded after unblinding: {open_runs} of {len(results.all_runs)}."
    )


def _raters(results: StudyResults) -> str:
    late = [
        bool((known_at := results.unblinded_at(one.subject.id)) and score.entered > known_at)
        for one in results.participants
        for history in scores_of(results, one).values()
        for score in history
    ]
    return (
        "The program showed no group or run where scores are entered. Scores entered or corrected "
        f"after their subject's unblinding: {sum(late)} of {len(late)}. What assessors and "
        "analysts learnt elsewhere is not recorded."
    ) * bool(late)


def _of_all(n_subjects: int, results: StudyResults) -> str:
    return f"{n_subjects} of {counted(len(results.participants), 'subject')}"


def _feedback(results: StudyResults) -> dict[str, str]:
    fed_back = [run for run in results.counted if run.feedback]
    tasks = [recorded_task(run.stored.task) for run in fed_back]
    own = results.protocol.screen.instructions
    texts = [*_texts_shown(results), *(own.get(task.name, task.instructions) for task in tasks)]
    features = Counter(run.methods.get("features") for run in fed_back if not results.blinded)
    sources = (run.methods[key] for key in ("source", "software") for run in results.all_runs)
    answers = {
        "3b": _listed("Subjects were told: ", (f"“{text}”" for text in texts if text)),
        "4e": _listed("", sources),
    }
    if not fed_back:
        return answers
    return answers | {
        "3d": _PROCESSING,
        "4a": _listed(
            "", (f"{name}, in {counted(n, 'run')}" for name, n in features.items() if name)
        ),
        "4c": _listed("On a screen. ", (f"{task.title}: {task.description}" for task in tasks)),
        "4d": "The decoder's control value. Each recording holds it for every hop.",
    }


def _texts_shown(results: StudyResults) -> Iterator[str]:
    for session in (session for one in results.participants for session in one.sessions):
        planned = StudyProtocol.model_validate(session.followed[-1].protocol).steps_of(
            session.number
        )
        pairs = zip(planned, session.steps, strict=False)
        yield from (step.text for step, done in pairs if done.runs or done.status == "done")


def _outcomes(
    results: StudyResults,
    analyses: Sequence[Analysis],
    maps: ErdMaps | None,
    relations: Sequence[ControlAndChange],
) -> dict[str, str]:
    def artefacts(members: list[str]) -> str:
        runs = (run for one in members for run in results.runs[one] if run.status == "counted")
        rows = [row for run in runs for row in run.trial_rows]
        return f"{sum(bool(row['note']) for row in rows)} of {len(rows)}"

    tested = [a.comparison.values for a in analyses if a.comparison.tested]
    has_curves = any("scored" in run.shown for run in results.counted)
    return {
        "3e": _listed(
            "Trials with a fault or an artefact. ",
            (f"{group}: {artefacts(members)}" for group, members in results.groups.items()),
        ),
        "5a": "See the learning curves, and runs.csv." * has_curves
        + " The maps show the ERD, early and late." * bool(maps and len(maps.periods) > 1),
        "5b": "Across sessions, see the curves; within them, runs.csv and trials.csv." * has_curves,
        "5c": "See the comparison of the groups." * any(not v.question for v in tested),
        "6a": _listed(
            "The groups are compared, with an interval. What difference matters is for the "
            "authors to say. Compared: ",
            (f"“{values.question.text}”" for values in tested if values.question),
        ),
        "6b": _listed(
            "See the rank correlations of control with the change in ",
            (f"“{one.score}”" for one in relations if one.everyone.correlation),
        ),
    }


def _listed(lead: str, parts: Iterable[str]) -> str:
    joined = "; ".join(dict.fromkeys(parts))
    return joined and lead + joined
