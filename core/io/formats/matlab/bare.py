"""A user's own variables: a matrix, a cell of them or an array of trials, with their labels."""

import re
from collections.abc import Iterator
from itertools import permutations
from typing import Any

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents, Piece, epoch_cue, joined
from rolandic.core.io.formats.matlab.loading import Struct
from rolandic.core.io.formats.matlab.values import (
    MatFile,
    by_samples,
    markers_at,
    number,
    numbers,
    texts,
)
from rolandic.core.io.formats.plain_table import column_markers
from rolandic.core.io.marker_channels import code_changes
from rolandic.core.io.table_body import RATE_WORDS, counts_rows
from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.channels import electrode_name
from rolandic.core.signal.inputs import Marker
from rolandic.core.signal.rates import nominal_rate

_RATE = re.compile(rf"({RATE_WORDS}|f_?sample|samp_?(freq|rate)|s_rate|rate)(_?hz)?")
_CHANNELS = re.compile(r"(ch(an(nel)?)?|electrode)s?_?(names?|labels?)?|clab")
_CLASSES = re.compile(r"(\w*_)?(y|(class)?labels?|class(es)?|targets?|trialinfo)(_\w*)?")
_CODES = re.compile(r"(\w*_)?(mark(er)?s?|trig(ger)?s?|stim\w*|events?|cues?)(_\w*)?")
_TIMES = re.compile(r"t|times?(tamps?)?")
_MIN_SAMPLES = 64
_MAX_DEPTH = 4


def read_bare(file: MatFile) -> FileContents:
    signals = sorted(
        _signals(file.variables, "", 0), key=lambda found: ("test" in found[0], -_size(found[1]))
    )
    if not signals:
        raise InputError(
            f"{file.path} is a MATLAB file with no matrix of samples. Its variables are "
            f"{', '.join(list(file.variables)[:20]) or 'none'}. Open the file with the signal, or "
            "save that as a plain matrix: tables, time series and other objects cannot be read."
        )
    name, signal, beside = signals[0]
    beside = {key: v for key, v in (file.variables | beside).items() if v is not signal}
    # The classes of a test set are not those of the training set, though they may be as many.
    beside = {
        key: v for key, v in beside.items() if ("train" if "test" in name else "test") not in key
    }
    stated_hz = next((hz for v in _named(beside, _RATE) if (hz := number(v))), None)
    labels = _channel_names(beside)
    counts = [len(names) for names in (file.overrides.montage, labels) if names]
    notes: list[str] = []
    if isinstance(signal, list):
        contents = _trials(file, _by_samples(name, signal, counts, notes), beside, stated_hz)
    elif signal.ndim == 3:
        trials = _by_trials(file, signal, counts, beside)
        notes.append(_axes_note(name, signal, trials.shape))
        contents = _trials(file, list(trials), beside, stated_hz)
    else:
        (values,) = _by_samples(name, [signal], counts, notes)
        contents = _continuous(file, values, beside, stated_hz)
    contents.warnings += notes
    contents.labels = labels or None
    matrices = [(other, value) for other, value, _ in signals[1:] if np.ndim(value[0])]
    if rivals := [other for other, value in matrices if 4 * _size(value) > _size(signal)]:
        contents.warnings.append(
            f"The file has several matrices. {name} is read; left out: {', '.join(rivals[:10])}."
        )
    return contents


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
    return max(value.shape) >= _MIN_SAMPLES and (value.ndim > 1 or len(np.unique(value)) > 16)


def _size(signal: Any) -> int:
    return int(sum(map(np.size, signal)) if isinstance(signal, list) else signal.size)


def _named(struct: Struct, names: re.Pattern[str]) -> list[Any]:
    return [value for name, value in struct.items() if names.fullmatch(name)]


def _channel_names(beside: Struct) -> list[str]:
    cells = [v for v in beside.values() if isinstance(v, list) and v]
    electrodes = [v for v in cells if 2 * sum(bool(electrode_name(t)) for t in texts(v)) > len(v)]
    named = [v for v in _named(beside, _CHANNELS) if isinstance(v, list) and all(texts(v))]
    return texts(next(iter(named + electrodes), None))


