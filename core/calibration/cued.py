"""Read cued trials from recordings, in continuous segments with the engine's own hops."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from rolandic.core.calibration.segments import resampled, scan_segments
from rolandic.core.decoding.classes import class_of, cue_span_s, find_cues, known_class, ordered
from rolandic.core.decoding.training.cued_data import CuedData, CuedTrial, Segment
from rolandic.core.engine.stimulation import STIMULATION
from rolandic.core.errors import InputError
from rolandic.core.io.copies import identical_pairs
from rolandic.core.io.recording import MARKED_SPAN, Recording
from rolandic.core.io.trial_cues import bad_spans, rejected_rows, with_trial_cues
from rolandic.core.record import Record
from rolandic.core.signal.arrays import BlockCache, FloatArray
from rolandic.core.signal.artefacts import ArtefactDetector
from rolandic.core.signal.hops import HOPS_PER_S, Hop, HopCutter, to_samples
from rolandic.core.signal.quality import QualityMonitor
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.wording import listed

_MARKED = "marked in the file"
_SETTLED_S = 1.1
"""A trial must extend this far into its segment, so that the longest window can fill."""
_HELD_VALUES = 1 << 23
"""A signal of up to 64 MB is kept in memory. A larger one is read again for each filter."""
_COPY_SPAN_S = 2.0
_COPY_BAND_HZ = 8.0, 30.0
_COPY_CHANNELS = 16
_COPY_CORRELATION = 0.6
_COPY_DEVIATIONS = 8
"""Over n values, unrelated trials correlate by about 1/√n. A copy exceeds this many times that."""
_MIN_COPIES = 3
"""One or two trials may match by chance, through a large artefact at the same latency."""
_MAX_LISTED = 8


class _ClockedSegment(NamedTuple):
    first: int
    """Where the segment starts on its recording's sample clock."""
    segment: Segment
    artefacts: list[str]
    """The kind of artefact in each hop, or an empty string."""


