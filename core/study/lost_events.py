"""What a study's journal has lost, as far as its subjects' journals show it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from rolandic.core.store.allocation import ProtocolSeen, Unblinding
from rolandic.core.store.entries import ProtocolFollowed, Unblinded

if TYPE_CHECKING:
    from rolandic.core.study.study import ProtocolStudy


def lost_events(study: "ProtocolStudy") -> Iterator[ProtocolSeen | Unblinding]:
    """Yield what the primary analysis rests on: the first outcome, and the unblindings."""
    entries = [entry for folder, _ in study.enrolments() for entry in folder.journal.read()]
    name, seen = study.protocol.name, study.journal.all(ProtocolSeen)
    sessions = (e for e in entries if isinstance(e, ProtocolFollowed) and e.study == name)
    first = min(sessions, key=lambda entry: entry.time, default=None)
    # Another computer's first protocol will do, if it names the same outcome.
    if first and not any(
        one.time <= first.time or one.protocol.get("outcome") == first.protocol.get("outcome")
        for one in seen[:1]
    ):
        yield ProtocolSeen(time=first.time, protocol=first.protocol)
    known = {event.id for event in study.journal.all(Unblinding)}
    copies = (e.unblinding for e in entries if isinstance(e, Unblinded) and e.study == name)
    yield from {event.id: event for event in copies if event.id not in known}.values()


def restore(study: "ProtocolStudy", event: ProtocolSeen | Unblinding) -> None:
    """Put it in a file of its own, where it sorts by its time and not after the last entry."""
    study.journal.beside(f"restored-{event.id}").append(event)
