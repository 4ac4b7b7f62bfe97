"""A study's journal: randomised allocation, unblinding, protocol edits and accepted problems."""

import hashlib
import json
import random
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, JsonValue, TypeAdapter

from rolandic.core.store.ids import known_spelling
from rolandic.core.store.journal import Journal, JournalEntry
from rolandic.core.store.privacy import STUDIES


class Allocated(JournalEntry):
    """A subject's group, drawn once."""

    MASKED = ("group", "design", "places_left")

    kind: Literal["allocated"] = "allocated"
    subject: str
    group: str | None
    """None in a study with no groups."""
    design: dict[str, str] = Field(default_factory=dict)
    """Each group's kind of feedback, at the time of the draw."""
    stratum: tuple[str, ...] = ()
    places_left: dict[str, int] = Field(default_factory=dict)
    """For each group, the places that remain in the stratum's block."""
    simulated: bool | None = None
    """Whether the source was, at enrolment. Version 2 did not note it."""

    @property
    def masked_bytes(self) -> int:
        return 128 + 3 * len(json.dumps(self.design))


class Unblinding(JournalEntry):
    """One subject was unblinded, or everyone if `subject` is None."""

    kind: Literal["unblinding"] = "unblinding"
    subject: str | None
    reason: str
    by: str = ""
    """Who did it. Version 2 did not note it."""


class PassphraseSet(JournalEntry):
    """From now on, unblinding needs the passphrase that has this hash."""

    kind: Literal["passphrase"] = "passphrase"
    salt: str
    hash: str
    by: str


class Accepted(JournalEntry):
    """A problem that the audit found was accepted, and no longer stops anything."""

    kind: Literal["accepted"] = "accepted"
    problem: str
    """Its `id`."""
    subject: str | None
    finding: str
    """What was wrong."""
    reason: str = Field(min_length=1)
    by: str


class Erased(JournalEntry):
    """A subject's data was erased. Their place in the allocation stays taken."""

    kind: Literal["erased"] = "erased"
    subject: str


class ProtocolSeen(JournalEntry):
    """The study's protocol, each time that it was found changed."""

    kind: Literal["protocol"] = "protocol"
    protocol: dict[str, JsonValue]
    edits: tuple[str, ...] = ()


class AssessmentNoted(JournalEntry):
    """A subject's journal holds scores. This shows if an older copy of it has lost them."""

    kind: Literal["assessment"] = "assessment"
    subject: str
    entry: str
    """The `id` of that entry."""


StudyEvent = (
    Allocated | Unblinding | PassphraseSet | Accepted | Erased | ProtocolSeen | AssessmentNoted
)
_EVENTS: TypeAdapter[StudyEvent] = TypeAdapter(
    Annotated[StudyEvent, Field(discriminator="kind")], config={"defer_build": True}
)


def study_journal(root: Path, name: str) -> Journal[StudyEvent]:
    """Return a study's journal. Its folder is derived from the protocol's name, in any script."""
    words = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40]
    digest = hashlib.sha256(name.encode()).hexdigest()[:8]
    return Journal(root / STUDIES / f"{words}-{digest}".strip("-") / "journal.jsonl", _EVENTS)


def study_journals(root: Path) -> list[Journal[StudyEvent]]:
    folders = sorted(filter(Path.is_dir, root.glob(f"{STUDIES}/*")))
    return [Journal(folder / "journal.jsonl", _EVENTS) for folder in folders]


def allocate(
    journal: Journal[StudyEvent],
    subject: str,
    groups: Mapping[str, str],
    block_sizes: Sequence[int],
    stratum: tuple[str, ...] = (),
    *,
    simulated: bool | None = None,
    on_draw: Callable[[Allocated], None] = lambda allocated: None,
) -> Allocated:
    """Return a subject's allocation, drawing it from a permuted block if there is none.

    Each place is drawn when it is taken, so there is no list that could be read ahead.
    `on_draw` gets a new allocation before the journal does.
    """
    chance = random.SystemRandom()
    with journal.locked():
        earlier = journal.all(Allocated)
        subject = known_spelling(subject, (one.subject for one in earlier))
        if known := [one for one in earlier if one.subject == subject]:
            return min(known, key=lambda one: one.time)
        before = next((one.places_left for one in reversed(earlier) if one.stratum == stratum), {})
        places = +Counter({group: before.get(group, 0) for group in groups})
        if groups and not places:
            places = Counter(dict.fromkeys(groups, chance.choice(block_sizes) // len(groups)))
        group = chance.choice(list(places.elements())) if groups else None
        left = places - Counter([group] if group else [])
        allocated = Allocated(
            subject=subject,
            group=group,
            design=groups,
            stratum=stratum,
            places_left=left,
            simulated=simulated,
        )
        on_draw(allocated)
        journal.append(allocated)
        return allocated


def is_unblinded(events: Sequence[StudyEvent], subject: str | None) -> bool:
    """Whether this subject's group may be shown; or for None, whether everyone's may."""
    return any(isinstance(e, Unblinding) and e.subject in (None, subject) for e in events)