def read_cued(
    recordings: Sequence[Recording],
    classes: str | None = None,
    interval_s: tuple[float, float | None] = (0.5, None),
    *,
    rate_hz: float | None = None,
    find_artefacts: bool = True,
) -> CuedData:
    """Return the trials on the channels that all recordings share, at `rate_hz` or the first's.

    A trial that a break in the signal cuts is left out, with a warning. One with an artefact is
    kept and marked. Recordings that share trials are refused.
    """
    if not recordings:
        raise InputError("There is no recording to read. Give at least one with cued trials.")
    names = ", ".join(recording.path.name for recording in recordings)
    found = [label for one in recordings for label in one.marker_labels(with_idle=bool(classes))]
    cue_labels = find_cues(found, classes, names if len(recordings) == 1 else f"The set {names}")
    bad = sorted({label for recording in recordings for label in recording.marked_bad})
    recordings = [_without(recording, bad) for recording in recordings] if bad else recordings
    info, warnings = _shared_stream(recordings, rate_hz)
    warnings += [f"Marked as bad, and so not used: {', '.join(bad)}."] if bad else []
    warnings += _unused_cue_warnings(found, cue_labels) if classes is None else []
    segments: list[Segment] = []
    trials: list[CuedTrial] = []
    disqualifiers: list[str] = []
    cache = BlockCache()
    for number, whole in enumerate(recordings):
        recording, chosen = with_trial_cues(whole, cue_labels, keep_lengths=bool(interval_s[1]))
        warnings += chosen
        cutter = HopCutter(recording.info)
        clocked_segments = list(
            _segments(recording, cutter, info.signal_labels, cache, cue_labels, find_artefacts)
        )
        rejected = rejected_rows(recording, cue_labels) if find_artefacts else set()
        cues = _cues(recording, cutter, cue_labels, interval_s, rejected)
        n_cues = len(cues)
        if not class_of(STIMULATION, cue_labels):
            cues = _clear_of(_spans(recording, cutter, STIMULATION, _SETTLED_S), cues)
        if len(cues) < n_cues:
            disqualifiers.append(
                f"{n_cues - len(cues)} of the {n_cues} trials in {recording.path.name} had "
                "stimulation, and were not used, which biases the rest. Calibrate on a recording "
                "with no stimulation during its trials."
            )
        marked = _spans(recording, cutter, MARKED_SPAN)
        if n_marked := len(cues) - len(cues := _clear_of(marked, cues)):
            warnings.append(
                f"{n_marked} of the {n_cues} trials in {recording.path.name} overlap a span that "
                "is marked as bad, and were left out."
            )
        ratio = info.rate_hz / recording.info.rate_hz
        n_before = len(trials)
        for clocked in clocked_segments:
            within = _within(
                cues, clocked, recording.info.rate_hz, last=clocked is clocked_segments[-1]
            )
            for trial in within:
                cue, start, stop = (round(n * ratio) for n in (trial.cue, trial.start, trial.stop))
                trials.append(
                    trial._replace(segment=len(segments), cue=cue, start=start, stop=stop)
                )
            if within:
                segment = resampled(clocked.segment, recording.info.rate_hz, info.rate_hz, cache)
                marked_s = (
                    np.array(marked).reshape(-1, 2) - clocked.first
                ) / recording.info.rate_hz
                spans_s = tuple((start_s, stop_s) for start_s, stop_s in marked_s.tolist())
                segments.append(segment._replace(recording=number, marked_s=spans_s))
        if not n_cues:
            warnings.append(f"{recording.path.name} has none of the cues, and was not used.")
        elif lost := len(cues) - (len(trials) - n_before):
            warnings.append(
                f"{lost} of the {len(cues)} cues in {recording.path.name} were not used: they are "
                "too short for the interval, or the signal starts, ends or breaks off in them."
            )
    if sum(len(segment.samples_uv) for segment in segments) * len(info.channels) <= _HELD_VALUES:
        segments = [segment._replace(samples_uv=segment.samples_uv[:]) for segment in segments]
    data = CuedData(
        info=info,
        segments=tuple(segments),
        trials=tuple(trials),
        classes=ordered(cue_labels.values()),
        cue_labels=cue_labels,
        warnings=(*warnings, *disqualifiers),
        disqualifiers=tuple(disqualifiers),
    )
    _refuse_copies(recordings, data)
    return data


def _without(recording: Recording, bad: Sequence[str]) -> Recording:
    info = recording.info
    if {*info.signal_labels} <= {*bad}:
        raise InputError(f"Every channel of {recording.path.name} is marked as bad. Unmark some.")
    return replace(recording, info=info.excluding(bad))


def _shared_stream(
    recordings: Sequence[Recording], rate_hz: float | None
) -> tuple[StreamInfo, list[str]]:
    infos = [recording.info for recording in recordings]
    shared = set.intersection(*(set(info.signal_labels) for info in infos))
    if not shared:
        raise InputError(
            "The recordings have no signal channel in common. "
            "Name their channels with `profile=` or `montage=`, or use them separately."
        )
    warnings = []
    if left_out := sorted({label for info in infos for label in info.signal_labels} - shared):
        warnings.append(f"Not in every recording, and so not used: {', '.join(left_out)}.")
    first = infos[0]
    rate_hz = rate_hz or first.rate_hz
    warnings += [
        f"{recording.path.name} was resampled from {recording.info.rate_hz:g} to {rate_hz:g} Hz."
        for recording in recordings
        if recording.info.rate_hz != rate_hz
    ]
    channels = [first.channels[i] for i in first.signal_columns]
    info = first.replace(
        rate_hz=rate_hz,
        channels=[{"label": c.label, "kind": c.kind} for c in channels if c.label in shared],
        mains_hz=first.mains_hz if len({info.mains_hz for info in infos}) == 1 else None,
        simulated=any(info.simulated for info in infos),
    )
    return info, warnings