def _class_vectors(beside: Struct) -> list[list[str]]:
    found = _named(beside, _CLASSES) + _named(beside, _CODES)
    vectors = [texts(v) for v in found if isinstance(v, list) or np.ndim(v) == 1]
    return [
        vector for vector in vectors if not any(map(electrode_name, set(vector) - {"T1", "T2"}))
    ]


def _by_samples(
    name: str, matrices: list[RawArray], channel_counts: list[int], notes: list[str]
) -> list[RawArray]:
    """Return each as (samples, channels), and say so where it could be the other way round."""
    n_channels = next((n for n in channel_counts if all(n in m.shape for m in matrices)), 0)
    turned = [by_samples(matrix, n_channels) for matrix in matrices]
    n_rows, n_columns = turned[0].shape
    if n_columns >= _MIN_SAMPLES and (not n_channels or n_rows == n_columns):
        notes.append(_axes_note(name, matrices[0], turned[0].shape))
    return turned


def _by_trials(
    file: MatFile, array: RawArray, channel_counts: list[int], beside: Struct
) -> RawArray:
    """Return (trials, samples, channels), by the counts of names, then classes, then times."""
    shape, orders, is_known = array.shape, list(permutations(range(3))), False
    clues = [(2, n) for n in channel_counts if n in shape][:1]
    clues += [(0, len(vector)) for vector in _class_vectors(beside)]
    clues += [(1, len(numbers(clock))) for clock in _named(beside, _TIMES)]
    for place, count in clues:
        if fitting := [order for order in orders if shape[order[place]] == count]:
            orders, is_known = fitting, is_known or place != 1
    if not is_known:
        raise InputError(
            f"{file.path} holds an array of {' × '.join(map(str, shape))}, and does not say "
            "which are the channels and which the trials. Name the channels with `montage=`, or "
            "save each trial's class beside it as `labels`."
        )
    return array.transpose(max(orders, key=lambda order: shape[order[1]]))


def _axes_note(name: str, stored: RawArray, shape: tuple[int, ...]) -> str:
    axes = zip(shape, ("trials", "samples", "channels")[-len(shape) :], strict=True)
    return (
        f"`{name}` ({' × '.join(map(str, stored.shape))}) is read as "
        f"{', '.join(f'{count} {what}' for count, what in axes)}. "
        "If that is wrong, name the channels with `montage=`."
    )


def _trials(
    file: MatFile, trials: list[RawArray], beside: Struct, stated_hz: float | None
) -> FileContents:
    classes = next((v for v in _class_vectors(beside) if len(v) == len(trials)), None)
    if classes is None:
        return joined([Piece(values) for values in trials], stated_hz, "matrix")
    rate_hz, pieces = file.rate_hz(stated_hz), []
    clocks = [numbers(v[0] if isinstance(v, list) and v else v) for v in _named(beside, _TIMES)]
    times = next((clock for clock in clocks if len(clock) == len(trials[0])), np.zeros(1))
    cue = int((times >= 0).argmax())
    for values, label in zip(trials, classes, strict=True):
        pieces.append(Piece(values, [epoch_cue(label, cue, len(values), rate_hz)] if label else []))
    contents = joined(pieces, stated_hz, "trial")
    if not cue:
        contents.warnings.append(
            "Each trial's cue is taken to be at its start. If it came later, give `interval_s=`."
        )
    return contents


def _continuous(
    file: MatFile, values: RawArray, beside: Struct, stated_hz: float | None
) -> FileContents:
    # Simulink saves the time as the first channel.
    clocks = [numbers(v) for v in _named(beside, _TIMES)] + [numbers(values[:, 0])]
    for steps in (np.diff(clock) for clock in clocks if len(clock) == len(values)):
        step_s = float(steps.mean())
        if 1e-5 < step_s < 0.1 and not counts_rows(step_s) and np.ptp(steps) < step_s / 2:
            stated_hz = stated_hz or nominal_rate(1 / step_s)
    warnings: list[str] = []
    markers = _markers(beside, len(values), file.rate_hz(stated_hz), warnings)
    contents = joined([Piece(values, markers)], stated_hz)
    contents.warnings += warnings
    return contents


