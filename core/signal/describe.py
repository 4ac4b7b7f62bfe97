"""The one border at which a stream's rate, labels, kinds and units are settled."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signal import units as voltage
from rolandic.core.signal.arrays import RawArray
from rolandic.core.signal.channels import electrode_name, is_numbered, normalise_label
from rolandic.core.signal.kinds import BODY_KINDS, kind_from_values, kind_from_words
from rolandic.core.signal.stream import (
    MAX_CHANNELS,
    MAX_RATE_HZ,
    SIGNAL_KINDS,
    Channel,
    ChannelKind,
    StreamInfo,
    StreamOverrides,
)
from rolandic.core.signal.timeline.marker_channels import emotiv_marker_columns

MIN_RATE_HZ = 1.0
MAX_LABEL_CHARS = 64
SKIPPED = "-"
"""In a montage, a channel that is not brain signal."""

_SOCKET = re.compile(r"(?:\d-)?([A-Z]{1,2})(\d+)")
_EXTERNAL = re.compile(r"(?:\d-)?EXG?\d")

Texts = Sequence[str | None] | None


def describe_stream(
    name: str,
    rate_hz: float | None,
    n_channels: int,
    *,
    labels: Texts = None,
    types: Texts = None,
    units: Texts = None,
    overrides: StreamOverrides,
    first_values: RawArray | None = None,
    sample_format: Literal["float32", "float64"] = "float64",
) -> tuple[StreamInfo, tuple[str, ...]]:
    """Return what a stream or file is, from what it claims and what the user knows, and warnings.

    `first_values` is (samples, every channel). A quarter of a second of it is enough to check the
    unit and to find counters that are not labelled as such.
    """
    check_channel_count(name, n_channels)
    warnings: list[str] = []
    rate_hz = resolve_rate(name, rate_hz, overrides, warnings)
    if labels and len(labels) != n_channels:
        warnings.append(
            f'"{name}" has {len(labels)} labels for {n_channels} channels; none is used.'
        )
    given, types, units = (_one_each(texts, n_channels) for texts in (labels, types, units))
    names = [label or f"Ch{i + 1}" for i, label in enumerate(given)]
    kinds = _kinds(names, types, units, overrides, first_values, warnings)
    if overrides.montage:
        _apply_montage(name, names, kinds, overrides)
    signal = [i for i, kind in enumerate(kinds) if kind in SIGNAL_KINDS]
    if not signal:
        raise InputError(
            f'"{name}" has no EEG or ECoG channel, only {", ".join(names[:10])}. '
            "If some are electrodes, name every channel with --montage."
        )
    for i in signal:
        kinds[i] = overrides.signal_kind or kinds[i]
    names = _unique(_standard(names, signal, warnings), warnings)
    unknown = [names[i] for i in signal if not electrode_name(names[i])]
    if 0 < 2 * len(unknown) < len(signal) - len(unknown):
        warnings.append(
            f"Taken for brain signal, though no electrode has the name: {', '.join(unknown)}. "
            f"To leave a channel out, name it {SKIPPED} in --montage."
        )
    scales = _scales(rate_hz, signal, units, overrides.unit, first_values, warnings)
    for i, kind in enumerate(kinds):
        # The same amplifier measured it, so a unit that was wrong for the EEG is wrong here too.
        if kind in BODY_KINDS and units[i] in ("", units[signal[0]]):
            scales[i] = scales[signal[0]]
    info = StreamInfo(
        name=name,
        rate_hz=rate_hz,
        channels=tuple(
            Channel(label=label, kind=kind, uv_per_unit=scale)
            for label, kind, scale in zip(names, kinds, scales, strict=True)
        ),
        labelled=not all(is_numbered(names[i]) for i in signal),
        mains_hz=overrides.mains_hz,
        rail_uv=overrides.rail_uv,
        sample_format=sample_format,
    )
    return info, tuple(warnings)


def check_channel_count(name: str, n_channels: int) -> None:
    """Refuse a count past the limit. A reader calls this before it sets any memory aside."""
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise InputError(
            f'"{name}" claims {n_channels:,} channels, and Rolandic takes 1 to {MAX_CHANNELS:,}. '
            "If the count is true, save or send only the channels that you need."
        )


def resolve_rate(
    name: str, rate_hz: float | None, overrides: StreamOverrides, warnings: list[str]
) -> float:
    """Return the user's rate, or else the stated one, if it is within the limits."""
    chosen_hz = rate_hz if overrides.rate_hz is None else overrides.rate_hz
    if (not rate_hz and overrides.rate_hz is None) or chosen_hz is None:
        raise InputError(f'"{name}" does not state its sample rate. Give it with --rate.')
    if not MIN_RATE_HZ <= chosen_hz <= MAX_RATE_HZ:
        raise InputError(
            f'The rate of "{name}" would be {chosen_hz:g} Hz, and Rolandic takes {MIN_RATE_HZ:g} '
            f"to {MAX_RATE_HZ:,.0f} Hz. Give the true rate with --rate, or resample the signal."
        )
    if rate_hz and abs(rate_hz / chosen_hz - 1) > 0.001:
        warnings.append(
            f'"{name}" states {rate_hz:g} Hz, but is read at {chosen_hz:g} Hz as asked.'
        )
    return float(chosen_hz)


def _one_each(texts: Texts, n_channels: int) -> list[str]:
    if texts is None or len(texts) != n_channels:
        return [""] * n_channels
    return [_tidy(text or "") for text in texts]


def _tidy(text: str) -> str:
    printable = "".join(c if c.isprintable() else " " for c in text[: 4 * MAX_LABEL_CHARS])
    return printable.strip()[:MAX_LABEL_CHARS].strip()


