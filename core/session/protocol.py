"""A study's protocol: its sessions' steps, its groups, and what it asks of its subjects."""

import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveInt,
    PrivateAttr,
    field_validator,
    model_validator,
)

import rolandic.protocols
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.files import check_new, write_new
from rolandic.core.record import Record
from rolandic.core.session.protocol_v1 import ProtocolV1
from rolandic.core.session.screen_settings import ScreenSettings
from rolandic.core.session.settings import CALIBRATE, LONGEST_S
from rolandic.core.setting import setting
from rolandic.core.store.questions import Question
from rolandic.core.text import plain_key, read_toml

SIGNAL_CHECK, INSTRUCTIONS, QUESTIONNAIRE, BREAK = (
    "signal-check",
    "instructions",
    "questionnaire",
    "break",
)
UNRECORDED = {
    SIGNAL_CHECK: "Signal check",
    INSTRUCTIONS: "Instructions",
    QUESTIONNAIRE: "Questionnaire",
    BREAK: "Break",
}
"""The steps that have no run, and their titles."""
SHIPPED = Path(rolandic.protocols.__file__).parent
MATCHED = "matched yoked"
"""In a study's design: yoked feedback whose share of hits follows the subject's own level."""

RHYTHM_MEASURES = {
    "ipsilesional_erd": "Ipsilesional ERD (dB)",
    "contralesional_erd": "Contralesional ERD (dB)",
    "laterality_index": "Laterality index",
}
"""What an outcome can take from the EEG of any step that has trials, with its title."""

_ONE_OR_MORE = BeforeValidator(lambda value: [value] if isinstance(value, str | int) else value)
_BlockSize = Annotated[int, Field(ge=1, le=1000)]
_Files = Annotated[tuple[str, ...], _ONE_OR_MORE]


class _Open(Record):
    """Any other key is a setting of a task, which the task itself checks."""

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="before")
    @classmethod
    def _normalised_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return {plain_key(key): value for key, value in table.items()}

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class ProtocolStep(_Open):
    """One of a protocol's `[[steps]]`."""

    task: str = setting(..., "Task", "What the subject does in this step.")
    title: str | None = setting(None, "Title", "Its name in reports. Empty: the task's.")
    sessions: Annotated[tuple[PositiveInt, ...], _ONE_OR_MORE] | None = setting(
        None, "In sessions", "The numbers of the sessions that have it. Empty: every session."
    )
    runs: int = setting(1, "Runs", "How often it is played in a session.", ge=1, le=1000)
    break_s: float = setting(
        0.0, "Break", "The seconds that the console suggests between runs.", ge=0, le=LONGEST_S
    )
    text: str = setting("", "Instructions", "Shown to the subject before the step.")
    questions: tuple[Question, ...] = setting((), "Questions", "What a questionnaire asks.")

    @field_validator("task")
    @classmethod
    def _as_a_name(cls, task: str) -> str:
        name = re.sub(r"[\s_]", "-", task.strip().lower())
        return CALIBRATE if name == "calibration" else name

    def is_in(self, session: int) -> bool:
        return self.sessions is None or session in self.sessions


class Group(_Open):
    """An arm of a study. Its settings win over those of each step that has them."""

    feedback: Literal["real", "yoked"] = setting(
        "real",
        "Feedback",
        "The subject's own control, or recorded trials of a donor.",
        words={"real": "Real", "yoked": "Sham, yoked to a donor"},
    )
    donors: _Files | dict[PositiveInt, _Files] = setting(
        (), "Donors", "The recordings that sham feedback shows, for all sessions or for each."
    )
    match_hits: bool | None = setting(
        None,
        "Match hits",
        "Whether sham hits follow the subject's own level. Unset: yes, or as the study began.",
    )

    def kind(self, begun: str | None = None) -> str:
        """Return its kind of feedback, in a study that has `begun` with some kind or not at all."""
        matches = begun != "yoked" if self.match_hits is None else self.match_hits
        return MATCHED if self.feedback == "yoked" and matches else self.feedback

    def donors_for(self, session: int) -> tuple[str, ...]:
        return self.donors.get(session, ()) if isinstance(self.donors, dict) else self.donors


