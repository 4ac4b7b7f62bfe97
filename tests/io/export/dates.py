"""Looking for today's date in every byte of an export."""

import re
import time
from datetime import date

import numpy as np

_SPELLINGS = "%Y-%m-%d", "%Y%m%d", "%d.%m.%y", "%d-%b-%Y", "%Y_%m_%d"
_NUMBERS = "<f8", ">f8", "<i4", ">i4"


def dates_in(folder):
    """Yield the files that hold it as text, or that hold the last ten minutes as Unix time."""
    now, spelt = time.time(), [date.today().strftime(one).lower().encode() for one in _SPELLINGS]
    for file in (file for file in folder.rglob("*") if file.is_file()):
        content = file.read_bytes()
        text = (str(file.relative_to(folder)).encode() + content).lower()
        times = [np.array([int(digits) for digits in re.findall(rb"\d{10}", content)])]
        # Samples are checked by reading them back. As raw bytes, some would match by chance.
        for kind in _NUMBERS if file.suffix == ".fif" else ():
            head, size = content[:2048], np.dtype(kind).itemsize
            times += [np.frombuffer(head, kind, 2040 // size, start) for start in range(size)]
        with np.errstate(invalid="ignore"):
            is_now = any(((now - 600 < one) & (one <= now)).any() for one in times)
        if is_now or any(spelling in text for spelling in spelt):
            yield file


def assert_undated(folder):
    assert not list(dates_in(folder))
