"""Each subject's last visit and studies, from names of folders and journals: no run is opened."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from rolandic.core.errors import InputError
from rolandic.core.store.entries import Enrolled, RunLinked, Withdrawn, moved_away
from rolandic.core.store.store import Store, Subject


@dataclass(frozen=True)
class RosterRow:
    """What tells a subject from the others in a list."""

    last_visit: date | None = None
    """The last day with a recording."""
    studies: tuple[str, ...] = ()
    """The latest first."""
    withdrawn: bool = False


def roster(store: Store) -> dict[str, RosterRow]:
    """Return a row for each subject whose folder can be read."""
    rows = {}
    for name in store.subjects():
        with suppress(InputError, OSError):  # Choosing them will say what is wrong.
            rows[name] = _row_of(Subject(store.root / name))
    return rows


def _row_of(subject: Subject) -> RosterRow:
    entries, days = subject.journal.read(), []
    lost = moved_away(entries, subject.id)
    names = {path.parent.name for path in subject.folder.glob("*/*.xdf")}
    names |= {e.run[:10] for e in entries if isinstance(e, RunLinked) and e.run not in lost}
    for name in names:
        with suppress(ValueError):
            days.append(date.fromisoformat(name))
    studies = dict.fromkeys(e.study for e in reversed(entries) if isinstance(e, Enrolled))
    withdrawn = any(isinstance(entry, Withdrawn) for entry in entries)
    return RosterRow(max(days, default=None), tuple(studies), withdrawn)
