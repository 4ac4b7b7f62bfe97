"""A recording's markers or classes from another file: one that is named, or lies beside it."""

import os
import re
from collections.abc import Sequence, Sized
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.arrays.labels import add_markers, class_vectors, label_withheld
from rolandic.core.io.arrays.onsets import ONSETS
from rolandic.core.io.arrays.variables import NUMPY_MAGIC, Struct, load_numpy
from rolandic.core.io.contents import FileContents
from rolandic.core.io.event_table import read_event_table
from rolandic.core.io.formats.matlab.loading import MATLAB_MAGIC, load_variables
from rolandic.core.signal.markers import marker_label
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.text import reading

_SIGNAL_WORD = re.compile(r"x|data|eeg|exg|ecog|signals?|trials|epochs|raw|samples")
_EVENTS_WORD = re.compile(r"y|labels?|class(es)?|targets?|markers?|events?|triggers?")
_EVENTS_FILE = re.compile(rf"(?!\.).*({_EVENTS_WORD.pattern}).*\.(csv|tsv|txt|np[yz]|mat)$", re.I)
_REJECTION = re.compile(r"bad.*|1023", re.I)


@dataclass(frozen=True)
class Events:
    """The named vectors of a file of events."""

    path: Path
    variables: Struct
    first: int
    """The number by which it counts the first sample."""
    warnings: list[str]
    names: str
    """The file's and its variables' own, which may say whether they are of a test set."""


def read_events(path: Path) -> Events:
    """Read a text table, or the variables of a NumPy or MATLAB file."""
    with reading(path, "file of events"):
        with path.open("rb") as file:
            start = file.read(256)
        if is_matlab := bool(re.match(MATLAB_MAGIC, start)):
            variables, warnings = load_variables(path), list[str]()
        else:
            load = load_numpy if re.match(NUMPY_MAGIC, start) else read_event_table
            variables, warnings = load(path)
    for struct in [value for value in variables.values() if isinstance(value, dict)]:
        variables = struct | variables
    names = " ".join([path.name.lower(), *variables])
    if len(variables) == 1:  # Its name does not matter.
        (only,) = variables.values()
        is_mne = isinstance(only, np.ndarray) and only.shape[1:] == (3,) and not only[:, 1].any()
        variables = {"sample": only[:, 0], "markers": only[:, 2]} if is_mne else {"labels": only}
    vectors = class_vectors({k: v for k, v in variables.items() if not ONSETS.fullmatch(k)})
    if len({len(vector) for vector in vectors}) < len({tuple(vector) for vector in vectors}):
        raise InputError(f"{path} has several lists of classes. Save the right one alone.")
    return Events(path, variables, int(is_matlab), warnings, names)


def apply_events(contents: FileContents, path: Path, rate_hz: float) -> None:
    """Replace the markers with those of a file of events, but for marks of artefacts."""
    events = read_events(path)
    contents.warnings += events.warnings
    if len(contents.trials) < 2 and label_withheld(contents, events.variables):
        return
    kept = [marker for marker in contents.markers if _REJECTION.fullmatch(marker.label)]
    contents.markers, contents.idle_markers, contents.reads_marker_channels = [], [], False
    n_warnings = len(contents.warnings)
    try:
        with np.errstate(all="ignore"):
            fits = add_markers(contents, events.variables, rate_hz, events.first)
    except InputError as error:
        raise InputError(f"In {events.path}, {error}") from error
    if not fits:
        raise InputError(" ".join([_misfit(contents, events), *contents.warnings[n_warnings:]]))
    # Lengths are stated at the file's own rate, which may have been overridden.
    scale = rate_hz / (contents.rate_hz if contents.rate_hz and contents.rate_hz >= 1 else rate_hz)
    contents.markers = kept + [
        marker.replace(label=marker_label(marker.label), duration_s=marker.duration_s * scale)
        for marker in contents.markers
    ]


def _misfit(contents: FileContents, events: Events) -> str:
    if not (vectors := class_vectors(events.variables)):
        return (
            f"{events.path} has no list of classes among its variables "
            f"({', '.join(list(events.variables)[:20]) or 'none'}). Save one as `labels`."
        )
    if any(map(ONSETS.fullmatch, events.variables)):
        return f"The times in {events.path} do not fit the signal. Check that they belong together."
    size = f"{contents.n_samples:,} samples"
    size = f"{len(contents.trials):,} trials" if contents.trials[1:] else f"{size} and no trials"
    return (
        f"{events.path} lists {len(vectors[0]):,} classes, but the recording has {size}. List one "
        'class for each trial or each sample, or give their times in a column "onset".'
    )


def refuse_shared_events(overrides: StreamOverrides | None, *groups: Sized) -> None:
    """Refuse one file of events for several recordings, of which it can be right for only one."""
    if overrides and overrides.events and (count := sum(map(len, groups))) > 1:
        raise InputError(
            f"`events=` is for one recording, and there are {count}. Leave it out, and put each "
            "one's events beside it, named like run1_events.csv for run1.edf."
        )


def events_beside(path: Path) -> Path | None:
    """Return the one file that is named as this one's events: `y.npy`, or `run_Marker.csv`."""
    if _is_named_as_events(path) or not os.access(path.parent, os.R_OK):
        return None
    others = (other for other in path.parent.iterdir() if _EVENTS_FILE.match(other.name))
    found = [
        other for other in others if _is_named_as_events(other) and _stem(other) == _stem(path)
    ]
    return found[0] if len(found) == 1 else None


def without_their_events(files: Sequence[Path]) -> list[Path]:
    """Leave out the files that hold the events of others among them."""
    stems = {(file.parent, *_stem(file)) for file in files if not _is_named_as_events(file)}
    events = {f for f in files if _EVENTS_FILE.match(f.name) and _is_named_as_events(f)}
    return [f for f in files if not (f in events and (f.parent, *_stem(f)) in stems)]


def _is_named_as_events(path: Path) -> bool:
    return any(map(_EVENTS_WORD.fullmatch, _words(path)))


def _stem(path: Path) -> list[str]:
    return [w for w in _words(path) if not (_EVENTS_WORD.fullmatch(w) or _SIGNAL_WORD.fullmatch(w))]


def _words(path: Path) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", path.stem).lower())
