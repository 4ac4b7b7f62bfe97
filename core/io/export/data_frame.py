"""Tables for pandas, which is an optional library."""

from collections.abc import Sequence
from typing import Any

from rolandic.core.errors import InputError

DataFrame = Any
"""`pandas.DataFrame`."""


def data_frame(table: object, columns: Sequence[str] | None = None) -> DataFrame:
    """`table` is a list of rows, or a mapping of columns."""
    try:
        import pandas
    except ImportError as error:
        raise InputError("A data frame needs pandas. Run: pip install pandas") from error
    return pandas.DataFrame(table, columns=columns)
