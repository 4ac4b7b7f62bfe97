"""The `.easy` table of Neuroelectrics' Enobio and StarStim, and the `.info` beside it."""

import re
from pathlib import Path

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.format import FileFormat, TableFormat
from rolandic.core.io.table_body import apply_times, read_body
from rolandic.core.io.table_head import TableHead, read_head
from rolandic.core.io.table_labels import add_labels, added_labels
from rolandic.core.signal.describe import uv_per_unit
from rolandic.core.signal.rates import resolve_rate
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.text import read_text, reading

MAX_INFO_BYTES = 1 << 20

_NAME = "Neuroelectrics"
_DEVICE_CHANNELS = (8, 20, 32)
_ACCELERATION = ["Accel X", "Accel Y", "Accel Z"]
_SENSORS = {0: [], 1: ["Aux"], 3: _ACCELERATION, 4: [*_ACCELERATION, "Aux"]}
"""What lies between the EEG and the marker, by the count of its columns."""
_CHANNEL = re.compile(r"^[ \t]*Channel (\d{1,4})[ \t]*:(?:\s*Position[ \t]*:)?(.*)", re.I | re.M)


def is_easy(head: TableHead) -> bool:
    """It has no heading, and ends in Unix milliseconds. A user's table may too, but has no info."""
    if any(head.names) or len(head.names) < 3:
        return False
    has_info = bool(_time_column(head)) and _info_path(head.path).is_file()
    return head.path.suffix.lower() == ".easy" or has_info


def _time_column(head: TableHead) -> int | None:
    """It is the last, but for any that the file's owner has added."""
    for column in reversed(range(len(head.names))):
        times = head.first_numbers(column)
        if sum(1e12 < time < 4e12 for time in times) > len(times) / 2:
            return column
    return None


def read_easy(head: TableHead, overrides: StreamOverrides) -> FileContents:
    path, info = _info_path(head.path), ""
    if path.is_file():
        info = read_text(path, max_bytes=MAX_INFO_BYTES, what="Neuroelectrics info file")
    # A StarStim lists its channels again, under the settings of the stimulation.
    names = {int(number): name.strip() for number, name in reversed(_CHANNEL.findall(info))}
    n_values = _time_column(head) or len(head.names) - 1
    n_eeg = _eeg_count(head, n_values, info, max(names, default=0), overrides)
    classes = added_labels(head, range(n_values + 1, len(head.names)))
    body = read_body(head, range(n_values), n_values, classes)
    assert body.times is not None
    labels = [names.get(number) or f"Ch{number}" for number in range(1, n_eeg + 1)]
    contents = body.contents([*labels, *_SENSORS[n_values - 1 - n_eeg], "Marker"])
    unit = _setting(info, "EEG units")
    contents.fixed_unit = unit if unit.isalpha() and uv_per_unit(unit) else "nV"
    contents.rate_hz = _count(info, "EEG sampling rate") or None
    if not np.ptp(body.times) and len(body.times) > 1:
        contents.warnings.append("Every row has the same time, so lost samples cannot be found.")
    apply_times(head.path, contents, body.times, "ms", overrides)
    rate_hz = resolve_rate(head.path.name, contents.rate_hz, overrides)
    add_labels(contents, body, head.names, contents.rate_hz or rate_hz)
    if not info:
        contents.warnings.append(
            f"{path.name} is not beside it, so its first {n_eeg} columns are taken for EEG in nV."
        )
    return contents


def read_info(path: Path, overrides: StreamOverrides) -> FileContents:
    with reading(samples := path.with_suffix(".easy"), "recording"):
        return read_easy(read_head(samples), overrides)


def _info_path(path: Path) -> Path:
    return upper if (upper := path.with_suffix(".INFO")).is_file() else path.with_suffix(".info")


def _setting(info: str, name: str) -> str:
    match = re.search(rf"^[ \t]*{name}[ \t]*:[ \t]*(\S+)", info, re.I | re.M)
    return match[1] if match else ""


def _count(info: str, name: str) -> int:
    match = re.match(r"\d{1,6}", _setting(info, name))
    return int(match[0]) if match else 0


def _eeg_count(
    head: TableHead, n_values: int, info: str, n_named: int, overrides: StreamOverrides
) -> int:
    """Return the first count of channels that leaves a possible number of other columns."""
    stated = [_count(info, "Number of EEG channels"), _count(info, "Total number of channels")]
    counts = [n for n in (*stated, n_named) if n] or [
        *_DEVICE_CHANNELS,
        len(overrides.montage or ()),
    ]
    fitting = [n for n in counts if n and n_values - 1 - n in _SENSORS]
    if not fitting:
        raise InputError(
            f"{head.path} has {len(head.names)} columns, which do not fit {counts[0]} channels of "
            f"EEG. Put its own {_info_path(head.path).name} beside it."
        )
    # A StarStim keeps a column for each channel that stimulates.
    return max(fitting) if max(fitting) in _DEVICE_CHANNELS and info else fitting[0]


EASY = TableFormat(_NAME, is_easy, read_easy, (".easy",))
INFO = FileFormat(_NAME, (), rb"(\xef\xbb\xbf)?\s*Step Details", read_info)
