"""A subject's record, and the corrections to it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from rolandic.core.store import corrections, people
from rolandic.core.store.erasure import Erasure, erase, plan_erasure
from rolandic.core.store.store import Store, Subject
from rolandic.core.store.subject_summary import SubjectSummary, summarise_subject
from rolandic.core.study.study import ProtocolStudy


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
        return erase(self._known) if confirmed else plan_erasure(self._known)

    @property
    def _known(self) -> Subject:
        return self._store.known_subject(self._id)
