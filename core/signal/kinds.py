"""Telling brain signal from the counters, marker channels and sensors that travel with it."""

import re

import numpy as np

from rolandic.core.signal.arrays import RawArray
from rolandic.core.signal.stream import ChannelKind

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
    """Return the kind of a channel whose values no electrode gives, such as a rising count."""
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
