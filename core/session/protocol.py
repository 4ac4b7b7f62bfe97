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
from rolandic.core.store.questions import Question
from rolandic.core.text import read_toml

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
        return {re.sub(r"[\s-]", "_", key.strip().lower()): value for key, value in table.items()}

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class ProtocolStep(_Open):
    """One of a protocol's `[[steps]]`."""

    task: str
    title: str | None = None
    sessions: Annotated[tuple[PositiveInt, ...], _ONE_OR_MORE] | None = None
    """None: every session."""
    runs: int = Field(default=1, ge=1, le=1000)
    break_s: float = Field(default=0.0, ge=0, le=LONGEST_S)
    """What the console suggests between its runs."""
    text: str = ""
    """Shown to the subject before the step."""
    questions: tuple[Question, ...] = ()

    @field_validator("task")
    @classmethod
    def _as_a_name(cls, task: str) -> str:
        name = re.sub(r"[\s_]", "-", task.strip().lower())
        return CALIBRATE if name == "calibration" else name


class Group(_Open):
    """An arm of a study. Its settings win over those of each step that has them."""

    feedback: Literal["real", "yoked"] = "real"
    donors: _Files | dict[PositiveInt, _Files] = ()
    """Recordings for all sessions, or for each."""
    match_hits: bool | None = None
    """Whether yoked hits follow the subject's own level. None: as the study began, or else so."""

    def kind(self, begun: str | None = None) -> str:
        """Return its kind of feedback, in a study that has `begun` with some kind or not at all."""
        matches = begun != "yoked" if self.match_hits is None else self.match_hits
        return MATCHED if self.feedback == "yoked" and matches else self.feedback

    def donors_for(self, session: int) -> tuple[str, ...]:
        return self.donors.get(session, ()) if isinstance(self.donors, dict) else self.donors


class Allocation(Record):
    """How groups are drawn."""

    block_sizes: Annotated[tuple[_BlockSize, ...], _ONE_OR_MORE] = ()
    """Empty: two and three places for each group."""
    strata: Annotated[tuple[str, ...], _ONE_OR_MORE] = ()
    """Fields of the subject's record. Each combination of their values has blocks of its own."""


class PrimaryOutcome(Record):
    """The one value for each subject on which the groups are compared."""

    step: str
    """A step's title, or its task."""
    measure: str = "balanced_accuracy"
    """That, `accuracy`, `bits_per_minute`, or one of the task's `metrics`."""
    figure: Literal["mean", "last", "change", "slope"] = "mean"
    """Of the measure's value in each session."""


class StudyProtocol(Record):
    """A protocol of version 2."""

    version: int = Field(default=2, ge=2, le=2)
    name: str = Field(min_length=1)
    sessions: int = Field(default=1, ge=1, le=1000)
    source: SourceSettings | None = None
    screen: ScreenSettings = Field(default_factory=ScreenSettings)
    steps: tuple[ProtocolStep, ...] = Field(min_length=1, max_length=1000)
    groups: dict[str, Group] = Field(default_factory=dict, max_length=20)
    allocation: Allocation = Field(default_factory=Allocation)
    fields: dict[str, Literal["text", "number"] | tuple[str, ...]] = Field(default_factory=dict)
    """What is asked about each subject: text, a number, or one of some choices."""
    outcome: PrimaryOutcome | None = None
    preregistration: str = ""
    sample_size: str = ""
    """Why so many subjects."""
    unblinding_passphrase: bool = False
    """Whether unblinding needs a passphrase."""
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

    def steps_of(self, session: int) -> list[ProtocolStep]:
        return [step for step in self.steps if step.sessions is None or session in step.sessions]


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
    if source := protocol.source:
        spec, profile = (_beside(path, name) for name in (source.spec, source.profile))
        return protocol.model_copy(update={"source": source.replace(spec=spec, profile=profile)})
    return protocol


class _Version(Record):
    model_config = ConfigDict(extra="ignore")
    version: int = 2
    steps: Any = None

    @property
    def is_first(self) -> bool:
        return self.version == 1 if "version" in self.model_fields_set else self.steps is None


def _beside(protocol: Path, name: str | None) -> str | None:
    file = protocol.absolute().parent / (name or "")
    return str(file) if name and file.suffix and os.path.isfile(file) else None  # noqa: PTH113
