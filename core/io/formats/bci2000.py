"""BCI2000 `.dat` files, with their gains, offsets and states."""

import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents
from rolandic.core.io.formats.format import FileFormat
from rolandic.core.io.marker_channels import code_changes, held_markers
from rolandic.core.io.truncation import RecordLayout
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.channels import MAX_CHANNELS
from rolandic.core.signal.describe import check_channel_count, uv_per_unit
from rolandic.core.signal.rates import resolve_rate
from rolandic.core.signal.stream import ChannelKind, StreamOverrides
from rolandic.core.text import reading

MAX_HEADER_BYTES = 1 << 24

_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_CUE_STATES = ("StimulusCode", "TargetCode")
"""The first of these that is ever set gives the markers."""
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(.*)")
_STATE = re.compile(r"^[ \t]*(\w+) (\d{1,2}) \S+ (\d{1,9}) ([0-7])\s*$", re.M)
_MAX_STATE_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 22


@dataclass(frozen=True)
class _State:
    """A field of the state vector, which is packed from the lowest bit and may cross bytes."""

    name: str
    n_bits: int
    first_bit: int

    def values(self, vectors: np.ndarray) -> FloatArray:
        first, shift = divmod(self.first_bit, 8)
        word = np.zeros((len(vectors), 8), np.uint8)
        spanned = vectors[:, first : first + 8]
        word[:, : spanned.shape[1]] = spanned
        return np.asarray(word.view("<u8")[:, 0] >> shift & (1 << self.n_bits) - 1, np.float64)


def read_bci2000(path: Path, overrides: StreamOverrides) -> FileContents:
    try:
        return _read(path, overrides)
    except ValueError as error:
        raise InputError(
            f"Cannot read {path} as a BCI2000 file: {error}. Use another copy."
        ) from error


def _read(path: Path, overrides: StreamOverrides) -> FileContents:
    header_bytes, row, header = _header(path)
    n_channels = row["signal"].shape[0]
    offsets = np.array([_number(text)[0] for text in _list(header, "SourceChOffset", n_channels)])
    gains_uv = np.array([_gain_uv(text) for text in _list(header, "SourceChGain", n_channels)])
    rate_hz = _rate_hz(header)
    states = _states(header, row["states"].shape[0])
    true_hz = resolve_rate(path.name, rate_hz, overrides)
    layout = RecordLayout(path, header_bytes, row.itemsize, row["signal"].base.itemsize)
    n_samples, truncation = layout.intact(true_hz)

    def read_rows(start: int, stop: int) -> np.ndarray:
        with reading(path, "recording"):
            return np.fromfile(path, row, stop - start, offset=header_bytes + start * row.itemsize)

    def read_values(start: int, stop: int) -> FloatArray:
        rows = read_rows(start, stop)
        columns = [state.values(rows["states"]) for state in states[: MAX_CHANNELS - n_channels]]
        return np.column_stack([(rows["signal"] - offsets) * gains_uv, *columns])

    names = [*_parameter(header, "ChannelNames", is_list=True), *[""] * n_channels][:n_channels]
    labels = [*names, *(state.name for state in states)][:MAX_CHANNELS]
    contents = FileContents(
        rate_hz,
        n_samples,
        len(labels),
        read_values,
        labels=labels,
        units=["uV"] * len(labels),
        fixed_kinds=dict.fromkeys(labels[n_channels:], ChannelKind.MISC),
        truncation=truncation,
    )
    step = _BLOCK_BYTES // row.itemsize
    for state in (s for name in _CUE_STATES for s in states if s.name == name):
        rows = (read_rows(i, min(i + step, n_samples)) for i in range(0, n_samples, step))
        codes = (state.values(block["states"]) for block in rows)
        changes = code_changes(state.name, codes, n_samples / true_hz) or []
        contents.markers = held_markers(changes, n_samples, rate_hz or true_hz, shortest_s=0.0)
        if contents.markers:
            break
    return contents


def _header(path: Path) -> tuple[int, np.dtype[np.void], str]:
    """Return the header's size, the layout of one sample, and the header's text."""
    with path.open("rb") as file:
        first_line = file.readline(256).decode("latin-1").lower()
        fields = dict(re.findall(r"(\w+)=\s*(\S+)", first_line))
        fields.setdefault("statevectorlen", fields.get("statevectorlength", ""))
        sizes = [fields.get(key, "") for key in ("headerlen", "sourcech", "statevectorlen")]
        dtype = _FORMATS.get(fields.get("dataformat", "int16"))
        if not dtype or not all(size.isdecimal() for size in sizes):
            raise ValueError("its first line does not give its layout")
        header_bytes, n_channels, state_bytes = map(int, sizes)
        check_channel_count(path.name, n_channels)
        if header_bytes > MAX_HEADER_BYTES or state_bytes > _MAX_STATE_BYTES:
            raise ValueError(
                f"it claims a header of over {MAX_HEADER_BYTES >> 20} MiB or states of over "
                f"{_MAX_STATE_BYTES >> 10} KiB a sample"
            )
        file.seek(0)
        header, following = file.read(header_bytes), file.read(256)
    goes_on = re.match(rb"[!-~]+ \w+ \w+= ", following)
    if len(header) < header_bytes or goes_on or not header.rstrip(b" \0").endswith(b"\n"):
        raise ValueError("its header does not end where it claims to")
    row = np.dtype([("signal", dtype, (n_channels,)), ("states", "u1", (state_bytes,))])
    return header_bytes, row, header.decode("latin-1")


def _states(header: str, state_bytes: int) -> list[_State]:
    section = re.split(r"\[\s*Parameter Definition", header, maxsplit=1)[0]
    states = [
        _State(name, int(bits), 8 * int(byte) + int(bit))
        for name, bits, byte, bit in _STATE.findall(section)
        if not name.startswith("__")  # Padding.
    ]
    if any(state.first_bit + state.n_bits > 8 * state_bytes for state in states):
        raise ValueError("a state lies outside the state vector")
    return [state for state in states if 0 < state.n_bits <= 53]  # What a float holds exactly.


def _parameter(header: str, name: str, *, is_list: bool = False) -> list[str]:
    """Return a parameter's values. A list begins with its length, or with labels in braces."""
    line = re.search(rf"^\S+ \S+ {name}=(.*)", header, re.M)
    words = line[1].split(" //")[0].replace("{", " { ").replace("}", " } ").split() if line else []
    if is_list and words:
        first = words.index("}") + 1 if words[0] == "{" else 1
        words = words[first : first + (first - 2 if words[0] == "{" else int(words[0]))]
    return ["" if word == "%" else unquote(word, "latin-1") for word in words]


def _list(header: str, name: str, n_channels: int) -> list[str]:
    values = _parameter(header, name, is_list=True)
    if len(values) < n_channels:
        raise ValueError(f"{name} has {len(values)} values for {n_channels} channels")
    return values[:n_channels]


def _number(text: str) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(text)
    if not match or not np.isfinite(float(match[1])):
        raise ValueError(f'"{text[:40]}" stands where a number should')
    return float(match[1]), match[2]


def _gain_uv(text: str) -> float:
    number, unit = _number(text)
    return number * (uv_per_unit(unit) or 1.0)  # Other units belong to other kinds of sensor.


def _rate_hz(header: str) -> float | None:
    if not (words := _parameter(header, "SamplingRate")):
        return None
    number, unit = _number(words[0])
    return number * (1000 if unit == "kHz" else 1)


BCI2000 = FileFormat("BCI2000", (".dat",), rb"(BCI2000V|HeaderLen)=", read_bci2000)
