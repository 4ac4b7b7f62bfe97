"""The entries of a subject's journal. None is ever changed: a correction is a new entry."""

import json
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter

from rolandic.core.record import Record
from rolandic.core.store.allocation import Allocated, Unblinding
from rolandic.core.store.journal import JournalEntry

SHIPPED_PRIOR = "shipped"


class Person(Record):
    """A subject's demographic record. It has no field for a name."""

    handedness: Literal["right", "left", "both"] | None = None
    affected_side: Literal["right", "left", "both", "none"] | None = None
    fields: dict[str, str | float] = Field(default_factory=dict)
    """Those that a protocol defines."""

    def value(self, name: str) -> str | float | None:
        return {"handedness": self.handedness, "affected_side": self.affected_side}.get(
            name, self.fields.get(name)
        )


class Described(JournalEntry):
    """The subject's record from now on."""

    kind: Literal["person"] = "person"
    person: Person


class ModelInput(Record):
    """A recording or a model that went into a model."""

    name: str
    """A run's or a saved model's file name, or else a whole path."""
    subject: str = ""
    """Its subject at the time, if known."""
    run: str = ""
    """The key of one of Rolandic's own runs."""
    fingerprint: str = ""


class Provenance(Record):
    """Where a model came from."""

    recordings: tuple[ModelInput, ...] = ()
    parent: ModelInput | None = None
    """The model that it was adapted from."""
    prior: str = ""
    """`SHIPPED_PRIOR` or a path, if it began from one."""
    named: bool = True
    """The operator or the recordings named its subject."""


class Promotion(JournalEntry):
    """Whether a model became the current one of its slot, and why."""

    MASKED = (
        "model",
        "promoted",
        "reason",
        "runs",
        "adapted",
        "reversed",
        "replaced",
        "provenance",
    )

    kind: Literal["promotion"] = "promotion"
    model: str
    """The model's file name."""
    promoted: bool
    reason: str
    runs: tuple[str, ...] = ()
    """The keys of the runs that it was adapted or calibrated on just now."""
    adapted: bool = False
    """It comes from a run, and not from a calibration or the operator."""
    reversed: bool = False
    """Its run was reversed, or did not show that an earlier reversal is corrected."""
    replaced: str | None = None
    """The model that was current until then."""
    provenance: Provenance | None = None
    """In a model's first entry. Version 2 kept none."""

    @property
    def masked_bytes(self) -> int:
        return 2048


class KeptWithout(JournalEntry):
    """The electrodes that are excluded from all the subject's later runs."""

    kind: Literal["without"] = "without"
    labels: tuple[str, ...]


class ProofWithdrawn(JournalEntry):
    """A model that had proved usable in a run was no better than chance in a later one.

    That tells of the subject's own results, so every blinded run with a model writes one.
    """

    MASKED = ("last_trained_on",)

    kind: Literal["proof-withdrawn"] = "proof-withdrawn"
    last_trained_on: str | None
    """The fingerprint of the last recording that it learnt from, which its copies share.

    None if no proof was withdrawn.
    """

    @property
    def masked_bytes(self) -> int:
        return 256


class ImpedanceMeasured(JournalEntry):
    """The electrodes' impedances at that time. None where no test current came back."""

    kind: Literal["impedance"] = "impedance"
    board: str
    impedance_kohm: dict[str, float | None]


class Note(JournalEntry):
    """The operator's note about the subject, or an adverse event."""

    kind: Literal["note"] = "note"
    text: str = Field(min_length=1)
    adverse_event: bool = False
    day: date | None = None
    """When the adverse event began. Version 2 noted neither this nor what follows."""
    serious: bool | None = None
    related: bool | None = None
    """To the study's treatment. None: it was not stated."""
    amends: str = ""
    """The `id` of the adverse event's earlier entry, which this one replaces."""

    @property
    def began(self) -> date:
        return self.day or self.time.date()

    def in_words(self) -> str:
        """Return the text, and an adverse event's day and grading."""
        facts = f" ({self.began}, {graded(self.serious, self.related)})"
        return self.text + facts * self.adverse_event


def graded(serious: bool | None, related: bool | None) -> str:
    """Say how an adverse event is graded, such as "serious, not related"."""
    return ", ".join(
        {True: word, False: f"not {word}", None: f"not stated whether {word}"}[grade]
        for word, grade in (("serious", serious), ("related", related))
    )


class Withdrawn(JournalEntry):
    """The subject has left, and gets no more sessions."""

    kind: Literal["withdrawn"] = "withdrawn"
    reason: str = ""


class RunLinked(JournalEntry):
    """A run of this subject that is recorded outside the data folder."""

    kind: Literal["linked"] = "linked"
    run: str
    path: str


class RunExcluded(JournalEntry):
    """A run that is excluded from every analysis."""

    kind: Literal["excluded"] = "excluded"
    run: str
    reason: str = Field(min_length=1)
    fingerprint: str = ""
    """Identifies the models that were trained on it."""
    from_file: bool = False
    """Its source was a file, so a model may have learnt from the same signal without it."""


class RunMoved(JournalEntry):
    """A run that was recorded under the wrong subject. Both subjects' journals hold this."""

    kind: Literal["moved"] = "moved"
    run: str
    wrong_subject: str
    right_subject: str
    reason: str = ""
    fingerprint: str = ""
    from_file: bool = False
    name: str = ""
    """Its file name before the move."""
    fed_back: bool = False
    """Its task decodes, so whether a later model learnt from it depends on its results."""