def _chosen_kind(label: str, overrides: StreamOverrides) -> ChannelKind | None:
    key = normalise_label(label).lower()
    return next((k for n, k in overrides.kinds.items() if normalise_label(n).lower() == key), None)


def _kinds(
    names: list[str],
    types: Sequence[str | None],
    units: Sequence[str | None],
    overrides: StreamOverrides,
    first_values: RawArray | None,
    warnings: list[str],
) -> list[ChannelKind]:
    chosen = [_chosen_kind(label, overrides) for label in names]
    kinds = [k or kind_from_words(n) or ChannelKind.EEG for k, n in zip(chosen, names, strict=True)]

    def demote(guesses: Sequence[ChannelKind | None]) -> list[int]:
        """Apply weaker evidence, unless it would leave no signal: then it tells nothing apart."""
        undecided = [i for i, kind in enumerate(kinds) if kind in SIGNAL_KINDS and not chosen[i]]
        demoted = [i for i in undecided if guesses[i] not in (None, *SIGNAL_KINDS)]
        if len(demoted) == sum(kind in SIGNAL_KINDS for kind in kinds):
            return []
        for i in undecided:
            if guesses[i] != ChannelKind.EEG:
                kinds[i] = guesses[i] or kinds[i]
        return demoted

    if (column := emotiv_marker_columns(names).get("type")) is not None:
        kinds[column] = chosen[column] or ChannelKind.MISC
    demote([kind_from_words(text) for text in types])
    demote([ChannelKind.MISC if voltage.is_other_quantity(unit) else None for unit in units])
    demote([ChannelKind.MISC if _EXTERNAL.fullmatch(label) else None for label in names])
    if first_values is not None:
        by_values = [
            None if electrode_name(label) else kind_from_values(values)
            for label, values in zip(names, first_values.T, strict=True)
        ]
        if found := ", ".join(names[i] for i in demote(by_values)):
            warnings.append(
                f"Left out of the signal, as a counter, clock or marker channel: {found}."
            )
    return kinds


def _apply_montage(
    name: str, names: list[str], kinds: list[ChannelKind], overrides: StreamOverrides
) -> None:
    montage = [_tidy(label) for label in overrides.montage or ()]
    columns = [i for i, kind in enumerate(kinds) if kind in SIGNAL_KINDS]
    if len(montage) == len(names):
        columns = list(range(len(names)))
    elif len(montage) != len(columns):
        in_all = f" ({len(names)} in all)" if len(names) != len(columns) else ""
        raise InputError(
            f'The montage names {len(montage)} channels, but "{name}" has {len(columns)} signal '
            f"channels{in_all}. Give one name for each, in order, or {SKIPPED} to leave it out."
        )
    for i, label in zip(columns, montage, strict=True):
        if label in (SKIPPED, ""):
            kinds[i] = ChannelKind.MISC if kinds[i] in SIGNAL_KINDS else kinds[i]
            continue
        names[i] = label
        if electrode_name(label) and kinds[i] not in SIGNAL_KINDS:
            kinds[i] = ChannelKind.EEG
        kinds[i] = _chosen_kind(label, overrides) or kind_from_words(label) or kinds[i]


def _standard(names: list[str], signal: list[int], warnings: list[str]) -> list[str]:
    """Respell electrodes, but not the sockets of a numbered bank, whose C3 is not over the hand."""
    sockets = {i: match for i in signal if (match := _SOCKET.fullmatch(names[i]))}
    banks = {m[1] for m in sockets.values() if int(m[2]) > 10 or m[0] in ("C7", "C8")}
    standard = list(names)
    for i in signal:
        standard[i] = normalise_label(names[i])
    # A1 and A2 are ear clips, which have no place on the scalp to be mistaken.
    misleading = {m[1] for m in sockets.values() if electrode_name(m[0])} & banks - {"A"}
    for i, match in sockets.items():
        if match[1] in misleading:
            standard[i] = f"{names[i].removesuffix(match[2])}-{match[2]}"
    if misleading:
        bank = min(misleading)
        warnings.append(
            f"Labels such as {bank}3 number the sockets of a bank here, not places on the scalp, "
            f"so they are written {bank}-3. Give the electrodes' names with --montage."
        )
    return standard


def _unique(names: list[str], warnings: list[str]) -> list[str]:
    unique: dict[str, None] = {}
    for label in names:
        new, number = label, 1
        while new in unique or (number > 1 and new in names):
            number += 1
            new = f"{label}-{number}"
        if number == 2 and kind_from_words(label) in (None, *SIGNAL_KINDS):
            warnings.append(f"More than one channel is labelled {label}; the second is now {new}.")
        unique[new] = None
    return list(unique)


def _scales(
    rate_hz: float,
    signal: list[int],
    units: Sequence[str | None],
    chosen_unit: str | None,
    first_values: RawArray | None,
    warnings: list[str],
) -> list[float]:
    stated = [voltage.uv_per_unit(unit) for unit in units]
    if chosen_unit is not None:
        for i in signal:
            stated[i] = voltage.required_uv_per_unit(chosen_unit)
    known = [scale for i in signal if (scale := stated[i])]
    usual = max(known, key=known.count, default=None)
    scales = [scale or usual or 1.0 for scale in stated]
    if first_values is None:
        return scales
    with np.errstate(all="ignore"):
        samples_uv = first_values[:, signal] * np.array(scales)[signal]
    if amplitude_uv := voltage.band_amplitude(samples_uv, rate_hz):
        factor, warning = voltage.check_scale(amplitude_uv, usual, fixed=chosen_unit is not None)
        warnings.extend([warning] if warning else [])
        for i in signal:
            scales[i] = float(f"{scales[i] * factor:.0e}")
    return scales
