"""Find the signal among a user's own variables, and tell its samples, channels and trials apart."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise, permutations
from typing import Any

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.arrays.labels import add_markers, class_vectors
from rolandic.core.io.arrays.onsets import ONSETS
from rolandic.core.io.arrays.values import ArrayFile, by_samples, number, numbers, texts
from rolandic.core.io.arrays.variables import Struct
from rolandic.core.io.contents import FileContents, Piece, joined
from rolandic.core.io.event_files import events_beside, read_events
from rolandic.core.io.formats.brainflow_csv import describe_board_array
from rolandic.core.io.table_body import RATE_WORDS, apply_times
from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.channels import electrode_name
from rolandic.core.signal.rates import nominal_rate
from rolandic.core.wording import counted

MIN_SAMPLES = 64

_RATE = re.compile(rf"({RATE_WORDS}|f_?sample|samp_?(freq|rate)|s_rate|rate|sr)(_?hz)?")
_CHANNELS = re.compile(r"(ch(an(nel)?)?|electrode)s?_?(names?|labels?)?|clab")
_TIMES = re.compile(r"t|times?(tamps?)?")
_MAX_DEPTH = 4
_ORDINALS = "first", "second", "third"


def read_array(file: ArrayFile) -> FileContents:
    """Read the largest matrix, cell of matrices or array of trials, with what lies beside it."""
    signals = sorted(
        _signals(file.variables, "", 0), key=lambda found: ("test" in found[0], -_size(found[1]))
    )
    if not signals:
        raise InputError(
            f"{file.path} has no matrix of samples among its variables "
            f"({', '.join(list(file.variables)[:20]) or 'none'}). If it holds classes, give it "
            "with `events=` beside the file with the signal. Save a signal as a plain matrix: "
            "tables, time series and other objects cannot be read."
        )
    if file.overrides.events and len({"test" in found[0] for found in signals}) > 1:
        names = read_events(file.overrides.events).names
        if ("test" in names) == ("train" in names):
            raise InputError(
                f"{file.path} holds a training set and a test set. Put `train` or `test` in the "
                "name of the file of events, to say whose they are."
            )
        signals.sort(key=lambda found: ("test" in found[0]) != ("test" in names))
    name, signal, beside = signals[0]
    beside = {key: v for key, v in (file.variables | beside).items() if v is not signal}
    # The classes of a test set are not those of the training set, though they may be as many.
    beside = {
        key: v for key, v in beside.items() if ("train" if "test" in name else "test") not in key
    }
    with file.explained():
        contents = _labelled(file, name, signal, beside)
    matrices = [(other, value) for other, value, _ in signals[1:] if np.ndim(value[0])]
    if rivals := [other for other, value in matrices if 4 * _size(value) > _size(signal)]:
        contents.warnings.append(
            f"The file has several matrices. {name} is read; left out: {', '.join(rivals[:10])}."
        )
    return contents


def _labelled(file: ArrayFile, name: str, signal: Any, beside: Struct) -> FileContents:
    labels, notes = _channel_names(beside), list[str]()
    counts = [len(names) for names in (file.overrides.montage, labels) if names]
    if isinstance(signal, list):
        matrices, what = _by_samples(name, signal, counts, notes), "matrix"
    elif (trials := _by_trials(file, signal, counts, beside, notes)) is not None:
        matrices, what = list(trials), "trial"
        notes.append(_axes_note(name, signal, trials.shape, is_named=trials.shape[2] in counts))
    elif file.time_axis:
        matrices, what = [signal.T], "run"
        notes += [] if labels else [_axes_note(name, signal, signal.T.shape)]
    else:
        matrices, what = _by_samples(name, [signal], counts, notes), "run"
    clocks = [numbers(v[0] if isinstance(v, list) and v else v) for v in _named(beside, _TIMES)]
    clock = next((clock for clock in clocks if len(clock) == len(matrices[0])), None)
    stated_hz = next((hz for v in _named(beside, _RATE) if (hz := number(v))), None)
    # Simulink saves the time as the first channel.
    stated_hz = stated_hz or _rate_of(numbers(matrices[0][:, 0]) if clock is None else clock)
    cue = 0 if clock is None or what == "run" else int((clock >= 0).argmax())
    pieces = [Piece(values, cue=cue if cue < len(values) else 0) for values in matrices]
    contents = joined(pieces, stated_hz, what)
    contents.labels = labels or None
    if what == "run" and clock is not None:
        apply_times(file.path, contents, clock, "", file.overrides)
    elif what == "run" and not labels:
        describe_board_array(file.path, contents, matrices[0], file.overrides)
    elif what != "run":  # Onsets would be those of the recording that the trials were cut from.
        beside = {key: value for key, value in beside.items() if not ONSETS.fullmatch(key)}
    if not file.overrides.events and (vectors := class_vectors(beside)):
        rate_hz = file.rate_hz(contents.rate_hz)
        if not add_markers(contents, beside, rate_hz, file.first) and what == "trial":
            notes.append(f"Its {len(vectors[0])} classes do not fit its {len(pieces)} trials.")
    contents.warnings += notes
    return contents


def _rate_of(clock: FloatArray) -> float | None:
    """Return the rate of a vector of steady times in seconds."""
    steps = np.diff(clock)
    step_s = float(steps.mean()) if len(steps) else 0.0
    return nominal_rate(1 / step_s) if 1e-5 < step_s < 0.1 and np.ptp(steps) < step_s / 2 else None


def _signals(struct: Struct, prefix: str, depth: int) -> Iterator[tuple[str, Any, Struct]]:
    """Yield what could be a signal, with its name and the struct that holds it."""
    for name, value in struct.items():
        if _is_signal(value) or (
            isinstance(value, list) and value and all(_is_signal(v) and v.ndim < 3 for v in value)
        ):
            yield prefix + name, value, struct
        elif depth < _MAX_DEPTH and isinstance(value, dict):
            yield from _signals(value, f"{prefix}{name}.", depth + 1)
        elif depth < _MAX_DEPTH and isinstance(value, list):
            cells = {f"{name}{{{i}}}": item for i, item in enumerate(value, 1)}
            yield from _signals(cells, prefix, depth + 1)


def _is_signal(value: Any) -> bool:
    if not isinstance(value, np.ndarray) or not value.size or value.ndim not in (1, 2, 3):
        return False
    # A vector of a few values is one of classes or of codes.
    return max(value.shape) >= MIN_SAMPLES and (value.ndim > 1 or len(np.unique(value)) > 16)


def _size(signal: Any) -> int:
    return int(sum(map(np.size, signal)) if isinstance(signal, list) else signal.size)


def _named(struct: Struct, names: re.Pattern[str]) -> list[Any]:
    return [value for name, value in struct.items() if names.fullmatch(name)]


def _channel_names(beside: Struct) -> list[str]:
    cells = [v for v in beside.values() if isinstance(v, list) and v]
    electrodes = [v for v in cells if 2 * sum(bool(electrode_name(t)) for t in texts(v)) > len(v)]
    named = [v for v in _named(beside, _CHANNELS) if isinstance(v, list) and all(texts(v))]
    return texts(next(iter(named + electrodes), None))


def _by_samples(
    name: str, matrices: list[RawArray], channel_counts: list[int], notes: list[str]
) -> list[RawArray]:
    """Return each as (samples, channels), and say so where it could be the other way round."""
    n_channels = next((n for n in channel_counts if all(n in m.shape for m in matrices)), 0)
    turned = [by_samples(matrix, n_channels) for matrix in matrices]
    n_rows, n_columns = turned[0].shape
    if n_columns >= MIN_SAMPLES and (not n_channels or n_rows == n_columns):
        notes.append(_axes_note(name, matrices[0], turned[0].shape, is_named=bool(n_channels)))
    return turned


def _by_trials(
    file: ArrayFile, array: RawArray, channel_counts: list[int], beside: Struct, notes: list[str]
) -> RawArray | None:
    """Return (trials, samples, channels), by the counts of names, then classes, then times.

    Return None for a matrix that holds no trials.
    """
    if array.ndim == 1:
        return None
    if array.ndim == 3 and file.time_axis:
        return array.transpose(0, 2, 1)
    if array.ndim == 2:
        return _one_channel_trials(file, array, channel_counts, beside)
    shape, orders, is_known = array.shape, list(permutations(range(3))), False
    clues = [(2, n) for n in channel_counts if n in shape][:1]
    clues += [(0, len(vector)) for vector in _classes(file, beside)]
    clues += [(1, len(numbers(clock))) for clock in _named(beside, _TIMES)]
    for place, count in clues:
        if fitting := [order for order in orders if shape[order[place]] == count]:
            orders, is_known = fitting, is_known or place != 1
    if not is_known:
        raise InputError(
            f"{file.path} holds an array of {' × '.join(map(str, shape))}, and does not say "
            "which are the channels and which the trials. Name the channels with `montage=`, or "
            "give one class for each trial with `events=`."
        )
    trials, samples, channels = max(orders, key=lambda order: shape[order[1]])
    if shape[trials] == shape[channels]:
        # By custom, trials come first in NumPy, and last in MATLAB unless the samples do.
        is_matlab = file.first == 1
        trials, channels = sorted((trials, channels), reverse=is_matlab and samples != 2)
        notes.append(
            f"The array has as many trials as channels, and its {_ORDINALS[trials]} axis is taken "
            "for the trials. If that is wrong, swap the two axes and save it again."
        )
    return array.transpose(trials, samples, channels)


def _one_channel_trials(
    file: ArrayFile, matrix: RawArray, channel_counts: list[int], beside: Struct
) -> RawArray | None:
    """Return the rows or columns of a matrix as trials, if there is a class for each."""
    if any(n in matrix.shape for n in channel_counts):
        return None
    for classes in _classes(file, beside, untimed=True):
        rows = matrix if len(matrix) == len(classes) or file.time_axis else matrix.T
        n_trials, n_samples = rows.shape
        changes = sum(a != b for a, b in pairwise(classes))
        is_held = changes < n_trials / 20 and n_trials > n_samples and 1 not in channel_counts
        if n_trials != len(classes) or n_samples < MIN_SAMPLES or (is_held and not file.time_axis):
            continue
        if 1 in channel_counts:
            return rows[:, :, None]
        if len(set(classes)) < n_trials:
            raise InputError(
                f"{file.path} seems to hold {n_trials:,} trials as rows of {n_samples:,} values. "
                "If each is one channel, name that with `montage=`. If each holds several, save "
                "them as a NumPy or MATLAB array of trials, channels and samples."
            )
    return None


def _classes(file: ArrayFile, beside: Struct, *, untimed: bool = False) -> list[list[str]]:
    """Return the lists of classes that were given, or are in the file or in one beside it."""
    variables = beside
    if file.overrides.events:
        variables = read_events(file.overrides.events).variables
    elif not class_vectors(beside) and (path := events_beside(file.path)):
        with suppress(InputError):  # It is tried again for its markers, and then explained.
            variables = read_events(path).variables
    timed = [len(numbers(value)) for key, value in variables.items() if ONSETS.fullmatch(key)]
    return [v for v in class_vectors(variables) if not (untimed and len(v) in timed)]


def _axes_note(
    name: str, stored: RawArray, shape: tuple[int, ...], *, is_named: bool = False
) -> str:
    """Name the axes in the order in which they are stored."""
    axes = zip(shape, ("trial", "sample", "channel")[-len(shape) :], strict=True)
    places = {count: place for place, count in enumerate(stored.shape)}
    in_order = sorted(axes, key=lambda axis: places.get(axis[0], stored.ndim))
    cure = "" if is_named else " If that is wrong, name the channels with `montage=`."
    return (
        f"`{name}` ({' × '.join(map(str, stored.shape))}) is read as "
        f"{', '.join(counted(count, what) for count, what in in_order)}.{cure}"
    )
