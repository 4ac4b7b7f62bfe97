"""Markers from named vectors: a class for each trial, a code for each sample, or onsets.

The vectors may lie beside the signal in its file, or come from a file of events.
"""

import re
from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from rolandic.core.io.arrays.onsets import ONSETS, markers_at_onsets
from rolandic.core.io.arrays.values import numbers, texts
from rolandic.core.io.arrays.variables import Struct
from rolandic.core.io.contents import FileContents, epoch_cue
from rolandic.core.io.marker_channels import code_changes
from rolandic.core.signal.channels import electrode_name
from rolandic.core.signal.inputs import Break

_CLASSES = re.compile(
    r"(\w*_)?(y|(class)?labels?|class(es)?|targets?|trialinfo)(_\w*)?|y(train|test)|arr_\d"
)
_CODES = re.compile(r"(\w*_)?(mark(er)?s?|trig(ger)?s?|stim\w*|events?|cues?)(_\w*)?")
_WITHHELD = ("783", "unlabelled")
"""The cues of a competition's test set, whose classes were published later."""


def class_vectors(variables: Struct) -> list[list[str]]:
    """Return each vector that is named for classes or codes, as labels."""
    found = [v for names in (_CLASSES, _CODES) for k, v in variables.items() if names.fullmatch(k)]
    vectors = [
        texts(v) for v in map(_from_one_hot, found) if isinstance(v, list) or np.ndim(v) == 1
    ]
    return [
        vector for vector in vectors if not any(map(electrode_name, set(vector) - {"T1", "T2"}))
    ]


def _from_one_hot(value: Any) -> Any:
    is_flags = isinstance(value, np.ndarray) and value.ndim == 2 and value.size
    if is_flags and np.isin(value, (0, 1)).all() and (value.sum(axis=1) == 1).all():
        return value.argmax(axis=1)
    return value


def add_markers(contents: FileContents, variables: Struct, rate_hz: float, first: int) -> bool:
    """Add the markers that the variables give, and return whether any of them fits the signal.

    `first` is the number by which the first sample is counted.
    """
    is_cut = any(isinstance(fault, Break) for _, fault in contents.faults)
    return (
        (is_cut and _label_trials(contents, variables, rate_hz))
        or _label_samples(contents, variables, rate_hz)
        or _label_onsets(contents, variables, rate_hz, first)
        or _label_trials(contents, variables, rate_hz)
    )


def _label_trials(contents: FileContents, variables: Struct, rate_hz: float) -> bool:
    classes = next((v for v in class_vectors(variables) if len(v) == len(contents.trials)), None)
    if classes:
        label_trials(contents, classes, rate_hz)
    return bool(classes)


def label_trials(
    contents: FileContents, classes: list[str], rate_hz: float, longest_s: float = np.inf
) -> None:
    """Cue each of the trials with its class, which holds throughout one of over `longest_s`."""
    trials = contents.trials
    stops = [*(trial.start for trial in trials[1:]), contents.n_samples]
    for trial, stop, label in zip(trials, stops, classes, strict=True):
        cue, left_s = epoch_cue(label, trial.cue, stop, rate_hz), (stop - trial.cue) / rate_hz
        if label:
            contents.markers.append(cue.replace(duration_s=left_s) if left_s > longest_s else cue)
    if trials[0].cue == trials[0].start and not contents.cue_delay_s:
        contents.warnings.append(
            "Each trial's cue is taken to be at its start. If it came later, give `interval_s=`."
        )


def _label_samples(contents: FileContents, variables: Struct, rate_hz: float) -> bool:
    n_before = len(contents.markers)
    for name, value in variables.items():
        is_class = bool(_CLASSES.fullmatch(name))
        if not (is_class or _CODES.fullmatch(name)) or (ONSETS.fullmatch(name) and "_" in name):
            continue
        codes, changes = _from_one_hot(value), None
        if isinstance(codes, np.ndarray) and codes.shape == (contents.n_samples,):
            changes = code_changes(name, [numbers(codes)], contents.n_samples / rate_hz)
        elif isinstance(codes, list) and len(codes) == contents.n_samples:
            pairs = enumerate(pairwise([None, *texts(codes)]))
            changes = [(row, label or "") for row, (last, label) in pairs if label != last]
        contents.add_column(changes or [], rate_hz, is_class=is_class)
    return len(contents.markers) > n_before


def _label_onsets(contents: FileContents, variables: Struct, rate_hz: float, first: int) -> bool:
    classes = class_vectors({k: v for k, v in variables.items() if not ONSETS.fullmatch(k)})
    classes += class_vectors(variables)
    for name in filter(ONSETS.fullmatch, variables):
        onsets = numbers(variables[name])
        labels = next((v for v in classes if len(v) == len(onsets) and v != texts(onsets)), None)
        # Onsets differ from each other, unlike codes, and are fewer than the times of samples.
        if labels and len(onsets) < min(contents.n_samples, 4 * len(np.unique(onsets))):
            markers = markers_at_onsets(contents, name, labels, variables, rate_hz, first)
            if markers:
                contents.markers += markers
                return True
    return False


def label_withheld(contents: FileContents, variables: Struct) -> bool:
    """Give a class to each cue that lacks one, if there are as many classes as such cues."""
    counts = Counter(marker.label for marker in contents.markers)
    withheld = [label for label in _WITHHELD if label in counts] or [*counts][: len(counts) == 1]
    for classes in class_vectors(variables) if withheld else ():
        if len(classes) == counts[withheld[0]] and not any(map(ONSETS.fullmatch, variables)):
            labels = iter(classes)
            contents.warnings.append(f'The classes go to the markers "{withheld[0]}", in order.')
            contents.markers = [
                marker.replace(label=next(labels) or None)
                if marker.label == withheld[0]
                else marker
                for marker in sorted(contents.markers, key=lambda marker: marker.row)
            ]
            return True
    return False
