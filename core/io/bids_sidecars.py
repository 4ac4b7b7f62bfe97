"""The BIDS `_events.tsv` and `_channels.tsv` beside a recording, which override its own."""

import csv
import io
import re
from collections import Counter, defaultdict
from itertools import zip_longest
from pathlib import Path

from rolandic.core.decoding.classes import known_class
from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents
from rolandic.core.io.from_mne import add_annotations
from rolandic.core.signal.markers import marker_label
from rolandic.core.text import read_text

MAX_SIDECAR_BYTES = 1 << 25

_NONE = ("", "n/a")
_MOST_VALUES = 32


def apply_sidecars(path: Path, contents: FileContents) -> None:
    if not (match := re.fullmatch(r"(sub-.+)_i?eeg", path.stem)) or not contents.rate_hz:
        return
    contents.simulated |= "acq-simulated" in match[1].split("_")
    listed = {row.get("name"): row for row in _rows(path, match[1], "channels")}
    if contents.labels and all(label in listed for label in contents.labels):
        rows = [listed[label] for label in contents.labels]
        contents.types = [row.get("type", "") for row in rows]
        contents.bad_columns |= {i for i, row in enumerate(rows) if row.get("status") == "bad"}
    events = []
    rows = _rows(path, match[1], "events")
    for row, label in zip(rows, _labels(rows), strict=True):
        given = {column: text for column, text in row.items() if text not in _NONE}
        if "onset" not in row:
            raise InputError(
                f'{match[1]}_events.tsv has no column "onset". Put the names of the columns on its '
                "first line, and tabs between them."
            )
        if "onset" in given and label:
            try:
                events.append((float(given["onset"]), float(given.get("duration", 0)), label))
            except ValueError as error:
                raise InputError(
                    f'The event "{label}" in {match[1]}_events.tsv has a time that is no number. '
                    "Correct or delete it."
                ) from error
    if events:
        contents.markers = []
        add_annotations(contents, events, contents.rate_hz)


def _labels(rows: list[dict[str, str]]) -> list[str]:
    """Name each event by its `trial_type`, and by a further column that tells its rows apart.

    That is `value`, as in `left/2`, or any column that names the classes if these two do not.
    """

    def cells(column: str) -> list[str]:
        texts = (row.get(column, "") for row in rows)
        return ["" if text in _NONE else marker_label(text) for text in texts]

    def names_classes(texts: list[str]) -> bool:
        return len({known_class(text) for text in set(texts)} - {None, "rest"}) > 1

    values = cells("value")
    types = [kind or value for kind, value in zip(cells("trial_type"), values, strict=True)]
    if not (names_classes(types) or names_classes(values)):
        values = next(filter(names_classes, map(cells, rows[0] if rows else ())), values)
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for kind, value in zip(types, values, strict=True):
        counts[kind].update([value] if value else [])
    # Values that seldom come twice number the trials, or measure something.
    split = {
        kind
        for kind, found in counts.items()
        if 1 < len(found) <= min(_MOST_VALUES, found.total() / 2)
    }
    return [
        f"{kind}/{value}" if kind and value and kind in split else kind or value
        for kind, value in zip(types, values, strict=True)
    ]


def _rows(path: Path, entities: str, suffix: str) -> list[dict[str, str]]:
    sidecar = path.with_name(f"{entities}_{suffix}.tsv")
    if not sidecar.is_file():
        return []
    text = read_text(sidecar, max_bytes=MAX_SIDECAR_BYTES, what="BIDS table")
    try:
        names, *rows = [
            [cell.strip() for cell in row]
            for row in csv.reader(io.StringIO(text), delimiter="\t")
            if "".join(row).strip()
        ] or [[]]
    except csv.Error as error:
        raise InputError(f"Cannot read {sidecar}: {error}. Correct it, or move it away.") from error
    return [dict(zip_longest(map(str.lower, names), row, fillvalue="")) for row in rows]
