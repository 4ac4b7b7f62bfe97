"""One plain page that a subject can take home.

It holds only attendance, practice and the assessor's scores. With no result of any run in it, it is
the same in every group, before the unblinding and after.
"""

from datetime import date
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.files import check_new
from rolandic.core.reports.figures import short
from rolandic.core.reports.page import answer, write_page
from rolandic.core.store.scores import score_histories, standing
from rolandic.core.study.study import Participant, ProtocolStudy

_MOST_SCORES = 3
_MOST_VISITS = 3


def write_handout(study: ProtocolStudy, subject_id: str, out: Path | None = None) -> Path:
    """`out` is a new page, or a folder for one. By default it is the subject's own folder."""
    if out:
        out = out if out.suffix.lower() in (".html", ".htm") else out / "take-home.html"
        check_new(out)
    subject, name = study.store.known_subject(subject_id), study.protocol.name
    study.reconcile(subject.id)
    one = next((one for one in study.participants() if one.subject.id == subject.id), None)
    if one is None or one.erased:
        raise InputError(
            f'"{subject.id}" is not in "{name}". Check the ID, or run a session first.'
        )
    runs = [run for run in subject.runs() if run.study and run.study.study == name]
    practice = [(run, trials) for run in runs if (trials := subject.open_run(run).trials)]
    visits, scores = _scores(study, one)
    return write_page(
        "handout.html",
        out or subject.folder / "reports" / f"{subject.id}_{date.today()}_take-home.html",
        numbered=out is None,
        subject=short(subject.id, 24),
        today=date.today(),
        simulated=any(run.simulated for run in runs),
        done=one.sessions_done,
        planned=max(study.protocol.sessions, one.sessions_done),
        withdrawn=one.withdrawn,
        minutes=round(sum(run.summary.duration_s for run, _ in practice) / 60),
        attempts=sum(trial.target != "rest" for _, trials in practice for trial in trials),
        visits=visits,
        scores=scores,
    )


def _scores(
    study: ProtocolStudy, one: Participant
) -> tuple[list[str], list[tuple[str, str, list[str]]]]:
    """Return the first and the latest visits, and a row for each of the first scales."""
    plan = study.protocol.assessments
    given = standing(score_histories(one.entries, study.protocol.name))
    scales = [q for q in plan.questions if q.kind == "scale" and any(q.name == n for _, n in given)]
    scales = scales[:_MOST_SCORES]
    visits = [at for at in plan.visits if any((at, q.name) in given for q in scales)]
    visits = visits[:1] + visits[1:][1 - _MOST_VISITS :]
    rows = [
        (
            short(q.text, 48),
            f"from {answer(q.low)} to {answer(q.high)}" if q.low else f"out of {answer(q.high)}",
            [score.text if (score := given.get((at, q.name))) else "–" for at in visits],
        )
        for q in scales
    ]
    return [short(at[:1].upper() + at[1:], 16) for at in visits], rows
