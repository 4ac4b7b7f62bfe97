"""Whether a recording is still what the journal says that it was when its run ended."""

import zlib
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.store.entries import RunRecorded
from rolandic.core.text import reading

_FOOTERS_END = b"</info>"


def checksum(path: Path) -> str:
    crc = 0
    with reading(path, "recording"), path.open("rb") as file:
        while block := file.read(1 << 20):
            crc = zlib.crc32(block, crc)
    return f"{crc:08x}"


def is_intact(path: Path, run: RunRecorded, *, thorough: bool = True) -> bool:
    """Judge the file of a complete run. Unless `thorough`, do so without reading it through."""
    try:
        if run.size is not None:
            return path.stat().st_size == run.size and (not thorough or checksum(path) == run.crc)
        # Version 2 kept neither, but a recording that was closed ends with its streams' footers.
        with path.open("rb") as file:
            file.seek(-len(_FOOTERS_END), 2)
            return file.read() == _FOOTERS_END and (not thorough or _is_all_of(path, run.run))
    except (OSError, InputError):
        return False


def is_simulated_run(path: Path, run: RunRecorded) -> bool | None:
    """None if neither the journal nor the file can tell."""
    if run.simulated is not None:
        return run.simulated
    try:
        return open_run(path).header.info.simulated
    except InputError:
        return None


def _is_all_of(path: Path, key: str) -> bool:
    file = open_run(path)
    return file.header.key == key and file.ending is not None
