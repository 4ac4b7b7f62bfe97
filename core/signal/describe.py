"""Build a `StreamInfo` for any stream or file: its labels, channel kinds and units."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from rolandic.core.errors import InputError
from rolandic.core.signal.arrays import FloatArray, RawArray
from rolandic.core.signal.channels import MAX_CHANNELS, electrode_name, is_numbered, normalise_label
from rolandic.core.signal.marker_channels import emotiv_marker_columns
from rolandic.core.signal.rates import resolve_rate
from rolandic.core.signal.stream import (
    SIGNAL_KINDS,
    Channel,
    ChannelKind,
    StreamInfo,
    StreamOverrides,
)
from rolandic.core.wording import printable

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
    """Return a stream's `StreamInfo`, from its metadata and the user's overrides, and warnings.

    `first_values` is (samples, every channel). A quarter of a second of it is enough to check the
    unit and to find counters that are not labelled as such.
    """
    check_channel_count(name, n_channels)
    warnings: list[str] = []
    stated_hz, rate_hz = rate_hz, resolve_rate(name, rate_hz, overrides)
    if stated_hz and abs(stated_hz / rate_hz - 1) > 0.001:
        warnings.append(
            f'"{name}" states {stated_hz:g} Hz, but is read at {rate_hz:g} Hz as asked.'
        )
    if labels and len(labels) != n_channels:
        warnings.append(
            f'"{name}" has {len(labels)} labels for {n_channels} channels; none is used.'
        )
    given, types, units = (_one_each(texts, n_channels) for texts in (labels, types, units))
    names = [label or f"Ch{i + 1}" for i, label in enumerate(given)]
    kinds = _kinds(names, types, units, overrides, first_values, warnings)
    lags_ms = _lags_ms(kinds, rate_hz, overrides)
    if overrides.montage:
        _apply_montage(name, names, kinds, overrides)
    if first_values is not None:
        _demote_ramps(names, kinds, first_values, warnings)
    signal = [i for i, kind in enumerate(kinds) if kind in SIGNAL_KINDS]
    if not signal:
        raise InputError(
            f'"{name}" has no EEG or ECoG channel, only {", ".join(names[:10])}. '
            "If some are electrodes, name every channel with `montage=`."
        )
    for i in signal:
        kinds[i] = overrides.signal_kind or kinds[i]
    names = _unique(_standard(names, signal, warnings), warnings)
    unknown = [names[i] for i in signal if not electrode_name(names[i])]
    if 0 < 2 * len(unknown) < len(signal) - len(unknown):
        warnings.append(
            f"Read as brain signal, though not named like electrodes: {', '.join(unknown)}. "
            f"To leave a channel out, name it {SKIPPED} in `montage=`."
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
            Channel(label=label, kind=kind, uv_per_unit=scale, lag_ms=lag_ms)
            for label, kind, scale, lag_ms in zip(names, kinds, scales, lags_ms, strict=True)
        ),
        labelled=not all(is_numbered(names[i]) for i in signal),
        mains_hz=overrides.mains_hz,
        rail_uv=overrides.rail_uv,
        sample_format=sample_format,
    )
    return info, tuple(warnings)


def check_channel_count(name: str, n_channels: int) -> None:
    """Check the channel count against the limit. A reader calls this before it allocates."""
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise InputError(
            f'"{name}" claims {n_channels:,} channels, and Rolandic takes 1 to {MAX_CHANNELS:,}. '
            "If the count is true, save or send only the channels that you need."
        )


def _one_each(texts: Texts, n_channels: int) -> list[str]:
    if texts is None or len(texts) != n_channels:
        return [""] * n_channels
    return [_printable(text or "") for text in texts]


def _printable(text: str) -> str:
    return printable(text[: 4 * MAX_LABEL_CHARS]).strip()[:MAX_LABEL_CHARS].strip()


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
        """Apply weaker evidence, unless it would leave no signal channel."""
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
    demote([ChannelKind.MISC if is_other_quantity(unit) else None for unit in units])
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


def _lags_ms(kinds: list[ChannelKind], rate_hz: float, overrides: StreamOverrides) -> list[float]:
    """Return each column's lag. Those given for another layout or rate are not this stream's."""
    given, signal = overrides.lags_ms or (), [i for i, k in enumerate(kinds) if k in SIGNAL_KINDS]
    fits = len(given) == len(signal) and max(given, default=0) * rate_hz < 1000
    lags_ms = dict(zip(signal, given, strict=True)) if fits else {}
    return [lags_ms.get(column, 0.0) for column in range(len(kinds))]


def _demote_ramps(
    names: list[str], kinds: list[ChannelKind], first_values: RawArray, warnings: list[str]
) -> None:
    """An amplifier may put its counter in an electrode's place, under that electrode's label."""
    signal = [i for i, kind in enumerate(kinds) if kind in SIGNAL_KINDS]
    ramps = [i for i in signal if is_ramp(first_values[:, i])]
    if 0 < len(ramps) < len(signal):
        for i in ramps:
            kinds[i] = ChannelKind.COUNTER
        warnings.append(
            f"Left out of the signal, as a counter: {', '.join(names[i] for i in ramps)}. To get "
            "the electrode back, switch the amplifier's counter off."
        )


def _apply_montage(
    name: str, names: list[str], kinds: list[ChannelKind], overrides: StreamOverrides
) -> None:
    montage = [_printable(label) for label in overrides.montage or ()]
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
    """Normalise electrode names, except in a numbered bank (BioSemi), whose C3 is a socket."""
    sockets = {i: match for i in signal if (match := _SOCKET.fullmatch(names[i]))}
    banks = {m[1] for m in sockets.values() if int(m[2]) > 10 or m[0] in ("C7", "C8")}
    standard = list(names)
    for i in signal:
        standard[i] = normalise_label(names[i])
    # A1 and A2 are ear clips, which have no scalp position to be mistaken.
    misleading = {m[1] for m in sockets.values() if electrode_name(m[0])} & banks - {"A"}
    for i, match in sockets.items():
        if match[1] in misleading:
            standard[i] = f"{names[i].removesuffix(match[2])}-{match[2]}"
    if misleading:
        bank = min(misleading)
        warnings.append(
            f"Labels such as {bank}3 number the sockets of a bank here, not places on the scalp, "
            f"so they are written {bank}-3. Give the electrodes' names with `montage=`."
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
    stated = [uv_per_unit(unit) for unit in units]
    if chosen_unit is not None:
        if (chosen_scale := uv_per_unit(chosen_unit)) is None:
            raise InputError(f'"{chosen_unit}" is not a unit of voltage. Give uV, mV, V or nV.')
        for i in signal:
            stated[i] = chosen_scale
    known = [scale for i in signal if (scale := stated[i])]
    commonest = max(known, key=known.count, default=None)
    scales = [scale or commonest or 1.0 for scale in stated]
    if first_values is None:
        return scales
    with np.errstate(all="ignore"):
        samples_uv = first_values[:, signal] * np.array(scales)[signal]
    if amplitude_uv := band_amplitude(samples_uv, rate_hz):
        factor, warning = check_scale(amplitude_uv, commonest, fixed=chosen_unit is not None)
        warnings.extend([warning] if warning else [])
        for i in signal:
            scales[i] = float(f"{scales[i] * factor:.0e}")
    return scales


BODY_KINDS = (ChannelKind.EMG, ChannelKind.EOG, ChannelKind.ECG)

_WORDS = {
    ChannelKind.COUNTER: r"counter|count|cnt|index|idx|seq(uence)?|samples?(num|no|id|index)?"
    r"|(packet|package|pkg|frame)(num(ber)?|no|id|index|counter)?|samplecounter|markerindex",
    ChannelKind.MARKER: r"[dt]?trig(ger)?s?|trg|sti|stim(ulus|ulation)?(code)?|status|markers?"
    r"|marker(value(int)?|type|hardware)|mkidx|events?|ttl",
    ChannelKind.EMG: r"emg[a-z]?",
    ChannelKind.EOG: r"[hvlr]?eog[a-z]?|[hv]eo[lrud]?|eye",
    ChannelKind.ECG: r"e[ck]g[a-z]?",
    ChannelKind.MISC: r"misc|aux(iliary)?|other|unused|used|time(stamps?)?|unix|clock|epoch|dt"
    r"|acc[xyz]?|accel(erometer|eration)?[xyz]?|gyr(o|oscope)?[xyz]?|mag(netometer)?[xyz]?|imu"
    r"|quat(ernion)?|bat(t|tery)?|valid(ation)?|interpolated?|quality|(raw)?cq|hsi|rssi|impedance"
    r"|resistance|analog|digital|dig|gsr|eda|resp(iration)?|temp(erature)?|plet(h)?|ppg|pulse"
    r"|spo|sao|erg|photo(diode)?|light|audio|mov(ement)?|force|glove|dataglove|lfp|dbs|bio"
    r"|meg|grad|syst|chpi|exci|ias|gof|dipole|hbo|hbr|position|motion|mocap|gaze|video"
    r"|trial|run|block|session|subj(ect)?|participant|patient|user|id|label|class|target|unnamed"
    r"|pow|delta|theta|alpha|beta|gamma|eq|mot|pm|mc|fe",
    ChannelKind.ECOG: r"ecog|ieeg|seeg",
    ChannelKind.EEG: r"eeg",
}
"""The words, in a label or a type, that give a channel's kind. The first kind that fits wins."""
_PATTERNS = {kind: re.compile(words) for kind, words in _WORDS.items()}
_ABOUT_A_MARKER = {"time", "date", "duration", "begin"}
"""BCI2000's StimulusTime and StimulusBegin hold no codes."""
_FEWEST_SAMPLES = 32


