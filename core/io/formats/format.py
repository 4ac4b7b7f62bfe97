"""The declaration of a file format: how it is detected, and how it is read."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rolandic.core.io.contents import FileContents
from rolandic.core.io.recording import Recording
from rolandic.core.io.table_head import TableHead
from rolandic.core.signal.stream import StreamOverrides


@dataclass(frozen=True)
class FileFormat:
    """A format that is known by the first bytes of its files."""

    name: str
    suffixes: tuple[str, ...]
    """The names, in lower case, to look for in a folder. The first is that of the header."""
    magic: bytes
    """A regular expression that matches from the file's start, within 256 bytes."""
    read: Callable[[Path, StreamOverrides], FileContents | Recording]
    """Contents still get their sidecars, labels, units and markers; a recording is final."""
    samples_suffix: str = ""
    """That of a file of bare samples beside the header, by which it may be opened too."""
    searched_last: bool = False
    """Beside other recordings in a folder, such files are mostly results or copies of those."""


@dataclass(frozen=True)
class TableFormat:
    """One program's text table, which is known by its first lines."""

    name: str
    recognises: Callable[[TableHead], bool]
    read: Callable[[TableHead, StreamOverrides], FileContents]
    suffixes: tuple[str, ...] = (".csv", ".txt")
    """The names, in lower case, to look for in a folder."""
