"""Finding recordings in folders, grouping them by subject, and opening one by its content."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, reduce
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.io.arrays.class_folders import (
    has_class_folders,
    in_recorded_order,
    join_files,
    label_by_folder,
    refuse_mixed_units,
)
from rolandic.core.io.bids_sidecars import apply_sidecars
from rolandic.core.io.contents import FileContents, TrialRows, build_recording
from rolandic.core.io.event_files import apply_events, events_beside, without_their_events
from rolandic.core.io.formats.format import FileFormat, TableFormat
from rolandic.core.io.formats.plain_table import PLAIN_TABLE
from rolandic.core.io.formats.registry import FILE_FORMATS, TABLE_FORMATS
from rolandic.core.io.formats.row_table import read_row_table
from rolandic.core.io.marks import is_marks_file, with_marks
from rolandic.core.io.recording import Recording
from rolandic.core.io.table_head import NotATableError, WideTableError, read_head
from rolandic.core.signal.rates import resolve_rate
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.text import reading


def open_recording(
    path: Path, overrides: StreamOverrides | None = None, *, marked: bool = True
) -> Recording:
    """Open a file of any format, or a folder for each class, with its marks if `marked`.

    `overrides` supplies what it lacks, and wins over what it says.
    """
    path, overrides = Path(path), overrides or StreamOverrides()
    if os.path.isdir(path):  # noqa: PTH112 (it raises nothing, so that `reading` can explain)
        folder = path.resolve() if path.name in ("", "..") else path
        return _open_folder(folder, overrides, marked=marked)
    recording = _open_file(path, overrides)
    return with_marks(recording) if marked else recording


def _open_file(path: Path, overrides: StreamOverrides) -> Recording:
    with reading(path, "recording"):
        name, contents = _read(path, overrides)
        if isinstance(contents, Recording):
            if overrides.events:
                raise InputError(
                    f"{path.name} is one of Rolandic's runs, whose cues are part of its record. "
                    "Leave out `events=`, or export the run and give it for that file."
                )
            return replace(contents, overrides=overrides)
        apply_sidecars(path, contents, with_events=not overrides.events)
        if overrides.events:
            apply_events(
                contents, overrides.events, resolve_rate(path.name, contents.rate_hz, overrides)
            )
        recording = build_recording(path, name, contents, overrides)
        is_labelled = recording.markers or overrides.events
        return recording if is_labelled else _labelled_from_outside(recording, contents)


def _labelled_from_outside(recording: Recording, contents: FileContents) -> Recording:
    """Give a file that has no markers those of the file beside it, or the class of its folder."""
    path, folder = recording.path, recording.path.absolute().parent
    if beside := events_beside(path):
        try:
            apply_events(contents, beside, recording.info.rate_hz)
        except InputError as error:
            unused = f"{beside.name} lies beside it, but is not used. {error}"
            return replace(recording, warnings=(*recording.warnings, unused))
        contents.warnings.insert(
            0, f"The markers are those of {beside.name}, which lies beside it."
        )
    elif has_class_folders(folder.parent):
        contents.trials = contents.trials or [TrialRows(0, 0)]
        label_by_folder(contents, recording, [folder.name] * len(contents.trials))
    else:
        return recording
    return build_recording(path, recording.format, contents, recording.overrides)


def _open_folder(folder: Path, overrides: StreamOverrides, *, marked: bool) -> Recording:
    """Open the folders within as one class each, or else the folder itself as one."""
    files = without_their_events(_files_in(folder))
    inner = [file for file in files if file.parent != folder]
    if any(file.parent.parent != folder for file in inner) or not (files := inner or files):
        raise InputError(
            f"{folder} does not hold a folder for each class, with a file for each trial. "
            "Give one that does, or the recordings themselves."
        )
    if len(files) == 1:
        only = open_recording(files[0], overrides, marked=marked)
        return with_marks(only, (folder, range(only.n_samples))) if marked else only
    if overrides.events:
        raise InputError(f"The folders of {folder} give its classes. Leave out `events=`.")
    formats, parts = set(), list[tuple[Path, range]]()

    def read(file: Path) -> FileContents:
        with reading(file, "recording"):
            name, contents = _read(file, overrides)
        if isinstance(contents, Recording):
            raise InputError(f"{folder} holds runs, and not trials. Give the files themselves.")
        formats.add(name)
        first = parts[-1][1].stop if parts else 0
        parts.append((file, range(first, first + contents.n_samples)))
        return contents

    contents, classes = join_files(folder, in_recorded_order(files), read, overrides)
    name = f"folder of {' and '.join(sorted(formats))} files"
    unlabelled = build_recording(folder, name, replace(contents, trials=[]), overrides)
    refuse_mixed_units(contents, unlabelled)
    label_by_folder(contents, unlabelled, classes)
    recording = build_recording(folder, name, contents, overrides)
    return with_marks(reduce(with_marks, parts, recording)) if marked else recording


def _read(path: Path, overrides: StreamOverrides) -> tuple[str, FileContents | Recording]:
    """Return the name of the file's format, and what its reader found."""
    if is_marks_file(path):
        raise InputError(f"{path} holds the marks of a recording. Give the recording itself.")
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
        table = next(f for f in (*TABLE_FORMATS, PLAIN_TABLE) if f.recognises(head))
        return table.name, table.read(head, overrides)
    except WideTableError:
        return PLAIN_TABLE.name, read_row_table(path, overrides)
    except NotATableError as error:
        raise InputError(
            f"{error} Rolandic reads {', '.join(f.name for f in FILE_FORMATS)}, and text tables. "
            "Export it as one of those."
        ) from error


