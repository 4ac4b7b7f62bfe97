"""Raw FIF and epochs through MNE, once its chain of tags has been checked."""

import gzip
import io
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.contents import MAX_COMPRESSION, FileContents, check_claimed_size
from rolandic.core.io.formats.format import FileFormat
from rolandic.core.io.from_mne import epochs_contents, mne_guard, raw_contents
from rolandic.core.io.truncation import Truncation
from rolandic.core.signal.describe import check_channel_count
from rolandic.core.signal.stream import StreamOverrides

_HEADER_BYTES = 16
_FILE_ID, _BLOCK_START, _BLOCK_END = 100, 104, 105
_RAW, _AVERAGE, _EPOCHS = 102, 104, 373


class _Cut(NamedTuple):
    intact_bytes: int
    """Where the last whole tag ends."""
    in_header: bool
    """Zeros may begin within the header of the next tag."""


def read_fif(path: Path, overrides: StreamOverrides) -> FileContents:
    from mne.io import read_raw_fif

    with mne_guard(path, "FIF"):
        cut, options = _find_cut(path), {"allow_maxshield": "yes", "on_split_missing": "raise"}
        if (blocks := _first_blocks(path)) & {_EPOCHS, _AVERAGE} and _RAW not in blocks:
            return _read_epochs(path, blocks, is_cut=cut is not None)
        if cut and cut.in_header and not _is_compressed(path):  # MNE fails on such a tag.
            with path.open("rb") as file:
                raw = read_raw_fif(io.BytesIO(file.read(cut.intact_bytes)), preload=True, **options)
        else:
            raw = read_raw_fif(path, **options)
        check_channel_count(path.name, len(raw.ch_names))
        if _is_compressed(path):  # Otherwise every read would unpack the file from its start.
            check_claimed_size(len(raw.ch_names) * int(raw.n_times), path.stat().st_size)
            raw.load_data()
        contents = raw_contents(raw, path, "FIF")
        if len(raw.filenames) > 1:
            cut = _find_cut(Path(raw.filenames[-1]))
        if cut:
            last_part = raw._raw_extras[-1]
            buffers = zip(last_part["ent"], np.diff(last_part["bounds"]), strict=True)
            lost = sum(int(n) for tag, n in buffers if tag and tag.pos >= cut.intact_bytes)
            contents.truncate(contents.n_samples - lost, Truncation.CUT)
    return contents


def _first_blocks(path: Path) -> set[int]:
    """Return the kinds of the blocks, up to the first that holds samples."""
    blocks: set[int] = set()
    with gzip.open(path) if _is_compressed(path) else path.open("rb") as file:
        while len(header := file.read(_HEADER_BYTES + 4)) == _HEADER_BYTES + 4:
            kind, _, size, following, block = struct.unpack(">5i", header)
            blocks |= {block} if kind == _BLOCK_START else set()
            if following or not kind or size < 0 or blocks & {_RAW, _EPOCHS, _AVERAGE}:
                break
            file.seek(size - 4, io.SEEK_CUR)
    return blocks


def _read_epochs(path: Path, blocks: set[int], *, is_cut: bool) -> FileContents:
    from mne import read_epochs

    if _EPOCHS not in blocks:
        raise InputError(f"{path} holds averages, and no trials. Open the epochs or the raw file.")
    if is_cut:  # MNE would take zeros for the samples that are missing.
        raise InputError(
            f"{path} is cut off, as by a power cut or an unfinished copy, and epochs can be read "
            "only whole. Copy it again, or save the epochs again from the raw recording."
        )
    epochs = read_epochs(path, proj=False, preload=False)
    check_channel_count(path.name, len(epochs.ch_names))
    n_values = len(epochs.events) * len(epochs.ch_names) * len(epochs.times)
    check_claimed_size(n_values, path.stat().st_size)
    return epochs_contents(epochs)


def _is_compressed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def _find_cut(path: Path) -> _Cut | None:
    """Follow the tags to the end. Refuse those that run in a circle or swell without limit."""
    most_bytes = path.stat().st_size * MAX_COMPRESSION
    with gzip.open(path) if _is_compressed(path) else path.open("rb") as file:
        file.seek(most_bytes)
        if file.read(1):
            raise InputError(
                f"{path} unpacks to over {MAX_COMPRESSION} times its size, which is the limit. "
                "If it is a recording, unpack it and open that."
            )
        seen, open_blocks = {file.seek(0)}, 0
        cut = _Cut(0, in_header=False)
        while len(header := file.read(_HEADER_BYTES)) == _HEADER_BYTES and any(header):
            kind, _, size, following = struct.unpack(">4i", header)
            if len(seen) == 1 and kind != _FILE_ID:
                raise InputError(f"{path} is compressed. Unpack it, and open what it holds.")
            if following < 0:
                return None
            start, end = file.tell() - _HEADER_BYTES, file.tell() + size
            if (following or end) in seen or size < 0 or max(following, end) > most_bytes:
                raise ValueError("a tag lies about its size")
            open_blocks += (kind == _BLOCK_START) - (kind == _BLOCK_END)
            first, last = file.read(1), b""
            if size > 1:
                file.seek(end - 1)
                last = file.read(1)
            # If no tag follows this one, zeros at its end may not be its own.
            cut = _Cut(end if any(last) else start, in_header=not any(first + last))
            seen.add(file.seek(following or end))
    return cut if open_blocks else None


FIF = FileFormat("FIF", (".fif", ".fif.gz"), rb"\0\0\0\x64\0\0\0\x1f|\x1f\x8b", read_fif)
