"""For someone who is writing a protocol: its mistakes, by place, and what an edit means."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import ValidationError

from rolandic.core.errors import InputError
from rolandic.core.session.protocol import (
    StudyProtocol,
    load_protocol,
    with_files_beside,
)
from rolandic.core.store.allocation import Allocated, ProtocolSeen, study_journal
from rolandic.core.study.checking import ProtocolCheck, check_protocol
from rolandic.core.study.document import ProtocolDocument
from rolandic.core.study.edits import edits_since
from rolandic.core.text import Place, mistakes_by_place
from rolandic.core.wording import counted

_WHERE = re.compile(
    r'(?:\[(?P<table>.+?)\]|Secondary outcome (?P<nth>\d+)|Step \d+|The step ".*?"): '
)
_KEY = re.compile(r'`(\w+)[` ]|no setting "([^"]+)"')
_TOPICS = {
    "outcome]": "secondary_outcomes",
    "donor": "groups",
    "the group": "groups",
    "Session": "sessions",
}
"""Where to go for a finding that names no place, by a word in it."""


@dataclass(frozen=True)
class Finding:
    """A mistake or a warning. Its place is None if only the text itself can show it."""

    text: str
    place: Place | None


@dataclass
class Review:
    """`protocol` is None if the text is none yet, and then it has no lengths either."""

    mistakes: list[Finding]
    warnings: list[Finding] = field(default_factory=list)
    lengths_s: dict[int, float] = field(default_factory=dict)
    protocol: StudyProtocol | None = None


def review(document: ProtocolDocument) -> Review:
    """Check the text as it stands, saved or not."""
    try:
        if document.is_first_version:
            protocol = document.as_first_version()
        else:
            protocol = StudyProtocol.model_validate(document.data)
    except InputError as error:
        return Review([Finding(str(error), None)])
    except ValidationError as error:
        found = mistakes_by_place(error, document.data, StudyProtocol).items()
        return Review([Finding(_about(place, reason), place) for place, reason in found])
    check = check_protocol(with_files_beside(protocol, document.folder), document.folder)
    mistakes, warnings = (
        [_placed(text, check, protocol) for text in texts]
        for texts in (check.mistakes, check.warnings)
    )
    return Review(mistakes, warnings, check.lengths_s, protocol)


def consequences(document: ProtocolDocument, data_dir: Path) -> list[str]:
    """Say that its study has begun in this data folder, if so, and then what its edits mean."""
    with suppress(InputError, ValidationError):
        protocol = StudyProtocol.model_validate(document.data)
        names = [protocol.name]
        with suppress(InputError):
            names += [load_protocol(document.path).name] if document.path else []
        for name in names:
            journal = study_journal(data_dir, name)
            if drawn := journal.all(Allocated):
                n_subjects = counted(len({one.subject for one in drawn}), "subject")
                edits = _edits(protocol, name, drawn[0], journal.all(ProtocolSeen))
                return [f'"{name}" has begun, with {n_subjects}.', *edits]
    return []


def _edits(
    protocol: StudyProtocol, name: str, first: Allocated, seen: list[ProtocolSeen]
) -> Iterator[str]:
    if protocol.name != name:
        yield "Under another name it is another study, in which its subjects cannot go on."
        return
    if protocol.design_after(first.design) != first.design:
        yield "The groups' names and feedback are fixed. No session starts until they are put back."
    if not (seen and (edits := edits_since(seen[-1].protocol, protocol))):
        return
    if edits != edits_since(seen[-1].protocol, protocol, "outcome", "secondary_outcomes"):
        yield "The outcomes that were named at the first session stand. Others are exploratory."
    more = f"; and {len(edits) - 5} more" * (len(edits) > 5)
    yield (
        f"The next session records these edits, and the report lists them: {'; '.join(edits[:5])}"
        f"{more}. An unfinished session keeps its old steps if the new ones would mix them up."
    )


def _about(place: Place, reason: str) -> str:
    keys = [key for key in place[-2:] if isinstance(key, str)]
    is_item = bool(place) and isinstance(place[-1], int) and len(place) % 2 == 0
    return f"`{keys[-1]}`: {reason}." if keys and not is_item else f"{reason.capitalize()}."


def _placed(text: str, check: ProtocolCheck, protocol: StudyProtocol) -> Finding:
    if not (where := _WHERE.match(text)):
        topics = ((key,) for word, key in _TOPICS.items() if word in text)
        place: Place = next(topics, ("steps",))
        return Finding(text, _group_in(text, protocol) if place == ("groups",) else place)
    if where["table"]:
        place = tuple(where["table"].split(".", 1))
    elif where["nth"]:
        place = "secondary_outcomes", int(where["nth"]) - 1
    elif "donor" in text.lower() and "outcome" not in text:
        return Finding(text, (*_group_in(text, protocol), "donors"))
    else:
        step = check.steps.get(text)
        place = ("steps", *(n for n, own in enumerate(protocol.steps) if own is step))
    key = _KEY.search(text := text[where.end() :])
    return Finding(text, (*place, key[1] or key[2]) if key else place)


def _group_in(text: str, protocol: StudyProtocol) -> Place:
    """Return the group that a finding names, or whose donor it names."""
    for name, group in protocol.groups.items():
        sessions = group.donors if isinstance(group.donors, dict) else [1]
        files = [Path(file).name for session in sessions for file in group.donors_for(session)]
        if f'"{name}"' in text or any(file in text for file in files):
            return ("groups", name)
    return ("groups",)