_BIDS_NOT_RAW = {"derivatives", "sourcedata"}
_FEWEST_ROWS = 150
"""A shorter table is a list of events or of subjects."""
_NAMES = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?:^|_)(sub-[a-z0-9]+)",  # BIDS.
        r"^(S\d+)R\d+",  # PhysioNet's S001R04.
        r"^(.+?)[_-]?S\d{3}R\d{2}",  # BCI2000: a name, then the session and the run.
        r"^([AB]\d\d)(?:\d\d)?[TE]\b",  # The Graz sets of the BCI competitions.
        r"(?:^|[\W_])((?:subject|subj|sub|participant)[ _-]?\d+)",
        r"^([SP]\d+)",
    )
)
_SESSION = re.compile(r"\d{4}-\d\d-\d\d.*|(ses|session|day)[ _-]?\w{1,8}|i?eeg", re.IGNORECASE)


def find_recordings(paths: Iterable[Path]) -> list[Path]:
    """Return each file once, in the order given, with the recordings under each folder."""
    files: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the name.")
        for file in _recordings_in(path) if path.is_dir() else [path]:
            files.setdefault(file.resolve(), file)
    return _without_sidecars(list(files.values()))


def as_recordings(paths: Sequence[Path]) -> list[Path]:
    """Return what a list such as `*.csv` or `*/*` means: no file of events, and no loose trials."""
    files = _without_sidecars(paths)
    if len(files) > 1 and all(map(os.path.exists, files)):
        found = {file.resolve() for file in find_recordings(files)}
        folder = min(found).parent.parent
        trials = without_their_events(_files_in(folder)) if has_class_folders(folder) else []
        if found == {file for file in trials if file.parent != folder}:
            return [folder]
    return files


def group_by_subject(paths: Iterable[Path], pattern: str | None = None) -> dict[str, list[Path]]:
    """Return each subject's recordings, from files and folders.

    `pattern` is a regular expression that finds the subject, as in `found_in`. Without one, a file
    whose name follows no known convention belongs to its folder.
    """
    try:
        expression = None if pattern is None else re.compile(pattern)
    except re.error as error:
        raise InputError(
            f'"{pattern}" is not a regular expression ({error}). Write one like "^(P[0-9]+)_".'
        ) from error
    subjects: dict[str, list[Path]] = {}
    for file in find_recordings(paths):
        subject = _by_convention(file) if expression is None else _by_pattern(file, expression)
        subjects.setdefault(subject, []).append(file)
    return dict(sorted(subjects.items(), key=lambda item: _natural_order(item[0])))


def found_in(file: Path, expression: re.Pattern[str]) -> str | None:
    """Search the name, and then the path. Return the first group, or else all that matches."""
    match = expression.search(file.name) or expression.search(file.as_posix())
    return (match[min(expression.groups, 1)] or "") if match else None


def _without_sidecars(files: Sequence[Path]) -> list[Path]:
    """Marks files that are given alone stay, so that opening one says what it is."""
    return without_their_events([file for file in files if not is_marks_file(file)] or files)


def _recordings_in(folder: Path) -> list[Path]:
    """Return the files, or in their place the folder that has one folder for each class."""
    files, is_one = _files_in(folder), cache(has_class_folders)
    found = [
        file.parent.parent if file.parent != folder and is_one(file.parent.parent) else file
        for file in files
    ]
    return list(dict.fromkeys(found))


def _files_in(folder: Path) -> list[Path]:
    files = [
        file
        for file in sorted(folder.rglob("*"), key=lambda file: _natural_order(file.as_posix()))
        if file.is_file()
        and not any(p.startswith(".") or p in _BIDS_NOT_RAW for p in file.relative_to(folder).parts)
    ]
    headers = {file.with_suffix("") for file in files if file.suffix.lower() == ".vhdr"}
    files = [f for f in files if not (f.suffix.lower() == ".dat" and f.with_suffix("") in headers)]

    def named_as(formats: Iterable[FileFormat | TableFormat]) -> list[Path]:
        suffixes = tuple(suffix for format in formats for suffix in format.suffixes)
        return [file for file in files if file.name.lower().endswith(suffixes)]

    # Beside recordings in a format of their own, text files are notes and lists of events.
    if found := named_as(format for format in FILE_FORMATS if not format.searched_last):
        return found
    tables, last = named_as(TABLE_FORMATS), named_as(FILE_FORMATS)
    if own_tables := [file for file in tables if file.suffix.lower() not in PLAIN_TABLE.suffixes]:
        return own_tables
    if found := tables if not last or any(map(_holds_samples, tables)) else last:
        return found
    raise InputError(f"{folder} holds no recordings. Name the files, or another folder.")


def _holds_samples(file: Path) -> bool:
    try:
        return len(read_head(file).columns[0]) >= _FEWEST_ROWS
    except (InputError, OSError) as error:
        return isinstance(error, WideTableError)


def _by_convention(file: Path) -> str:
    for name in _NAMES:
        if match := name.search(file.name):
            return match[1]
    whole = file.resolve()
    folders = (folder.name for folder in [whole] * whole.is_dir() + [*whole.parents])
    return next(name for name in folders if not _SESSION.fullmatch(name)) or file.stem


def _by_pattern(file: Path, expression: re.Pattern[str]) -> str:
    subject = found_in(file, expression)
    if not subject:
        raise InputError(
            f'"{expression.pattern}" finds no subject in {file}. '
            "Correct the pattern, or leave the file out."
        )
    return subject


def _natural_order(text: str) -> list[str]:
    """Sort run 2 before run 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text.lower())]
