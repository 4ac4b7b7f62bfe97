"""A folder for each class, with a file for each trial, read as one recording."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median_high, median_low

import numpy as np

from rolandic.core.decoding.classes import known_class
from rolandic.core.errors import InputError
from rolandic.core.io.arrays.labels import label_trials
from rolandic.core.io.contents import FileContents, Piece, TrialRows, joined, trial_signal
from rolandic.core.io.recording import Recording
from rolandic.core.signal.rates import resolve_rate
from rolandic.core.signal.stream import StreamOverrides
from rolandic.core.wording import listed

_LONGEST_TRIAL_S = 15.0
"""A longer file is a block, whose class holds to its end."""
_RATE_TOLERANCE = 0.05
"""The rate that a few seconds of timestamps give is off by up to this."""
_UNIT_RATIO = 200
"""Units are a thousand times apart. An artefact changes a median step far less than this."""
_MOST_NAMED = 8


def subfolders(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.is_dir() and path.name[0] not in "._")


def has_class_folders(folder: Path) -> bool:
    """Return whether two of its folders are named for known classes, as `left` and `right` are."""
    folders = subfolders(folder) if os.access(folder, os.R_OK) else []
    return len({known_class(path.name) for path in folders} - {None}) > 1


def in_recorded_order(files: Sequence[Path]) -> list[Path]:
    """Sort by the numbers in the names, which count the trials or tell their times."""
    return sorted(files, key=lambda file: (_numbers_in(file), file.as_posix()))


def _numbers_in(file: Path) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", file.stem)))


def join_files(
    folder: Path,
    files: Sequence[Path],
    read: Callable[[Path], FileContents],
    overrides: StreamOverrides,
) -> tuple[FileContents, list[str]]:
    """Return the files end to end, with their own markers; and the folder of each trial."""
    pieces, parts, classes = [], list[FileContents](), []
    for file in files:
        part = read(file)
        first = parts[0] if parts else part
        if _columns(part) != _columns(first):
            raise InputError(
                f"{file} has other channels than {files[0]}. Give every file the same ones, in "
                "the same order and unit, or move it away."
            )
        if not part.n_samples:
            raise InputError(f"{file} holds no samples. Move it away.")
        pieces.append(Piece(np.array(part.read_values(0, part.n_samples)), part.markers))
        # A table's reader keeps a file open, and only so many can be.
        parts.append(replace(part, read_values=first.read_values))
    rates_hz = {file: part.rate_hz for file, part in zip(files, parts, strict=True) if part.rate_hz}
    stated_hz = median_low(rates_hz.values()) if rates_hz else None
    for file, rate_hz in () if overrides.rate_hz else rates_hz.items():
        if stated_hz and abs(rate_hz / stated_hz - 1) > _RATE_TOLERANCE:
            raise InputError(
                f"{file} has {rate_hz:g} Hz, and most files of {folder} have {stated_hz:g} Hz. "
                "Move it away, or give the rate of all with `rate_hz=`."
            )
    contents, first = joined(pieces, stated_hz, "file"), parts[0]
    contents.labels, contents.types, contents.units = first.labels, first.types, first.units
    contents.fixed_unit, contents.fixed_kinds = first.fixed_unit, first.fixed_kinds
    contents.simulated = any(part.simulated for part in parts)
    contents.cue_delay_s, contents.lags_ms = first.cue_delay_s, first.lags_ms
    starts, contents.trials = [trial.start for trial in contents.trials], []
    contents.trial_names = []
    said: dict[str, str] = {}
    for file, part, start in zip(files, parts, starts, strict=True):
        within = part.trials or [TrialRows(0, 0)]
        contents.trials += [TrialRows(start + trial.start, start + trial.cue) for trial in within]
        name = f"{file.parent.name}/{file.name}"
        numbered = [f"{name} (trial {i + 1})" for i in range(len(within))]
        contents.trial_names += numbered if len(within) > 1 else [name]
        classes += [file.parent.name] * len(within)
        contents.faults += [(start + row, fault) for row, fault in part.faults]
        contents.bad_columns |= part.bad_columns
        for warning in part.warnings:  # Most are the same for every file, but for their numbers.
            said.setdefault(re.sub(r"\S*\d\S*", "", warning), f"{file.name}: {warning}")
        if part.truncation:
            said[str(file)] = f"{file} is cut off."
    contents.warnings += said.values()
    if len(set(map(_numbers_in, files))) < len(files):
        contents.warnings.append(
            "The files' names do not tell in which order the trials were recorded. If it was one "
            "class after another, slow drift tells them apart, and any score is too high."
        )
    return contents, classes


def _columns(part: FileContents) -> tuple[object, ...]:
    return part.n_channels, list(part.labels or ()), list(part.units or ()), part.fixed_unit


def refuse_mixed_units(contents: FileContents, recording: Recording) -> None:
    """Refuse files of another scale than the rest, by which alone the classes could be told."""
    sizes = {}
    for index, name in enumerate(contents.trial_names):
        with np.errstate(all="ignore"):
            steps = np.abs(np.diff(trial_signal(recording, contents, index), axis=0))
        if (steps := steps[np.isfinite(steps) & (steps > 0)]).size:
            sizes[name] = float(np.median(steps))
    typical = median_high(sizes.values()) if sizes else 1.0
    ratios = {name: max(size / typical, typical / size) for name, size in sizes.items()}
    if odd := [name for name, ratio in ratios.items() if ratio > _UNIT_RATIO]:
        way = "smaller" if sizes[odd[0]] < typical else "larger"
        raise InputError(
            f"In {recording.path}, the values of {listed(odd, _MOST_NAMED)} are about "
            f"{float(f'{ratios[odd[0]]:.1g}'):,.0f} times {way} than the other files', as in "
            "another unit. Save every file in the same unit, or move those away."
        )


def label_by_folder(contents: FileContents, unlabelled: Recording, classes: list[str]) -> None:
    """Cue each trial with the name of its folder. Refuse files that have cues of their own."""
    own = [marker for marker in unlabelled.markers if not marker.label.lower().startswith("bad")]
    cues = [marker for marker in own if known_class(marker.label) not in (None, "rest")]
    is_named = any(map(known_class, classes))
    if len(cues) > len(classes) or (len(own) > len(classes) and not is_named):
        raise InputError(
            f"The files in {unlabelled.path} have markers of their own, such as "
            f"{(cues or own)[0].label}, so they are runs and not trials. Give the files themselves."
        )
    if others := sorted({marker.label for marker in own} - {*classes}):
        contents.warnings.append(
            f"The folders give the classes. The files' own markers are left out: "
            f"{', '.join(others[:10])}."
        )
    rate_hz = contents.rate_hz or resolve_rate(unlabelled.path.name, None, unlabelled.overrides)
    kept = [marker for marker in contents.markers if marker.label.lower().startswith("bad")]
    contents.markers, contents.idle_markers, contents.reads_marker_channels = [], [], False
    label_trials(contents, classes, rate_hz, longest_s=_LONGEST_TRIAL_S)
    contents.markers += kept
