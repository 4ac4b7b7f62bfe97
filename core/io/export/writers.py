"""The formats that a recording is exported to, and writing those that are one file."""

from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path

from rolandic.core.errors import InputError
from rolandic.core.io.export.edf import write_edf
from rolandic.core.io.export.raw import lazy_raw
from rolandic.core.io.from_mne import Raw
from rolandic.core.io.recording import Recording

_NEEDS = {"bids": ("mne_bids", "pybv"), "edf": ("edfio",), "fif": ()}


def check_format(to: str) -> None:
    if to not in _NEEDS:
        raise InputError(f'Rolandic cannot export to "{to}". Choose {", ".join(_NEEDS)}.')
    if not all(find_spec(module) for module in _NEEDS[to]):
        raise InputError(
            f"Export to {to.upper()} needs Rolandic's export extra. "
            'In its folder, run: pip install ".[export]"'
        )


def write_file(raw: Raw, to: str, path: Path, started: datetime | None) -> list[str]:
    """Write `edf` or `fif`, and return warnings. A FIF of over 2 GB goes on in files beside it."""
    if to == "edf":
        return write_edf(raw, path, started)
    raw.save(path, fmt="double", verbose="ERROR")
    return []


def _printable(label: str) -> str:
    """Control characters part the fields of EDF's annotations and of a BIDS table."""
    return "".join(c if c.isprintable() else " " for c in label)


def exportable(recording: Recording, started: datetime | None) -> Raw:
    """Return a `Raw` with the time that it started, and with labels that any format can hold."""
    raw = lazy_raw(recording)
    raw.annotations.rename({text: _printable(text) for text in set(raw.annotations.description)})
    return raw.set_meas_date(started and started.astimezone(UTC))
