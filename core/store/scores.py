"""An assessor's scores, each with its history, read from a subject's journal."""

from collections.abc import Iterable
from datetime import date, datetime

from rolandic.core.record import Record
from rolandic.core.store.entries import Assessed, SubjectEntry


class ClinicalScore(Record):
    """One question's score at one visit, as it was entered or corrected."""

    visit: str
    question: str
    value: str | float | None
    """None: it was taken back."""
    day: date
    assessor: str
    """Who first gave it. A correction may be `by` someone else."""
    by: str
    entered: datetime
    reason: str

    @property
    def text(self) -> str:
        return f"{self.value:.15g}" if isinstance(self.value, float) else self.value or ""


Histories = dict[tuple[str, str], list[ClinicalScore]]
"""By visit and question, oldest first. The last one stands."""


def score_histories(entries: Iterable[SubjectEntry], study: str) -> Histories:
    histories: Histories = {}
    for entry in entries:
        if not (isinstance(entry, Assessed) and entry.study == study):
            continue
        for name, value in entry.scores.items():
            history = histories.setdefault((entry.visit, name), [])
            corrects = history and history[-1].value is not None
            score = ClinicalScore(
                visit=entry.visit,
                question=name,
                value=value,
                day=entry.day,
                assessor=history[-1].assessor if corrects else entry.by,
                by=entry.by,
                entered=entry.time,
                reason=entry.reason if history else "",
            )
            history.append(score)
    return histories


def standing(histories: Histories) -> dict[tuple[str, str], ClinicalScore]:
    """Return the last of each history, unless that took the score back."""
    return {key: history[-1] for key, history in histories.items() if history[-1].value is not None}
