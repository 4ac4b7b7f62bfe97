"""For someone who is writing a protocol: its mistakes, by place, and what an edit means."""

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
from rolandic.core.study.checking import check_protocol
from rolandic.core.study.document import ProtocolDocument
from rolandic.core.study.edits import edits_since
from rolandic.core.study.findings import Finding
from rolandic.core.text import Place, mistakes_by_place
from rolandic.core.wording import counted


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
    return Review(check.found_mistakes, check.found_warnings, check.lengths_s, protocol)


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
