"""The BIDS `_events.tsv` and `_channels.tsv` beside a recording, which override its own."""

import csv
import io
import re
from itertools import zip_longest
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents
from rolandic.core.io.event_table import MAX_EVENTS_BYTES, event_labels, heading
from rolandic.core.io.from_mne import add_annotations
from rolandic.core.text import read_text

_NONE = ("", "n/a")


def apply_sidecars(path: Path, contents: FileContents, *, with_events: bool) -> None:
    if not (match := re.fullmatch(r"(sub-.+)_i?eeg", path.stem)) or not contents.rate_hz:
        return
    contents.simulated |= "acq-simulated" in match[1].split("_")
    listed = {row.get("name"): row for row in _rows(path, match[1], "channels")}
    if contents.labels and all(label in listed for label in contents.labels):
        rows = [listed[label] for label in contents.labels]
        contents.types = [row.get("type", "") for row in rows]
        contents.bad_columns |= {i for i, row in enumerate(rows) if row.get("status") == "bad"}
    if with_events and (rows := _rows(path, match[1], "events")):
        _add_events(contents, rows, f"{match[1]}_events.tsv", contents.rate_hz)


def _add_events(
    contents: FileContents, rows: list[dict[str, str]], file: str, rate_hz: float
) -> None:
    if "onset" not in rows[0]:
        raise InputError(
            f'{file} has no column "onset". Put the names of the columns on its first line, and '
            "tabs between them."
        )
    names = [name for name in rows[0] if name not in ("", "onset", "duration", "sample")]
    labels, warnings = event_labels({name: [row[name] for row in rows] for name in names}, file)
    events = []
    for row, label in zip(rows, labels, strict=False):
        given = {column: text for column, text in row.items() if text not in _NONE}
        if "onset" in given and label:
            try:
                events.append((float(given["onset"]), float(given.get("duration", 0)), label))
            except ValueError as error:
                raise InputError(
                    f'The event "{label}" in {file} has a time that is no number. '
                    "Correct or delete it."
                ) from error
    if not any(labels):
        warnings.append(f'{file} labels no event, so it is not used. Add a column "trial_type".')
    elif untimed := sum(map(bool, labels)) - len(events):
        warnings.append(f"Events left out of {file} because they have no onset: {untimed}.")
    contents.warnings += warnings
    if events:
        contents.markers = []
        add_annotations(contents, events, rate_hz)


def _rows(path: Path, entities: str, suffix: str) -> list[dict[str, str]]:
    sidecar = path.with_name(f"{entities}_{suffix}.tsv")
    if not sidecar.is_file():
        return []
    text = read_text(sidecar, max_bytes=MAX_EVENTS_BYTES, what="BIDS table")
    try:
        names, *rows = [
            [cell.strip() for cell in row]
            for row in csv.reader(io.StringIO(text), delimiter="\t")
            if "".join(row).strip()
        ] or [[]]
    except csv.Error as error:
        raise InputError(f"Cannot read {sidecar}: {error}. Correct it, or move it away.") from error
    return [dict(zip_longest(map(heading, names), row, fillvalue="")) for row in rows]