class StudyEntry(JournalEntry):
    """Something that happened to the subject in one study."""

    study: str


class Enrolled(StudyEntry):
    """The subject joined a study."""

    MASKED = ("allocation",)

    kind: Literal["enrolled"] = "enrolled"
    protocol: str
    """The path of the protocol's file."""
    blinded: bool
    allocation: Allocated | None = None
    """As in the study's journal, so that their folder can go to another computer by itself."""

    @property
    def masked_bytes(self) -> int:
        if (one := self.allocation) is None:
            return 256
        return 256 + one.masked_bytes + len(json.dumps([one.subject, one.stratum]))


class Unblinded(StudyEntry):
    """A copy of the study's entry, which shows if an older journal of the study has lost it."""

    kind: Literal["unblinded"] = "unblinded"
    unblinding: Unblinding


class Assessed(StudyEntry):
    """Scores that an assessor gave at a visit. The subject need not be enrolled yet."""

    kind: Literal["assessed"] = "assessed"
    protocol: str
    """The path of the protocol's file."""
    visit: str
    day: date
    """Of the assessment, which may be typed later."""
    scores: dict[str, str | float | None]
    """By question name. None takes back an earlier score."""
    by: str
    account: str
    """The computer's."""
    reason: str = ""
    """Why an earlier score was changed."""


class ModelDeviation(StudyEntry):
    """A model was fitted or made current outside the protocol, while the subject followed it."""

    kind: Literal["deviation"] = "deviation"
    text: str


class ProtocolFollowed(StudyEntry):
    """A session began with this protocol, or went on with it after an edit."""

    kind: Literal["session"] = "session"
    session: int
    protocol: dict[str, Any]
    edits: tuple[str, ...] = ()
    """How it differs from the one that the subject, or else the study, followed last."""
    steps: tuple[tuple[str, str, int], ...]
    """The task, title and number of runs of each of the session's steps."""


class StepEntry(StudyEntry):
    """Something that happened in a step. Sessions count from 1, and a session's steps from 0."""

    session: int
    step: int


class RunRecorded(StepEntry):
    """A run of a step has begun. A second such entry marks it as complete."""

    MASKED = ("model",)

    kind: Literal["run"] = "run"
    run: str
    path: str
    """Relative to the subject's folder."""
    complete: bool = False
    """It reached its end, and so counts as one of the step's runs."""
    model: str | None = None
    """The saved model that the step's next run starts from."""
    size: int | None = None
    """Of a complete run's file, in bytes. Version 2 noted neither this nor what follows."""
    crc: str = ""
    simulated: bool | None = None

    @property
    def masked_bytes(self) -> int:
        return 96


class StepEnded(StepEntry):
    """A step was done or skipped."""

    kind: Literal["step"] = "step"
    status: Literal["done", "skipped"]
    reason: str = ""
    answers: dict[str, str | float] = Field(default_factory=dict)
    """A questionnaire's answers, by question name."""


class StepRepeated(StepEntry):
    """A step is to be done again from its start."""

    kind: Literal["repeat"] = "repeat"
    reason: str


SubjectEntry = (
    Described
    | Promotion
    | KeptWithout
    | ProofWithdrawn
    | ImpedanceMeasured
    | Note
    | Withdrawn
    | RunLinked
    | RunExcluded
    | RunMoved
    | Enrolled
    | Unblinded
    | Assessed
    | ModelDeviation
    | ProtocolFollowed
    | RunRecorded
    | StepEnded
    | StepRepeated
)
SUBJECT_ENTRIES: TypeAdapter[SubjectEntry] = TypeAdapter(
    Annotated[SubjectEntry, Field(discriminator="kind")], config={"defer_build": True}
)


def person_in(entries: Sequence[SubjectEntry]) -> Person:
    """Return the subject's record as it stands."""
    return next((e.person for e in reversed(entries) if isinstance(e, Described)), Person())


def adverse_events(entries: Iterable[SubjectEntry]) -> list[Note]:
    """Return each adverse event once, as it was last amended, in the order first entered."""
    events: dict[str, Note] = {}
    first_ids: dict[str, str] = {}
    for entry in entries:
        if isinstance(entry, Note) and entry.adverse_event:
            first_ids[entry.id] = first_ids.get(entry.amends, entry.id)
            events[first_ids[entry.id]] = entry
    return list(events.values())


def submissions(entries: Iterable[SubjectEntry]) -> dict[str, Promotion]:
    """Return each model's first entry, by file name, oldest first."""
    return {e.model: e for e in entries if isinstance(e, Promotion) and (e.runs or e.provenance)}


def complete_runs(entries: Iterable[SubjectEntry]) -> dict[str, RunRecorded]:
    """Return the entries of the runs that reached their end in a study, by the run's key."""
    return {e.run: e for e in entries if isinstance(e, RunRecorded) and e.complete}


def last_moves(entries: Iterable[SubjectEntry]) -> dict[str, RunMoved]:
    """Return each moved run's latest move, by the run's key."""
    return {entry.run: entry for entry in entries if isinstance(entry, RunMoved)}


def moved_away(entries: Iterable[SubjectEntry], subject: str) -> dict[str, RunMoved]:
    """Return the last moves of the runs that are no longer this subject's."""
    return {run: move for run, move in last_moves(entries).items() if move.right_subject != subject}