class Allocation(Record):
    """How groups are drawn."""

    block_sizes: Annotated[tuple[_BlockSize, ...], _ONE_OR_MORE] = setting(
        (), "Block sizes", "Multiples of the number of groups. Empty: twice and three times that."
    )
    strata: Annotated[tuple[str, ...], _ONE_OR_MORE] = setting(
        (),
        "Strata",
        "Fields of the record that the groups are balanced on, like affected_side.",
    )


class Assessments(Record):
    """The scores that an assessor types, apart from the sessions."""

    visits: Annotated[tuple[str, ...], _ONE_OR_MORE] = setting(
        ("baseline", "end", "follow-up"),
        "Visits",
        "When subjects are assessed, in order. The first is the baseline.",
        min_length=1,
        max_length=100,
    )
    questions: tuple[Question, ...] = setting(
        (), "Scores", "What is entered at each visit, such as a scale's total.", max_length=200
    )


class StudyOutcome(Record):
    """One value for each subject, on which the groups are compared."""

    step: str | None = setting(None, "Step", "A step's title or task. Empty for an assessment.")
    measure: str = setting(
        "balanced_accuracy",
        "Measure",
        "A question's name, a score or metric of the step's task, or a measure of the rhythms.",
    )
    figure: Literal["mean", "last", "change", "slope"] = setting(
        "mean",
        "Summary",
        "How a subject's sessions or visits are reduced to one value.",
        words={"mean": "Mean", "last": "Last", "change": "Change from the first", "slope": "Slope"},
    )
    visit: str | None = setting(None, "Visit", "Of an assessment: the last visit that counts.")

    def is_of(self, task: str, title: str) -> bool:
        """Whether it may be taken from a step of this task and title."""
        return self.step in (None, task, title)


class StudyProtocol(Record):
    """A protocol of version 2."""

    version: int = Field(default=2, ge=2, le=2)
    name: str = setting(..., "Name", "The study's. Another name is another study.", min_length=1)
    sessions: int = setting(1, "Sessions", "How many each subject has.", ge=1, le=1000)
    source: SourceSettings | None = setting(None, "Source", "Where the signal comes from.")
    screen: ScreenSettings = setting(ScreenSettings, "Screen", "How the subject's screen looks.")
    steps: tuple[ProtocolStep, ...] = setting(
        ..., "Steps", "What a session consists of, in order.", min_length=1, max_length=1000
    )
    groups: dict[str, Group] = setting(
        dict, "Groups", "The study's arms. The first is compared with the others.", max_length=20
    )
    allocation: Allocation = setting(Allocation, "Allocation", "How groups are drawn.")
    fields: dict[str, Literal["text", "number"] | tuple[str, ...]] = setting(
        dict, "Fields", "What is recorded of each subject: text, a number, or one of some choices."
    )
    assessments: Assessments = setting(
        Assessments, "Assessments", "The scores that an assessor types, with no EEG."
    )
    outcome: StudyOutcome | None = setting(
        None, "Primary outcome", "The one value on which the study's conclusion rests."
    )
    secondary_outcomes: tuple[StudyOutcome, ...] = setting(
        (), "Secondary outcomes", "Further comparisons, corrected for their number.", max_length=50
    )
    preregistration: str = setting("", "Preregistration", "Where the study is registered.")
    sample_size: str = setting("", "Sample size", "Why so many subjects.")
    unblinding_passphrase: bool = setting(
        False, "Passphrase to unblind", "Whether unblinding needs a passphrase."
    )
    _settings_only: bool = PrivateAttr(default=False)

    @property
    def settings_only(self) -> bool:
        """Its file holds settings and no sessions, so the console only fills its forms from it."""
        return self._settings_only

    @field_validator("name")
    @classmethod
    def _normalised_name(cls, name: str) -> str:
        return " ".join(unicodedata.normalize("NFKC", name).split())

    @property
    def design(self) -> dict[str, str]:
        """Each group's kind of feedback in a new study. It is fixed once someone is enrolled."""
        return self.design_after({})

    def design_after(self, begun: Mapping[str, str]) -> dict[str, str]:
        """Return the design, with what the file leaves open taken from the one that has `begun`."""
        return {name: group.kind(begun.get(name)) for name, group in self.groups.items()}

    @property
    def block_sizes(self) -> tuple[int, ...]:
        return self.allocation.block_sizes or (2 * len(self.groups), 3 * len(self.groups))

    @property
    def outcomes(self) -> tuple[StudyOutcome, ...]:
        """The primary outcome, if there is one, and then the secondary ones."""
        return (*filter(None, [self.outcome]), *self.secondary_outcomes)

    def assessed(self, outcome: StudyOutcome) -> Question | None:
        """Return the assessment's question that an outcome names, if it names one."""
        questions = () if outcome.step else self.assessments.questions
        return next((one for one in questions if one.name == outcome.measure), None)

    def steps_of(self, session: int) -> list[ProtocolStep]:
        return [step for step in self.steps if step.is_in(session)]


