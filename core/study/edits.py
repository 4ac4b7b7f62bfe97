"""How a study's protocol has been edited, and which of its steps are the same as before."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise, product
from typing import Any

from pydantic import ValidationError

from rolandic.core.session.protocol import ProtocolStep, StudyOutcome, StudyProtocol
from rolandic.core.session.protocol_steps import differences, title_of
from rolandic.core.store.progress import SessionProgress

Stored = Mapping[str, Any]
"""A protocol as a journal holds it."""

_LIKENESSES: tuple[Callable[[ProtocolStep], object], ...] = (
    lambda step: step,
    lambda step: step.model_dump(exclude={"title"}),
    lambda step: (step.task, step.title),
)
"""What may show a step to be an earlier one, the surest first."""


def edits_since(stored: Stored, protocol: StudyProtocol, *aside: str) -> tuple[str, ...]:
    """Describe each change, but for the keys that are set `aside`. A new default is no change."""
    with suppress(ValidationError):
        stored = StudyProtocol.model_validate(stored).model_dump(mode="json")
    both = stored, protocol.model_dump(mode="json")
    return differences(*({k: v for k, v in one.items() if k not in aside} for one in both))


class StepHistory:
    """Follows each step through a protocol's versions, so that a new title splits no outcome."""

    def __init__(self, versions: Iterable[Stored], present: StudyProtocol) -> None:
        self._present = present.steps
        self._versions = [*map(_steps, versions), self._present]

    def titles(self, sessions: Iterable[SessionProgress]) -> Iterator[tuple[int, int, str]]:
        """Yield the session, the place and the present title of each step that was retitled."""
        for session in sessions:
            for followed in session.followed:
                today = [
                    (old, new)
                    for old, new in self._successors(followed.protocol)
                    if old.sessions is None or session.number in old.sessions
                ]
                for place, (old, new) in enumerate(today):
                    if new and new.title != old.title:
                        yield session.number, place, title_of(new)

    def retitled(self, stored: Stored) -> dict[str, Any]:
        """Return a version with each outcome under its step's present title, where it has one."""

        def renamed(table: Stored) -> dict[str, Any]:
            return dict(self.outcome(stored, StudyOutcome.model_validate(table)) or table)

        primary, secondary = stored.get("outcome"), stored.get("secondary_outcomes", ())
        outcomes = {"outcome": primary and renamed(primary)}
        return {**stored, **outcomes, "secondary_outcomes": [*map(renamed, secondary)]}

    def outcome(self, stored: Stored, outcome: StudyOutcome) -> StudyOutcome | None:
        """Return a version's outcome under its step's present title.

        None if no one title now stands for the same steps.
        """
        pairs = self._successors(stored) if outcome.step else []
        if all(new and new.title == old.title for old, new in pairs):
            return outcome
        named = [new for old, new in pairs if outcome.step in (old.task, title_of(old))]
        if all(new is None or outcome.step in (new.task, title_of(new)) for new in named):
            title = outcome.step if named[:1] != [None] else None
        else:
            title, *others = {title_of(new) if new else None for new in named}
            title = None if others else title
        joined = (new for _, new in pairs if new and new not in named and title_of(new) == title)
        return outcome.replace(step=title) if title and not any(joined) else None

    def _successors(self, stored: Stored) -> list[tuple[ProtocolStep, ProtocolStep | None]]:
        steps = _steps(stored)
        later = self._versions[self._versions.index(steps) :] if steps in self._versions else None
        places: list[int | None] = [*range(len(steps))]
        for before, after in pairwise(later or [steps, self._present]):
            moves = _matched(before, after)
            places = [None if place is None else moves.get(place) for place in places]
        return [
            (step, None if place is None else self._present[place])
            for step, place in zip(steps, places, strict=True)
        ]


def _steps(stored: Stored) -> tuple[ProtocolStep, ...]:
    return tuple(map(ProtocolStep.model_validate, stored["steps"]))


def _matched(before: Sequence[ProtocolStep], after: Sequence[ProtocolStep]) -> dict[int, int]:
    """Return where each step has gone. One that was both retitled and changed must stay put."""
    if before == after:
        return {place: place for place in range(len(before))}
    moves: dict[int, int] = {}
    for likeness in _LIKENESSES:
        old, new = (enumerate(map(likeness, steps)) for steps in (before, after))
        for (place, one), (new_place, other) in product(old, new):
            if one == other and place not in moves and new_place not in moves.values():
                moves[place] = new_place
    if len(before) == len(after):
        for place in set(range(len(before))) - {*moves, *moves.values()}:
            if _kind(before[place]) == _kind(after[place]):
                moves[place] = place
    return moves


def _kind(step: ProtocolStep) -> object:
    return step.task, step.settings.get("feedback", True)
