"""What an audit finds, and what each kind of problem stops."""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.wording import counted

ProblemKind = Literal[
    "journal-damaged",
    "journal-lost",
    "folder-missing",
    "folder-renamed",
    "not-erased",
    "not-allocated",
    "allocated-twice",
    "step-done-twice",
    "run-missing",
    "run-damaged",
    "run-unlisted",
    "run-simulated",
    "donor-simulated",
    "model-lost",
    "name-changed",
    "groups-changed",
    "protocol-edited",
    "outcome-split",
    "score-lost",
    "score-unlisted",
    "scored-twice",
]
_OF_RESULTS_ONLY: tuple[ProblemKind, ...] = (
    "step-done-twice",
    "run-missing",
    "run-damaged",
    "donor-simulated",
    "protocol-edited",
    "outcome-split",
    "score-lost",
    "score-unlisted",
    "scored-twice",
)
"""A session makes none of these worse, so nobody is sent home for them."""
_MOST_LISTED = 10
RESTORE = "Restore it from a backup"


class Problem(Record):
    """A way in which a study's files disagree with its journals."""

    id: str
    """It stays the same for as long as the problem does, on any computer."""
    kind: ProblemKind
    subject: str | None
    """None if it concerns the whole study."""
    file: Path
    message: str
    """What is wrong, how to mend it, and what accepting it would do."""
    acceptable: bool

    def concerns(self, subject_id: str) -> bool:
        return self.subject in (None, subject_id)

    def stops_session_of(self, subject_id: str) -> bool:
        return self.concerns(subject_id) and self.kind not in _OF_RESULTS_ONLY

    def in_words(self) -> str:
        return f"[{self.id}] {self.message}"


class _Finding(NamedTuple):
    problem: Problem
    fact: str
    on_accept: Callable[[], object]


class Findings:
    """The problems and the notes of an audit that is under way."""

    def __init__(self) -> None:
        self.by_id: dict[str, _Finding] = {}
        self.notes: list[str] = []

    def add(
        self,
        kind: ProblemKind,
        subject: str | None,
        file: Path,
        mark: object,
        fact: str,
        cure: str = "",
        *,
        accepted: str = "",
        on_accept: Callable[[], object] = lambda: None,
    ) -> None:
        """`mark` tells it from others of its kind. It can be accepted if `accepted` says how."""
        id_ = hashlib.sha256(f"{kind} {subject} {mark}".encode()).hexdigest()[:8]
        words = fact, cure and f"{cure}.", accepted and f"If it is accepted, {accepted}."
        message = " ".join(filter(None, words))
        problem = Problem(
            id=id_,
            kind=kind,
            subject=subject,
            file=file,
            message=message,
            acceptable=bool(accepted),
        )
        self.by_id[id_] = _Finding(problem, fact, on_accept)


class Audit(Record):
    """A study's folder, reconciled with its journals."""

    name: str
    n_subjects: int
    n_runs: int
    problems: tuple[Problem, ...]
    accepted: tuple[Problem, ...]
    """Still there, but accepted with a reason."""
    notes: tuple[str, ...]
    """What changes no result, such as copies, which count once."""


def refuse(problems: Sequence[Problem], protocol: Path) -> None:
    if not problems:
        return
    lines = [f"The study's records have {counted(len(problems), 'problem')}."]
    lines += [f"- {problem.in_words()}" for problem in problems[:_MOST_LISTED]]
    lines.append(f"List them with `rolandic protocol audit {protocol}`.")
    if any(problem.acceptable for problem in problems):
        lines[-1] += " To accept one that cannot be mended, add --accept ID --reason TEXT."
    raise InputError("\n".join(lines))