def source_table(source: SourceSettings) -> dict[str, Any]:
    """Return a protocol's `[source]`: the spec, and whatever else is not the default."""
    return {"spec": source.spec} | source.model_dump(mode="json", exclude_defaults=True)


def protocol_path(path: Path) -> Path:
    """A shipped protocol may be given by its name."""
    shipped = SHIPPED / f"{path}.toml"
    return shipped if not os.path.lexists(path) and shipped.is_file() else path


def copy_shipped(name: str, folder: Path) -> Path:
    """Copy a shipped protocol and its donors, and return the copy's path."""
    names = sorted(path.stem for path in SHIPPED.glob("*.toml"))
    if name not in names:
        raise InputError(f'No protocol "{name}" is shipped. Use {", ".join(names)}.')
    groups = read_toml(SHIPPED / f"{name}.toml", StudyProtocol, "protocol").groups.values()
    files = [f"{name}.toml", *{donor for group in groups for donor in group.donors_for(1)}]
    for file in files:
        check_new(folder / file)
    for file in files:
        write_new(folder / file, (SHIPPED / file).read_bytes())
    return folder / files[0]


def load_protocol(path: Path, task: str | None = None) -> StudyProtocol:
    """Read a protocol. A source that it names is looked for beside it first.

    One of version 1 holds settings for any task, and is read as a protocol of this `task`.
    """
    path = protocol_path(path)
    if read_toml(path, _Version, "protocol").is_first:
        old = read_toml(path, ProtocolV1, "protocol")
        protocol = StudyProtocol.model_validate(old.migrated(task))
        protocol._settings_only = True
    else:
        protocol = read_toml(path, StudyProtocol, "protocol")
    return with_files_beside(protocol, path.absolute().parent)


def with_files_beside(protocol: StudyProtocol, folder: Path) -> StudyProtocol:
    if source := protocol.source:
        spec, profile = (_beside(folder, name) for name in (source.spec, source.profile))
        return protocol.model_copy(update={"source": source.replace(spec=spec, profile=profile)})
    return protocol


class _Version(Record):
    model_config = ConfigDict(extra="ignore")
    version: int = 2
    steps: Any = None

    @property
    def is_first(self) -> bool:
        return self.version == 1 if "version" in self.model_fields_set else self.steps is None


def _beside(folder: Path, name: str | None) -> str | None:
    file = folder / (name or "")
    return str(file) if name and file.suffix and os.path.isfile(file) else None  # noqa: PTH113
