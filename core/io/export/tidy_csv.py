"""Tables for R, pandas and spreadsheets, in which a label can never become a formula."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence

from rolandic.core.wording import printable


def tidy_csv(rows: Iterable[Mapping[str, object]], first: Sequence[str] = ()) -> bytes:
    """Return a CSV file in UTF-8 with a column for every key. None and NaN are left empty."""
    rows = list(rows)
    columns = list(dict.fromkeys(key for row in (first, *rows) for key in row))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(as_cell, columns))
    writer.writerows([as_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue().encode(errors="replace")


def as_cell(value: object) -> str:
    """Return `value` as text, behind an apostrophe if a spreadsheet would otherwise run it."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = printable(str(value))
    try:
        is_number = math.isfinite(float(text))
    except ValueError:
        is_number = False
    could_run = text.lstrip(" \u200c\u200d").startswith(("=", "+", "-", "@"))
    return f"'{text}" if could_run and not is_number else text