def _segments(
    recording: Recording,
    cutter: HopCutter,
    channels: Sequence[str],
    cache: BlockCache,
    cue_labels: Mapping[str, str],
    find_artefacts: bool,
) -> Iterator[_ClockedSegment]:
    monitor, detector = QualityMonitor(recording.info), ArtefactDetector(recording.info)
    hop_ends, artefacts = [], []

    def detect(hop: Hop) -> None:
        hop_ends.append(hop.end_sample)
        artefacts.append(detector.push(hop, monitor.push(hop)) if find_artefacts else "")

    segments = scan_segments(recording, cutter, channels, cache, detect)
    for marker in bad_spans(recording, cue_labels) if find_artefacts else ():
        start = cutter.sample_at(marker.row)
        last = start + max(to_samples(marker.duration_s, recording.info.rate_hz) - 1, 0)
        low, high = np.searchsorted(hop_ends, (start, last), side="right")
        for index in range(low, min(high + 1, len(hop_ends))):
            artefacts[index] = _MARKED
    for first, segment in segments.items():
        index = bisect_right(hop_ends, first)
        yield _ClockedSegment(first, segment, artefacts[index : index + len(segment.hop_ends)])


def _cues(
    recording: Recording,
    cutter: HopCutter,
    cue_labels: Mapping[str, str],
    interval_s: tuple[float, float | None],
    rejected: Container[int],
) -> list[CuedTrial]:
    """Return the cues on the recording's sample clock, each cut off at the next."""
    rate_hz = recording.info.rate_hz
    cued = {
        cutter.sample_at(marker.row): (name, marker)
        for marker in recording.markers
        if (name := class_of(marker.label, cue_labels))
    }
    cues = []
    for cue, following in pairwise([*cued, None]):
        assert cue is not None
        name, marker = cued[cue]
        span_s = cue_span_s(marker.duration_s, recording.from_marker(interval_s))
        start, stop = (cue + to_samples(s, rate_hz) for s in span_s)
        artefact = _MARKED if marker.row in rejected else ""
        cues.append(CuedTrial(name, 0, cue, start, min(stop, following or stop), artefact))
    return cues


def _spans(
    recording: Recording, cutter: HopCutter, label: str, after_s: float = 0.0
) -> list[tuple[float, float]]:
    """Return where the markers of this label start and end, on the sample clock."""
    rate_hz = recording.info.rate_hz
    return [
        (start := cutter.sample_at(marker.row), start + (marker.duration_s + after_s) * rate_hz)
        for marker in recording.markers
        if marker.label == label
    ]


def _clear_of(spans: Sequence[tuple[float, float]], cues: Sequence[CuedTrial]) -> list[CuedTrial]:
    return [cue for cue in cues if not any(a < cue.stop and cue.start < b for a, b in spans)]


def _within(
    cues: Sequence[CuedTrial], clocked: _ClockedSegment, rate_hz: float, *, last: bool
) -> list[CuedTrial]:
    """Return the cues that lie within a segment, in samples from its start."""
    ends, trials = clocked.segment.hop_ends, []
    for trial in cues:
        cue, start, stop = (n - clocked.first for n in (trial.cue, trial.start, trial.stop))
        # Many recordings stop just short of the end, and an epoch's last samples may fill no hop.
        if (last and start + stop <= 2 * ends[-1]) or stop - ends[-1] <= rate_hz / HOPS_PER_S + 1:
            stop = min(stop, int(ends[-1]))
        long_enough = stop - start >= 2 * rate_hz / HOPS_PER_S and stop >= _SETTLED_S * rate_hz
        if cue >= 0 and stop <= ends[-1] and long_enough:
            scored = clocked.artefacts[slice(*np.searchsorted(ends, (start, stop), side="right"))]
            trials.append(
                CuedTrial(
                    trial.name, 0, cue, start, stop, next(filter(None, scored), trial.artefact)
                )
            )
    return trials


