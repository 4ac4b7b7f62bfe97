"""g.tec's `P_C_S`, the data object of g.BSanalyze."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rolandic.core.io.contents import FileContents
from rolandic.core.io.epochs import Piece, epoch_cue, joined
from rolandic.core.io.formats.matlab.layout import MatFile
from rolandic.core.io.formats.matlab.values import by_samples, number, structs, texts
from rolandic.core.io.trial_cues import REJECTED
from rolandic.core.signal.inputs import Marker

_REJECTING = ("ARTIFACT", "REMOVE")


def read_gtec(file: MatFile) -> FileContents | None:
    found = structs(list(file.variables.values()), "samplingfrequency")
    if not (
        found := [s for s in found if isinstance(s.get("data"), np.ndarray) and "pretrigger" in s]
    ):
        return None
    fields = max(found, key=lambda struct: struct["data"].size)
    trials, n_channels = fields["data"], int(number(fields.get("numberchannels")) or 0)
    if trials.ndim == 2 and n_channels == 1:
        trials = trials[:, :, None]
    elif trials.ndim != 3:  # A signal that is not cut into trials is stored as one.
        trials = by_samples(trials, n_channels)[None]
    stated_hz = number(fields["samplingfrequency"])
    rate_hz, cue = file.rate_hz(stated_hz), int(number(fields["pretrigger"]) or 0)
    flags = _flags(fields.get("attribute"), texts(fields.get("attributename")), len(trials))
    pieces = []
    for i, values in enumerate(trials):
        names = [name for name, is_set in flags.items() if is_set[i]]
        classes = [name for name in names if name.upper() not in _REJECTING]
        markers = [epoch_cue(name, cue, len(values), rate_hz) for name in classes]
        markers += [Marker(label=REJECTED, row=cue)] * (classes != names)
        pieces.append(Piece(values, markers))
    contents = joined(pieces, stated_hz, "trial")
    labels = texts(fields.get("channelname"))
    contents.labels = None if all(label.isdecimal() for label in labels) else labels
    contents.units = ["uV"] * contents.n_channels
    names = texts(fields.get("channelattributename"))
    bad = _flags(fields.get("channelattribute"), names, contents.n_channels).get("BAD", ())
    contents.bad_columns = set(np.flatnonzero(bad).tolist())
    return contents


def _flags(matrix: Any, names: list[str], count: int) -> dict[str, NDArray[np.bool_]]:
    """Return, for each name, which of `count` trials or channels have that attribute."""
    if not isinstance(matrix, np.ndarray) or not matrix.size or matrix.size != len(names) * count:
        return {}
    if matrix.ndim == 2 and len(matrix) != len(names):
        matrix = matrix.T
    return dict(zip(names, matrix.reshape(len(names), count) > 0, strict=True))
