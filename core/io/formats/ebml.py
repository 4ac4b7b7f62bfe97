"""EBML, in which each node is an identifier, a size and a body."""

from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

_LONGEST_NUMBER = 10
_LONGEST_VALUE = 1024


class CutNodeError(ValueError):
    """A node does not end within what holds it."""


class Node(NamedTuple):
    """Where a node's body lies in an open file."""

    file: BinaryIO
    identifier: int
    start: int
    stop: int

    def children(self) -> Iterator["Node"]:
        place = self.start
        while place < self.stop:
            self.file.seek(place)
            head = self.file.read(2 * _LONGEST_NUMBER)
            identifier, used = _number(head)
            size, more = _number(head[used:])
            start = place + used + more
            if (place := start + size) > self.stop:
                raise CutNodeError
            yield Node(self.file, identifier, start, place)

    def all(self, *path: int) -> Iterator["Node"]:
        """Yield the nodes that these identifiers lead to, one for each level."""
        for child in self.children():
            if child.identifier == path[0]:
                yield from child.all(*path[1:]) if path[1:] else (child,)

    def value(self) -> bytes:
        self.file.seek(self.start)
        return self.file.read(min(self.stop - self.start, _LONGEST_VALUE))

    def integer(self, *path: int) -> int:
        """Return this node's, or that of the first at `path`. One that is absent or empty is 0."""
        node = next(self.all(*path), None) if path else self
        return int.from_bytes(node.value()[-8:], "big") if node else 0


def _number(head: bytes) -> tuple[int, int]:
    """Return a number and its bytes, which are one more than the zero bits that it begins with."""
    length = 17 - int.from_bytes(head[:2].ljust(2, b"\0"), "big").bit_length()
    if length > min(len(head), _LONGEST_NUMBER):
        raise CutNodeError
    return int.from_bytes(head[:length], "big") & ((1 << 7 * length) - 1), length