def _markers(beside: Struct, n_samples: int, rate_hz: float, warnings: list[str]) -> list[Marker]:
    """Return those of a vector with a code for each sample, or else of classes with onsets."""
    markers = []
    for name, value in beside.items():
        is_class = bool(_CLASSES.fullmatch(name))
        if (is_class or _CODES.fullmatch(name)) and len(codes := numbers(value)) == n_samples:
            changes = code_changes(name, [codes], n_samples / rate_hz) or []
            markers += column_markers(changes, n_samples, rate_hz, is_class)
    if markers:
        return markers
    classes = _class_vectors({k: v for k, v in beside.items() if not ONSETS.fullmatch(k)})
    classes += _class_vectors(beside)
    for name in filter(ONSETS.fullmatch, beside):
        onsets = numbers(beside[name])
        labels = next((v for v in classes if len(v) == len(onsets) and v != texts(onsets)), None)
        # Onsets differ from each other, unlike codes, and are fewer than the times of samples.
        if labels and len(onsets) < min(n_samples, 2 * len(np.unique(onsets))):
            positions = onset_positions(name, onsets, n_samples, rate_hz, warnings)
            if positions is not None:
                return markers_at(positions, labels)
    return []


ONSETS = re.compile(
    r"(?P<stem>(?:(?:cue|event|trial|stim)_?)?(?:pos(?:itions?)?|onsets?|latenc(?:y|ies))|trig|t)"
    r"(?:_(?:(?P<samples>samples?)|(?P<seconds>s|secs?|seconds)|(?P<milliseconds>ms|msec)))?"
)
_SAMPLES_BY_CUSTOM = ("pos", "trig")
_SHORTEST_TRIAL_S = 0.1


def onset_positions(
    name: str, onsets: FloatArray, n_samples: int, rate_hz: float, warnings: list[str]
) -> FloatArray | None:
    """Return onsets in samples from 1, inferring their unit, or None if no unit fits."""
    onsets = np.where(np.abs(onsets) < 1e15, onsets, np.nan)
    readings = {
        "samples": onsets,
        "seconds": onsets * rate_hz + 1,
        "milliseconds": onsets * rate_hz / 1000 + 1,
    }
    named = ONSETS.fullmatch(name)
    if stated := next((unit for unit in readings if named and named[unit]), None):
        return readings[stated]
    cure = f"save it as `{name}_samples`, `{name}_s` or `{name}_ms`"
    known = np.isfinite(onsets)
    reach = {
        unit: float(positions[known].max()) / n_samples
        for unit, positions in readings.items()
        if _fit(positions[known], n_samples, rate_hz)
    }
    if (onsets[known] % 1).any():
        reach.pop("samples", None)
    if not reach:
        warnings.append(
            f"`{name}` fits the signal in no unit, so it gives no markers. To use it, {cure}."
        )
        return None
    # Too small a unit crowds every trial into the start of the recording.
    units = [unit for unit in reach if reach[unit] > 0.5] or list(reach)
    if name in _SAMPLES_BY_CUSTOM and "samples" in units:
        units = ["samples"]
    elif name in _SAMPLES_BY_CUSTOM and reach.get("samples", 0) > 0.25:
        units = list(reach)
    if np.ptp([reach[unit] for unit in units]) * n_samples > 1.5:  # They agree at 1 kHz.
        raise InputError(
            f"The MATLAB variable `{name}` could count {' or '.join(units)}. To say which, {cure}."
        )
    warnings.append(
        f"`{name}` is taken to count {units[0]}, which puts the last cue at "
        f"{reach[units[0]] * n_samples / rate_hz:.1f} s of {n_samples / rate_hz:.1f} s. "
        f"If that is wrong, {cure}."
    )
    return readings[units[0]]


def _fit(positions: FloatArray, n_samples: int, rate_hz: float) -> bool:
    """A few may lie outside, as when the signal was cropped."""
    if not len(positions) or np.mean((positions >= 0) & (positions <= n_samples)) < 0.8:
        return False
    steps = np.diff(np.sort(positions))
    return not len(steps) or bool(np.median(steps) > _SHORTEST_TRIAL_S * rate_hz)
