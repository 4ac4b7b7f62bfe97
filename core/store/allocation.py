"""A study's journal: randomised allocation to groups, unblinding and protocol edits."""

import hashlib
import random
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, JsonValue, TypeAdapter

from rolandic.core.store.ids import known_spelling
from rolandic.core.store.journal import Journal, JournalEntry


class Allocated(JournalEntry):
    """A subject's group, drawn once."""

    kind: Literal["allocated"] = "allocated"
    subject: str
    group: str | None
    """None in a study with no groups."""
    design: dict[str, str] = Field(default_factory=dict)
    """Each group's kind of feedback, at the time of the draw."""
    stratum: tuple[str, ...] = ()
    places_left: dict[str, int] = Field(default_factory=dict)
    """For each group, the places that remain in the stratum's block."""


class Unblinding(JournalEntry):
    """One subject was unblinded, or everyone if `subject` is None."""

    kind: Literal["unblinding"] = "unblinding"
    subject: str | None
    reason: str


class Erased(JournalEntry):
    """A subject's data was erased. Their place in the allocation stays taken."""

    kind: Literal["erased"] = "erased"
    subject: str


class ProtocolSeen(JournalEntry):
    """The study's protocol, each time that it was found changed."""

    kind: Literal["protocol"] = "protocol"
    protocol: dict[str, JsonValue]
    edits: tuple[str, ...] = ()


StudyEvent = Allocated | Unblinding | Erased | ProtocolSeen
_EVENTS: TypeAdapter[StudyEvent] = TypeAdapter(
    Annotated[StudyEvent, Field(discriminator="kind")], config={"defer_build": True}
)


def study_journal(root: Path, name: str) -> Journal[StudyEvent]:
    """Return a study's journal. Its folder is derived from the protocol's name, in any script."""
    words = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40]
    digest = hashlib.sha256(name.encode()).hexdigest()[:8]
    return Journal(root / "(studies)" / f"{words}-{digest}".strip("-") / "journal.jsonl", _EVENTS)


def study_journals(root: Path) -> list[Journal[StudyEvent]]:
    return [Journal(path, _EVENTS) for path in sorted(root.glob("(studies)/*/journal.jsonl"))]


def allocate(
    journal: Journal[StudyEvent],
    subject: str,
    groups: Mapping[str, str],
    block_sizes: Sequence[int],
    stratum: tuple[str, ...] = (),
) -> Allocated:
    """Return a subject's allocation, drawing it from a permuted block if there is none.

    Each place is drawn when it is taken, so there is no list that could be read ahead.
    """
    chance = random.SystemRandom()
    with journal.locked():
        earlier = journal.all(Allocated)
        subject = known_spelling(subject, (one.subject for one in earlier))
        if known := next((one for one in earlier if one.subject == subject), None):
            return known
        before = next((one.places_left for one in reversed(earlier) if one.stratum == stratum), {})
        places = +Counter({group: before.get(group, 0) for group in groups})
        if groups and not places:
            places = Counter(dict.fromkeys(groups, chance.choice(block_sizes) // len(groups)))
        group = chance.choice(list(places.elements())) if groups else None
        left = places - Counter([group] if group else [])
        allocated = Allocated(
            subject=subject, group=group, design=groups, stratum=stratum, places_left=left
        )
        journal.append(allocated)
        return allocated


def is_unblinded(events: Sequence[StudyEvent], subject: str | None) -> bool:
    """Whether this subject's group may be shown; or for None, whether everyone's may."""
    return any(isinstance(e, Unblinding) and e.subject in (None, subject) for e in events)