def kind_from_words(text: str | None) -> ChannelKind | None:
    """Return the kind that a label (`ECG ECG1`, `Accel X`) or a type (`stim`) names, if any."""
    text = text or ""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    words = re.findall(r"[^\W\d_]+", f"{text} {spaced}".lower())
    for kind, pattern in _PATTERNS.items():
        if any(pattern.fullmatch(word) for word in words):
            holds_no_codes = kind == ChannelKind.MARKER and not _ABOUT_A_MARKER.isdisjoint(words)
            return ChannelKind.MISC if holds_no_codes else kind
    return None


def kind_from_values(values: RawArray) -> ChannelKind | None:
    """Return the kind of a channel whose values cannot be EEG, such as a rising counter."""
    if len(values) < _FEWEST_SAMPLES or not (np.abs(values) < 1e30).all():
        return None
    steps = np.diff(values)
    rises, falls = steps[steps > 0], steps[steps < 0]
    whole = bool((values == np.round(values)).all())
    if whole and len(rises) >= len(steps) / 16 and len(falls) <= len(steps) / 25:
        # A count wraps round in one great fall; a slow wave comes down by small ones.
        step = np.median(rises)
        if np.mean(rises == step) > 0.8 and (falls < -8 * step).all():
            return ChannelKind.COUNTER
    if not len(falls) and len(rises) >= 8:
        return ChannelKind.MISC  # A clock, which may stamp a whole burst alike.
    changes = len(rises) + len(falls)
    # A port rests at 0. A column of classes need not, but its codes are small.
    codes = whole and values.min() >= 0 and values.max() < (1000 if values.min() else 2**16)
    if codes and 0 < changes < len(steps) / 20:
        return ChannelKind.MARKER
    return None


