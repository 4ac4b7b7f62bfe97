"""Export to EDF+ and FIF, and the list of export formats."""

import math
import unicodedata
from collections.abc import Container, Iterator
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.export.raw import lazy_raw
from rolandic.core.io.formats.edf import SIMULATED_SUBFIELD
from rolandic.core.io.from_mne import Raw, is_marked_simulated
from rolandic.core.io.recording import Recording
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.describe import kind_from_words
from rolandic.core.wording import printable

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
    names = _ascii_names(raw.ch_names)
    raw.rename_channels(names, verbose="ERROR").save(path, fmt="double", verbose="ERROR")
    return [f"FIF holds names in ASCII only, so {old} is {new}." for old, new in names.items()]


def _ascii_names(names: list[str]) -> dict[str, str]:
    """Return a distinct new name for each channel that needs one."""
    renamed: dict[str, str] = {}
    for name in (name for name in names if not name.isascii()):
        renamed[name] = _label(name, "", {*names, *renamed.values()})
    return renamed


def exportable(recording: Recording, started: datetime | None) -> Raw:
    """Return a `Raw` with the time that it started, and with labels that any format can hold."""
    raw = lazy_raw(recording)
    # Control characters separate the fields of EDF's annotations and of a BIDS table.
    raw.annotations.rename({text: printable(text) for text in set(raw.annotations.description)})
    return raw.set_meas_date(started and started.astimezone(UTC))


_FIELD_CHARS = 8
_LABEL_CHARS = 16
_LARGEST = 9_999_999
_MOST_RECORDS = 200_000
_COARSE_UV = 0.5
_PASSES = 4
"""edfio holds the whole file twice. A quarter of the channels, as floats, is as large as one."""
_PREFIXES = {"emg": "EMG", "eog": "EOG", "ecg": "ECG", "stim": "STIM", "misc": "MISC"}
_IN_VOLTS = ("eeg", "ecog", "emg", "eog", "ecg")


def write_edf(raw: Raw, path: Path, started: datetime | None) -> list[str]:
    """Write EDF+, each channel over its own range, and return warnings of what was lost.

    EDF+ has no time zone, and asks for the time at the place of the recording.
    """
    from edfio import Edf, EdfAnnotation, EdfSignal, Recording

    rate_hz, warnings = float(raw.info["sfreq"]), []
    if raw.info["bads"]:
        warnings.append("EDF cannot mark channels as bad. FIF and BIDS keep the marks.")
    per_record, record_s = _record(int(raw.n_times), rate_hz)
    padding = -int(raw.n_times) % per_record
    signals: dict[str, EdfSignal] = {}
    for name, kind, values in _channels(raw):
        if not (valid := np.isfinite(values)).all():
            last_valid = np.maximum.accumulate(
                np.where(valid, np.arange(len(values)), valid.argmax())
            )
            values = np.nan_to_num(values[last_valid])
            warnings.append(f"EDF has no missing values; those of {name} repeat the one before.")
        low, high = math.floor(values.min()), math.ceil(values.max())
        if max(-low, high) > _LARGEST:
            warnings.append(f"{name} is left out: its values are too large for EDF. FIF keeps it.")
            continue
        if kind not in _IN_VOLTS and high - low < 1 << 16 and (values == values.round()).all():
            high = low + 0xFFFF  # One step a count keeps codes exact.
        elif kind in _IN_VOLTS and (step_uv := (high - low) / 0xFFFF) > _COARSE_UV:
            warnings.append(f"EDF holds {name} in steps of {step_uv:.2g} µV. FIF keeps it exactly.")
        label = _label(name, kind, signals)
        signals[label] = EdfSignal(
            np.pad(values, (0, padding), mode="edge"),
            per_record / record_s,
            label=label,
            physical_dimension="uV" if kind in _IN_VOLTS else "",
            physical_range=(low, max(high, low + 1)),
        )
    if not signals:
        raise InputError("The signal's values are too large for EDF. Check `unit=`, or use FIF.")
    notes = [
        EdfAnnotation(round(note["onset"], 6), round(note["duration"], 6), note["description"])
        for note in raw.annotations
    ]
    if padding:
        notes.append(EdfAnnotation(raw.n_times / rate_hz, padding / rate_hz, "BAD_ACQ_SKIP"))
    marks = [SIMULATED_SUBFIELD] if is_marked_simulated(raw) else []
    Edf(
        list(signals.values()),
        recording=Recording(startdate=started and started.date(), additional=marks),
        starttime=started and started.time().replace(microsecond=0),
        data_record_duration=record_s,
        annotations=notes,
    ).write(path)
    return warnings


def _channels(raw: Raw) -> Iterator[tuple[str, str, FloatArray]]:
    """Yield each channel's name, type and values, with volts as microvolts."""
    kinds = raw.get_channel_types()
    for group in filter(len, np.array_split(np.arange(len(kinds)), _PASSES)):
        for index, values in zip(group, raw.get_data(picks=group), strict=True):
            kind = kinds[index]
            yield raw.ch_names[index], kind, values * (1e6 if kind in _IN_VOLTS else 1)
        del values  # It is a view that would keep this group while the next is read.


def _record(n_samples: int, rate_hz: float) -> tuple[int, float]:
    """Return a record's samples and seconds: exact in its field, with the least padding."""
    choices = []
    for count in range(max(n_samples // _MOST_RECORDS, 1), math.ceil(rate_hz) + 1):
        seconds = round(count / rate_hz, _FIELD_CHARS - 2)
        error = round(abs(seconds * rate_hz / count - 1), 12)
        if seconds >= 1e-4:
            # A reader divides the two, and 130 / 0.52 is not quite 250.
            choices.append((error, count / seconds != rate_hz, -n_samples % count, -count, seconds))
    *_, count, seconds = min(choices)
    return -count, seconds


def _label(name: str, kind: str, taken: Container[str]) -> str:
    """EDF has no types but the first word of a label."""
    label = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().strip()
    label = label or "Channel"
    if kind in _PREFIXES and kind_from_words(label[:_LABEL_CHARS]) is None:
        label = f"{_PREFIXES[kind]} {label}"
    unique, number = label[:_LABEL_CHARS].strip(), 1
    while unique in taken:
        number += 1
        unique = f"{label[: _LABEL_CHARS - 1 - len(str(number))]}-{number}"
    return unique
