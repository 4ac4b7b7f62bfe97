"""What a subject's journal can hold."""

from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from rolandic.core.store.journal import JournalEntry


class Promotion(JournalEntry):
    """Whether a model became the current one of its slot, and why."""

    kind: Literal["promotion"] = "promotion"
    model: str
    """Its file's name."""
    promoted: bool
    reason: str
    runs: tuple[str, ...] = ()
    """The keys of the runs that it was adapted or calibrated on just now."""
    replaced: str | None = None
    """The model that was current until then."""


class KeptWithout(JournalEntry):
    """The electrodes that all the subject's runs do without from now on."""

    kind: Literal["without"] = "without"
    labels: tuple[str, ...]


SubjectEntry = Promotion | KeptWithout
SUBJECT_ENTRIES: TypeAdapter[SubjectEntry] = TypeAdapter(
    Annotated[SubjectEntry, Field(discriminator="kind")], config={"defer_build": True}
)