def is_ramp(values: RawArray) -> bool:
    """Return whether values rise by one step, as exactly as a 32-bit float can, but for wraps."""
    if len(values) < _FEWEST_SAMPLES or not (np.abs(values) < 1e30).all():
        return False
    steps = np.diff(values.astype(np.float64))
    step = np.median(steps)
    rounding = min(4e-7 * float(np.abs(values).max()), step / 2)
    return bool(step > 0 and np.mean(np.abs(steps - step) <= rounding) > 0.9)


_PREFIXES = {
    **dict.fromkeys(["n", "nano"], 1e-3),
    # "î¼" and "â" are what a µ becomes when UTF-8 is read as Latin-1.
    **dict.fromkeys(["u", "mu", "micro", "µ", "μ", "âµ", "î¼", "\ufffd", "?"], 1.0),
    **dict.fromkeys(["m", "milli"], 1e3),
    "": 1e6,
}
_EXPONENTS = {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}
"""MNE-LSL states a unit as a power of ten of volts."""
_NAMES = {1e-3: "nV", 1.0: "µV", 1e3: "mV", 1e6: "V"}
_UNSTATED = re.compile(r"|[-?]|n/?a|none|unknown|unitless|raw|counts?|adc|lsb|a\.?u\.?|arbitrary.*")

