"""Opening a recording of any format, which is told by the file's content and not by its name."""

import re
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.io.bids_sidecars import apply_sidecars
from rolandic.core.io.contents import FileContents, build_recording
from rolandic.core.io.formats.plain_table import PLAIN_TABLE
from rolandic.core.io.formats.registry import FILE_FORMATS, TABLE_FORMATS
from rolandic.core.io.recording import Recording
from rolandic.core.io.tables.head import NotATableError, read_head
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.text import reading


def open_recording(path: Path, overrides: StreamOverrides | None = None) -> Recording:
    """Open a file of any format. `overrides` supplies what it lacks, and wins over what it says."""
    path, overrides = Path(path), overrides or StreamOverrides()
    with reading(path, "recording"):
        name, contents = _read(path, overrides)
        if isinstance(contents, Recording):
            return contents
        apply_sidecars(path, contents)
        return build_recording(path, name, contents, overrides)


def _read(path: Path, overrides: StreamOverrides) -> tuple[str, FileContents | Recording]:
    """Return the name of the file's format, and what its reader found."""
    with path.open("rb") as file:
        start = file.read(256)
    if not start:
        raise InputError(f"{path} is empty. Use another copy.")
    if fitting := [format for format in FILE_FORMATS if re.match(format.magic, start)]:
        format = max(fitting, key=lambda format: path.name.lower().endswith(format.suffixes))
        return format.name, format.read(path, overrides)
    for format in FILE_FORMATS:
        is_samples = format.samples_suffix and format.samples_suffix == path.suffix.lower()
        if is_samples and (header := path.with_suffix(format.suffixes[0])).exists():
            return format.name, format.read(header, overrides)
    try:
        head = read_head(path)
    except NotATableError as error:
        raise InputError(
            f"{error} Rolandic reads {', '.join(f.name for f in FILE_FORMATS)}, and text tables "
            "with one sample a row. Export it as one of those."
        ) from error
    table = next(f for f in (*TABLE_FORMATS, PLAIN_TABLE) if f.recognises(head))
    return table.name, table.read(head, overrides)
