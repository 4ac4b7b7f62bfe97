"""Which cues a calibration used, and which span after them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median

from rolandic.core.decoding.classes import class_of, known_class
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.io.recording import Recording
from rolandic.core.io.trial_cues import with_trial_cues
from rolandic.core.record import Record

_MOST_LISTED = 8


class CuesUsed(Record):
    """The markers that started a calibration's trials, and the span of signal taken after each."""

    span_s: tuple[float, float]
    """From the cue. The end is that of the median trial."""
    ends_s: tuple[float, float]
    """The end of the shortest trial, and that of the longest."""
    classes: dict[str, str]
    """Each cue's label, and its class."""
    trials: dict[str, int]
    """Those of each class that were kept."""
    unused: dict[str, int]
    """How often each other marker came, the commonest first."""

    @property
    def text(self) -> str:
        """All of it, as sentences for a terminal, a report or a window."""
        start_s, stop_s = self.span_s
        span = f"{start_s:g} to {stop_s:g} s after each cue"
        if self.ends_s[1] - self.ends_s[0] > 0.15:
            span += f" (trials end at {self.ends_s[0]:g} to {self.ends_s[1]:g} s)"
        cues = []
        for name, count in self.trials.items():
            labels = _listed([label for label, of in self.classes.items() if of == name])
            cues.append(f"{name} ({count})" if labels == name else f"{labels} as {name} ({count})")
        unused = _listed([f"{label} ({n})" for label, n in self.unused.items()])
        return f"Used {span}: {'; '.join(cues)}." + (unused and f" Other markers: {unused}.")


def cues_used(recordings: Sequence[Recording], data: CuedData) -> CuesUsed:
    found = Counter(marker.label for recording in recordings for marker in recording.markers)
    cued = (with_trial_cues(recording, data.cue_labels)[0] for recording in recordings)
    labels = dict.fromkeys(marker.label for recording in cued for marker in recording.markers)
    classes = {label: name for label in labels if (name := class_of(label, data.cue_labels))}
    rate_hz = data.info.rate_hz
    starts_s = [(trial.start - trial.cue) / rate_hz for trial in data.trials]
    stops_s = [(trial.stop - trial.cue) / rate_hz for trial in data.trials]
    counts = Counter(trial.name for trial in data.trials)
    return CuesUsed(
        span_s=(_rounded(median(starts_s), rate_hz), _rounded(median(stops_s), rate_hz)),
        ends_s=(_rounded(min(stops_s), rate_hz), _rounded(max(stops_s), rate_hz)),
        classes=classes,
        trials={name: counts[name] for name in data.classes},
        unused={label: n for label, n in found.most_common(100) if label not in classes},
    )


def unused_cue_warnings(found: Sequence[str], cue_labels: Mapping[str, str]) -> list[str]:
    """Name the markers that come about as often as the cues of one class, and may be another."""
    counts, cued = Counter(found), Counter[str | None]()
    for label, count in counts.items():
        cued[class_of(label, cue_labels)] += count
    del cued[None]
    likely = [
        f"{label} ({count})"
        for label, count in counts.items()
        if max(3, min(cued.values()) / 2) <= count <= 1.25 * max(cued.values())
        and not class_of(label, cue_labels)
        and known_class(label) != "rest"
        and not label.lower().startswith(("bad", "1023", "32766"))
    ]
    if not likely:
        return []
    return [
        f"These markers were not used, and may be cues: {_listed(likely)}. "
        "To use them, name every cue with --classes."
    ]


def _rounded(time_s: float, rate_hz: float) -> float:
    """Undo the rounding to samples, by which 0.5 s at 125 Hz is 0.504 s."""
    tidy_s = round(time_s * 20) / 20
    return tidy_s if abs(tidy_s - time_s) * rate_hz <= 1 else round(time_s, 2)


def _listed(texts: Sequence[str]) -> str:
    more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return ", ".join(texts[:_MOST_LISTED]) + more
