"""The Berlin BCI's `cnt`, `mrk` and `nfo`, as in the BCI competitions and the BBCI toolbox."""

import numpy as np

from rolandic.core.io.contents import FileContents
from rolandic.core.io.epochs import Piece, joined
from rolandic.core.io.formats.matlab.layout import MatFile
from rolandic.core.io.formats.matlab.loading import Struct
from rolandic.core.io.formats.matlab.values import (
    by_samples,
    class_labels,
    first_of,
    markers_at,
    number,
    numbers,
    one_rate,
    structs,
    texts,
)
from rolandic.core.signal.inputs import Marker

_STEPS_PER_UV = 10


def read_berlin(file: MatFile) -> FileContents | None:
    signal, about = file.variables.get("cnt"), file.variables.get("nfo")
    about = about if isinstance(about, dict) else {}
    is_bare = isinstance(signal, np.ndarray) and bool(about or "mrk" in file.variables)
    runs = [about | {"x": signal}] if is_bare else structs(signal, "x")
    if not runs:
        return None
    events = structs(file.variables.get("mrk"), "pos") or structs(file.variables.get("mrk"), "time")
    if events and len(events) != len(runs):
        raise ValueError(f"it has markers for {len(events)} runs, and signal for {len(runs)}")
    stated_hz = one_rate(number(run.get("fs")) for run in runs)
    rate_hz, labels = file.rate_hz(stated_hz), texts(runs[0].get("clab"))
    pieces = [
        Piece(by_samples(run["x"], len(labels)), _markers(about | mrk, rate_hz) if mrk else [])
        for run, mrk in zip(runs, events or [{}] * len(runs), strict=True)
    ]
    contents = joined(pieces, stated_hz)
    contents.labels, contents.units = labels or None, ["uV"] * contents.n_channels
    read_stored, first = contents.read_values, pieces[0].values[:1000]
    # Whoever saved fractions has scaled them already.
    if is_bare and (first == np.round(first)).all():
        contents.read_values = lambda start, stop: read_stored(start, stop) / _STEPS_PER_UV
    return contents


def _markers(mrk: Struct, rate_hz: float) -> list[Marker]:
    if "pos" in mrk:
        positions = numbers(mrk["pos"]) * rate_hz / (number(mrk.get("fs")) or rate_hz)
    else:
        positions = numbers(mrk["time"]) * rate_hz / 1000
    classes, codes = mrk.get("y"), numbers(first_of(mrk, "y", "toe"))
    if isinstance(classes, np.ndarray) and classes.ndim == 2:  # A row of flags for each class.
        flags = (classes if classes.shape[1] == len(positions) else classes.T) > 0
        codes = np.where(flags.any(axis=0), flags.argmax(axis=0) + 1, np.nan)
    labels = class_labels(codes, texts(first_of(mrk, "classname", "classes")))
    return markers_at(positions, labels or ["unlabelled"] * len(positions))