def _refuse_copies(recordings: Sequence[Recording], data: CuedData) -> None:
    """Refuse recordings that share trials, which would leak from training into test folds.

    A copy is found even if it was cropped, filtered, delayed or re-referenced.
    """
    if len(recordings) < 2 or not data.trials or not (details := _spectral_detail(data)).size:
        return
    details -= details.mean(axis=0)
    details /= np.maximum(np.linalg.norm(details, axis=1, keepdims=True), 1e-3)
    matching = details @ details.T > max(
        _COPY_CORRELATION, _COPY_DEVIATIONS / np.sqrt(details.shape[1])
    )
    matching &= np.equal.outer(data.labels, data.labels)
    owners = [data.segments[trial.segment].recording for trial in data.trials]
    shared = Counter(
        (owners[i], owners[j]) for i, j in np.argwhere(matching) if owners[i] < owners[j]
    )
    spans = (data.segments[t.segment].samples_uv[t.cue : t.stop] for t in data.trials)
    exact = identical_pairs(zip(owners, spans, strict=True))
    shared.update({pair: _MIN_COPIES for pair in exact if pair[0] != pair[1]})
    for (first, second), count in shared.items():
        if count >= _MIN_COPIES:
            raise InputError(
                f"{recordings[second].path} holds the same signal as {recordings[first].path}, "
                "so its trials would be tested on themselves. Give only one of the two."
            )


def _spectral_detail(data: CuedData) -> FloatArray:
    """Return (trials, values): the random fine structure of the spectrum after each cue.

    A filter and the imagery itself change a spectrum smoothly, and a small delay hardly at all.
    """
    rate_hz, step = data.info.rate_hz, -(-len(data.channels) // _COPY_CHANNELS)
    length = min(round(_COPY_SPAN_S * rate_hz), *(trial.stop - trial.cue for trial in data.trials))
    freqs_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    band = (freqs_hz >= _COPY_BAND_HZ[0]) & (freqs_hz <= _COPY_BAND_HZ[1])
    taper, details = np.hanning(length)[:, None], []
    for trial in data.trials:
        span = data.segments[trial.segment].samples_uv[trial.cue : trial.cue + length][:, ::step]
        if span.shape[1] > 1:
            span = np.diff(span, axis=1)  # The same under any reference.
        sizes = np.abs(np.fft.rfft(taper * (span - span.mean(axis=0)), axis=0)[band])
        details.append(((sizes[2:] - sizes[:-2]) / (sizes[2:] + sizes[:-2] + 1e-6)).ravel())
    return np.nan_to_num(details)


class CuesUsed(Record):
    """The markers that started a calibration's trials, and the span of signal taken after each."""

    span_s: tuple[float, float]
    """In seconds from the cue. The end is the median over trials."""
    ends_s: tuple[float, float]
    """The end of the shortest trial, and that of the longest."""
    classes: dict[str, str]
    """Each cue's label, and its class."""
    trials: dict[str, int]
    """The number kept of each class."""
    unused: dict[str, int]
    """The count of each other marker, most frequent first."""

    @property
    def text(self) -> str:
        """A summary in sentences, for a terminal, a report or a window."""
        start_s, stop_s = self.span_s
        span = f"{start_s:g} to {stop_s:g} s after each cue"
        if self.ends_s[1] - self.ends_s[0] > 0.15:
            span += f" (trials end at {self.ends_s[0]:g} to {self.ends_s[1]:g} s)"
        cues = []
        for name, count in self.trials.items():
            labels = listed(
                [label for label, of in self.classes.items() if of == name], _MAX_LISTED
            )
            cues.append(f"{name} ({count})" if labels == name else f"{labels} as {name} ({count})")
        unused = listed([f"{label} ({n})" for label, n in self.unused.items()], _MAX_LISTED)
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


def _unused_cue_warnings(found: Sequence[str], cue_labels: Mapping[str, str]) -> list[str]:
    """Warn of unused markers that are about as frequent as a class, and so may be cues."""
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
        f"These markers were not used, and may be cues: {listed(likely, _MAX_LISTED)}. "
        "To use them, name every cue with `classes=`."
    ]


def _rounded(time_s: float, rate_hz: float) -> float:
    """Undo the rounding to samples, by which 0.5 s at 125 Hz is 0.504 s."""
    tidy_s = round(time_s * 20) / 20
    return tidy_s if abs(tidy_s - time_s) * rate_hz <= 1 else round(time_s, 2)
