"""A feature table as named arrays, or as a file in the format that its suffix names."""

import csv
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from shutil import copyfileobj
from tempfile import TemporaryFile
from typing import Any
from zipfile import ZipFile

import numpy as np
from numpy.lib.format import write_array_header_1_0
from numpy.typing import NDArray

from rolandic.core.analysis.feature_table import FeatureTable
from rolandic.core.errors import InputError
from rolandic.core.files import staged
from rolandic.core.io.export.tidy_csv import as_cell
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.feature import PairFeature
from rolandic.core.signal.hops import HOPS_PER_S

Writer = Callable[[FeatureTable, Path], tuple[int, ...]]
"""Writes a new file, and returns the shape of the values, which begins with hops."""

_MOST_VALUES = 1 << 28


def feature_arrays(table: FeatureTable) -> dict[str, NDArray[Any]]:
    ends, values = zip(*_hops(table), strict=True)
    return {"values": np.array(values), **_axes(table, list(ends))}


def feature_writer(path: Path) -> Writer:
    if path.suffix.lower() not in _WRITERS:
        raise InputError(
            f"The name {path.name} does not say which format to write. End it with one of "
            f"{', '.join(_WRITERS)}."
        )
    return _WRITERS[path.suffix.lower()]


def _hops(table: FeatureTable) -> Iterator[tuple[int, FloatArray]]:
    recording, n_values, hop = table.recording, len(table.feature.names()), None
    if recording.duration_s * HOPS_PER_S * n_values > _MOST_VALUES:
        raise InputError(
            f"{n_values} values a hop over {recording.duration_s:.0f} s would take "
            "more than 2 GB. Choose fewer with `channels=`."
        )
    for hop in table.hops():
        yield hop
    if hop is None:
        raise InputError(
            f"{recording.path.name} has no {table.feature.window_s:g} s of unbroken "
            "signal, which is one window. Use a longer recording."
        )


def _axes(table: FeatureTable, ends: list[int]) -> dict[str, NDArray[Any]]:
    feature = table.feature
    paired = isinstance(feature, PairFeature)
    rows = feature.pair_labels if isinstance(feature, PairFeature) else feature.signals
    return {
        "end_sample": np.array(ends),
        "time_s": np.array(ends) / table.recording.info.rate_hz,
        "names": np.array(feature.names()),
        "freqs": np.array(feature.freqs_hz),
        "pairs" if paired else "channels": np.array(rows),
    }


def _write_npz(table: FeatureTable, path: Path) -> tuple[int, ...]:
    # An array's header gives its length, so the values wait in a file until that is known.
    with staged(path) as draft, TemporaryFile(dir=draft.parent) as spool:
        ends = []
        for end, values in _hops(table):
            ends.append(end)
            spool.write(values.tobytes())
        spool.seek(0)
        shape = (len(ends), *values.shape)
        with draft.open("wb") as file:
            np.savez(file, allow_pickle=False, **_axes(table, ends))
        with ZipFile(draft, "a") as npz, npz.open("values.npy", "w", force_zip64=True) as npy:
            header = {"descr": values.dtype.str, "fortran_order": False, "shape": shape}
            write_array_header_1_0(npy, header)
            copyfileobj(spool, npy)
    return shape


def _write_npy(table: FeatureTable, path: Path) -> tuple[int, ...]:
    values = feature_arrays(table)["values"]
    with staged(path) as draft, draft.open("wb") as file:
        np.save(file, values)
    return values.shape


def _write_mat(table: FeatureTable, path: Path) -> tuple[int, ...]:
    from scipy.io import savemat

    arrays = feature_arrays(table)
    cells = {name: one.astype(object) for name, one in arrays.items() if one.dtype.kind == "U"}
    with staged(path) as draft, draft.open("wb") as file:
        savemat(file, arrays | cells, oned_as="column")
    return arrays["values"].shape


def _write_text(delimiter: str, table: FeatureTable, path: Path) -> tuple[int, ...]:
    n_hops, rate_hz = 0, table.recording.info.rate_hz
    with staged(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter)
        writer.writerow(["end_sample", "time_s", *map(as_cell, table.feature.names())])
        for end, values in _hops(table):
            writer.writerow([end, end / rate_hz, *values.ravel().tolist()])
            n_hops += 1
    return n_hops, *values.shape


_WRITERS: dict[str, Writer] = {
    ".npz": _write_npz,
    ".npy": _write_npy,
    ".mat": _write_mat,
    ".csv": partial(_write_text, ","),
    ".tsv": partial(_write_text, "\t"),
}
