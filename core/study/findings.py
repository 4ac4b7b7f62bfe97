"""What checking a protocol finds: mistakes and warnings, each with its place, and lengths."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from rolandic.core.errors import InputError
from rolandic.core.setting import reword
from rolandic.core.text import Place


class Finding(NamedTuple):
    """A mistake or a warning. Its place is None if only the file's text can show it."""

    text: str
    place: Place | None
    where: str = ""
    """The place in words, for a reader who has no form to be led to."""

    @classmethod
    def of(cls, error: InputError, place: Place, where: str) -> "Finding":
        text = reword(
            str(error), lambda key, value: f'`{key} = "{value}"`' if value else f"`{key}`"
        )
        return cls(text, (*place, error.setting) if error.setting else place, where)

    def __str__(self) -> str:
        return f"{self.where}: {self.text}" if self.where else self.text


@dataclass
class ProtocolCheck:
    """A protocol's mistakes and warnings, and each session's length."""

    found_mistakes: list[Finding] = field(default_factory=list)
    found_warnings: list[Finding] = field(default_factory=list)
    lengths_s: dict[int, float] = field(default_factory=dict)
    """Of its runs and timed breaks, in the group that takes longest."""

    @property
    def mistakes(self) -> list[str]:
        return [*dict.fromkeys(map(str, self.found_mistakes))]

    @property
    def warnings(self) -> list[str]:
        return [*dict.fromkeys(map(str, self.found_warnings))]

    @contextmanager
    def at(self, where: str, *place: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.found_mistakes.append(Finding.of(error, place, where))

    def warn(self, text: str, *place: str | int, where: str = "") -> None:
        self.found_warnings.append(Finding(text, place, where))

    def refuse(self, path: Path) -> None:
        if mistakes := self.mistakes:
            count = f"{len(mistakes)} mistakes" if mistakes[1:] else "a mistake"
            raise InputError("\n- ".join([f"The protocol {path} has {count}.", *mistakes]))


def lengths_in_words(lengths_s: Mapping[int, float]) -> Iterator[str]:
    """Yield a line such as "Sessions 2 to 6: 12.5 min" for each stretch of like sessions."""
    for minutes, alike in groupby(lengths_s, lambda session: round(lengths_s[session] / 60, 1)):
        first, *others = alike
        which = f"Sessions {first} to {others[-1]}" if others else f"Session {first}"
        yield f"{which}: {minutes:g} min"