_AMPLITUDE_BAND_HZ = (4.0, 40.0)
_LOWEST_RMS_UV = 0.1
_HIGHEST_RMS_UV = 2_000.0
_IMPOSSIBLE_UV = 200_000.0
"""Even a loose electrode stays under this, which is past the rail of common amplifiers."""


def uv_per_unit(unit: str | None) -> float | None:
    """Return the microvolts in one `unit` (`V`, `mV`, `microvolts`); None for no voltage."""
    text = (unit or "").strip().lower()
    match = re.fullmatch(r"(.*?)[\s_-]*v(?:olts?)?", text)
    return _PREFIXES.get(match[1]) if match else _EXPONENTS.get(text)


def is_other_quantity(unit: str | None) -> bool:
    """Return whether `unit` is stated and is no voltage, as `g` and `°C` are."""
    return uv_per_unit(unit) is None and not _UNSTATED.fullmatch((unit or "").strip().lower())


def band_amplitude(samples: FloatArray, rate_hz: float) -> float | None:
    """Return the typical channel's RMS from 4 to 40 Hz, or None if there is too little to judge.

    Offsets, drift and mains hum lie outside the band. Medians over seconds and over channels set
    artefacts aside, and flat channels are ignored.
    """
    length = min(len(samples), round(rate_hz))
    if length < max(32, rate_hz / 5):
        return None
    seconds = samples[: len(samples) // length * length].reshape(-1, length, samples.shape[1])
    freqs_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    band = (freqs_hz >= _AMPLITUDE_BAND_HZ[0]) & (freqs_hz <= _AMPLITUDE_BAND_HZ[1])
    taper = np.hanning(length)[:, None]
    with np.errstate(all="ignore"):
        varying = np.ptp(seconds, axis=1) > 0
        spectra = np.fft.rfft((seconds - seconds.mean(axis=1, keepdims=True)) * taper, axis=1)
        rms = np.sqrt(2 * (np.abs(spectra[:, band]) ** 2).sum(axis=1) / (length * (taper**2).sum()))
    usable = varying & np.isfinite(rms) & (rms > 0)
    typical = [np.median(rms[rows, i]) for i, rows in enumerate(usable.T) if rows.any()]
    return float(np.median(typical)) if typical else None


def check_scale(amplitude_uv: float, scale: float | None, *, fixed: bool) -> tuple[float, str]:
    """Return the factor that makes a signal's amplitude plausible, and a warning if it is not.

    `scale` is the microvolts per unit that were claimed, if any. A `fixed` one only gets a warning.
    """
    if _LOWEST_RMS_UV <= amplitude_uv <= _HIGHEST_RMS_UV:
        return 1.0, ""
    claimed = scale or 1.0
    size = f"In {_NAMES[claimed]} the signal would be {amplitude_uv:.3g} µV RMS from 4 to 40 Hz"
    steps = int(np.floor(np.log10(amplitude_uv / 0.5) / 3))
    may_be_noise = claimed == 1.0 and _HIGHEST_RMS_UV < amplitude_uv < _IMPOSSIBLE_UV
    if fixed or may_be_noise or abs(steps) > 4:
        return 1.0, f"{size}, which is not brain signal. Check the electrodes, and `unit=`."
    factor = 1000.0**-steps
    plausible = float(f"{claimed * factor:.0e}")
    name = _NAMES.get(plausible, f"units of {plausible:g} µV")
    cause = "The stated unit is not plausible" if scale else "No unit is stated"
    return factor, f"{cause}. {size}, so it is read as {name}. `unit=` overrides this."
