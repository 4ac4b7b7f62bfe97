"""The data sets of BNCI Horizon 2020: runs, each with `X`, `fs`, `trial` and `y`."""

from rolandic.core.io.contents import FileContents
from rolandic.core.io.epochs import Piece, joined
from rolandic.core.io.formats.matlab.layout import TRIAL_STARTS_WARNING, MatFile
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
from rolandic.core.io.trial_cues import REJECTED


def read_bnci(file: MatFile) -> FileContents | None:
    runs = [
        run for run in structs([file.variables, *file.variables.values()], "x") if "trial" in run
    ]
    if not runs:
        return None
    labels = texts(first_of(runs[0], "channels", "clab"))
    pieces = [_run(run, len(labels)) for run in runs]
    contents = joined(pieces, one_rate(number(run.get("fs")) for run in runs))
    contents.labels, contents.units = labels or None, ["uV"] * contents.n_channels
    contents.warnings += [TRIAL_STARTS_WARNING] if contents.markers else []
    return contents


def _run(run: Struct, n_channels: int) -> Piece:
    values = by_samples(run["x"], n_channels)
    starts, codes = numbers(run["trial"]), numbers(run.get("y"))
    if len(codes) == len(values) != len(starts):  # Some sets give the class of every sample.
        codes = codes[(starts.astype(int) - 1).clip(0, len(codes) - 1)]
    labels = class_labels(codes, texts(run.get("classes"))) or ["unlabelled"] * len(starts)
    markers = markers_at(starts, labels) if len(starts) else []
    if len(flags := numbers(first_of(run, "artifacts", "artefacts"))) == len(starts):
        markers += markers_at(starts, (REJECTED if flag > 0 else "" for flag in flags))
    return Piece(values, markers)
