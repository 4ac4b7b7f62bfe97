"""Studies that follow a protocol, and their subjects' records."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from rolandic.core.api.files import as_path
from rolandic.core.errors import InputError
from rolandic.core.plugins import load_plugins
from rolandic.core.record import settings_checked
from rolandic.core.session.link import Link, frame_watch, graceful_shutdown
from rolandic.core.session.protocol import copy_shipped
from rolandic.core.session.settings import RunSettings, StudySettings
from rolandic.core.store import corrections, people
from rolandic.core.store.erasure import Erasure, erase, plan_erasure
from rolandic.core.store.people import SubjectSummary, summarise_subject
from rolandic.core.store.store import Store, Subject
from rolandic.core.study import assessing
from rolandic.core.study.assessing import ScoreSheet, score_warnings
from rolandic.core.study.findings import ProtocolCheck
from rolandic.core.study.following import follow_protocol
from rolandic.core.study.problems import Audit
from rolandic.core.study.status import SessionSummary, StudyStatus, status_of, summarise_session
from rolandic.core.study.study import ProtocolStudy
from rolandic.core.tasks.frame import Frame


def new_protocol(name: str, out: str | Path = ".") -> Path:
    """Copy a shipped protocol and its donors into a folder, and return the copy's path."""
    return copy_shipped(name, Path(out))


def check_protocol(protocol: str | Path) -> ProtocolCheck:
    """Return a protocol's `mistakes`, `warnings` and `lengths_s`."""
    return open_study(protocol, None).check()


@settings_checked()
def run_session(
    protocol: str | Path,
    subject: str,
    *,
    on_frame: Callable[[Frame], None] | None = None,
    **settings: Any,
) -> SessionSummary:
    """Do a subject's next session, as `rolandic session --headless` does, but draw no report.

    `settings` are those of a `Session`.
    """
    shared = RunSettings().with_session({"subject": subject, **settings})
    link = Link(frame_watch(on_frame))
    with graceful_shutdown(link):
        number = follow_protocol(StudySettings(protocol=protocol, shared=shared), link)
    return summarise_session(open_study(protocol, shared.data_dir), subject, number)


def study_status(protocol: str | Path, *, data_dir: str | Path | None = None) -> StudyStatus:
    return status_of(open_study(protocol, data_dir))


def audit_study(
    protocol: str | Path,
    *,
    accept: str | Sequence[str] = (),
    reason: str = "",
    by: str = "",
    data_dir: str | Path | None = None,
) -> Audit:
    """Return a study's `problems`, after accepting those whose IDs are in `accept`."""
    study = open_study(protocol, data_dir)
    if accept:
        study.accept([accept] if isinstance(accept, str) else accept, reason, by)
    return study.audit()


def assess(
    protocol: str | Path,
    subject: str,
    visit: str,
    scores: Mapping[str, str | float | None],
    *,
    by: str,
    day: str | date | None = None,
    reason: str = "",
    data_dir: str | Path | None = None,
) -> ScoreSheet:
    """Enter an assessor's scores of a visit. To change one that was entered needs a `reason`."""
    study = open_study(protocol, data_dir)
    return assessing.assess(study, subject, visit, scores, by=by, day=day, reason=reason)


def score_sheets(protocol: str | Path, *, data_dir: str | Path | None = None) -> list[ScoreSheet]:
    """Return each subject's `scores` and their `history`, with nothing that reveals a group."""
    return assessing.score_sheets(open_study(protocol, data_dir))


def set_passphrase(
    protocol: str | Path,
    passphrase: str,
    *,
    old: str = "",
    by: str = "",
    data_dir: str | Path | None = None,
) -> None:
    """Make unblinding need a passphrase. To change one, give the `old` one."""
    open_study(protocol, data_dir).set_passphrase(passphrase, old, by)


def unblind(
    protocol: str | Path,
    *,
    subject: str | None = None,
    everyone: bool = False,
    reason: str = "",
    by: str = "",
    passphrase: str = "",
    data_dir: str | Path | None = None,
) -> StudyStatus:
    """Let one subject's group be known, or everyone's. It is logged, and cannot be undone.

    While anyone lacks a session, or a score that an outcome needs, unblinding everyone needs
    `everyone=True`.
    """
    study = open_study(protocol, data_dir)
    is_unsaid = subject is None and not everyone and study.blinded
    if (is_unsaid and (study.unfinished() or score_warnings(study))) or (
        everyone and subject is not None
    ):
        words = study.unblinding_in_words(None)
        raise InputError(f"Give either `subject=` or everyone=True. With that: {words}")
    study.unblind(subject, reason, by=by, passphrase=passphrase)
    return status_of(study)


def open_study(protocol: str | Path, data_dir: str | Path | None) -> ProtocolStudy:
    load_plugins()
    return ProtocolStudy(Path(protocol), as_path(data_dir))


class SubjectRecord:
    """One subject in a data folder: who they are, and their notes, runs and models."""

    def __init__(self, subject: str, *, data_dir: str | Path | None = None) -> None:
        self._store = Store(Path(data_dir) if data_dir else None)
        self._id = self._store.subject(subject).id

    def summary(self) -> SubjectSummary:
        return summarise_subject(self._known)

    def describe(
        self, values: Mapping[str, str | float | None], *, protocol: str | Path | None = None
    ) -> None:
        fields = ProtocolStudy(Path(protocol)).protocol.fields if protocol else None
        people.describe(self._store.subject(self._id), values, fields)

    def note(self, text: str, *, adverse_event: bool = False) -> None:
        people.add_note(self._known, text, adverse_event=adverse_event)

    def adverse_event(
        self,
        text: str,
        *,
        day: str | date | None = None,
        serious: bool | None = None,
        related: bool | None = None,
        amends: int | None = None,
    ) -> None:
        grading = {"serious": serious, "related": related}
        people.add_adverse_event(self._known, text, day=day, amends=amends, **grading)

    def withdraw(self, reason: str = "") -> None:
        people.withdraw(self._known, reason)

    def keep_without(self, labels: Sequence[str]) -> None:
        self._known.keep_without([labels] if isinstance(labels, str) else labels)

    def use_model(self, model: str | Path) -> None:
        corrections.use_model(self._known, model)

    def exclude(self, run: str | Path, reason: str) -> str:
        return corrections.exclude_run(self._known, run, reason)

    def move(self, run: str | Path, to: str, reason: str = "") -> str:
        return corrections.move_run(self._known, run, to, reason)

    def erase(self, *, confirmed: bool = False) -> Erasure:
        return erase(self._known) if confirmed is True else plan_erasure(self._known)

    @property
    def _known(self) -> Subject:
        return self._store.known_subject(self._id)
