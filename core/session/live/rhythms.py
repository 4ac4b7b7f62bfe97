"""The engine's AR, FFT and PLV of a run's recent hops, each against its baseline.

The present is the mean of the last second's windows. The baseline is the mean of the last minute's
windows that lie wholly between trials, or in trials of rest. ERD is the difference of those two
means of band power in dB, so one artefact moves it little.
"""

from collections import Counter, deque
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rolandic.core.decoding.training.electrodes import common_reference, motor_strip
from rolandic.core.errors import InputError
from rolandic.core.session.live.panels import (
    RHYTHMS_HZ,
    SPAN_S,
    ErdCourse,
    Panel,
    PanelValues,
    PlvLinks,
    ScalpErd,
    Spectra,
    scalp_values,
)
from rolandic.core.session.updates import LivePanel, Tick
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.features.ar import Ar
from rolandic.core.signal.features.chain import FeatureStream
from rolandic.core.signal.features.feature import FLOOR, Feature
from rolandic.core.signal.features.fft import Fft
from rolandic.core.signal.features.plv import Plv
from rolandic.core.signal.filters import Preprocessing
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.quality import Quality
from rolandic.core.signal.sides import HAND_AREA
from rolandic.core.signal.spatial import grid_place
from rolandic.core.signal.stream import StreamInfo
from rolandic.core.tasks.frame import Frame, Phase

BASELINE_S = 60
_STEP_HOPS = 4
"""From one window to the next: half of the engine's window."""
_STEP_S = _STEP_HOPS / HOPS_PER_S
_PRESENT_WINDOWS = 5
_PLV_WINDOW_S = 0.8
"""About the longest that fits between two trials. A shorter one locks more by chance."""
_TOP_HZ = 40
_PLV_SITES = tuple(row + place for row in "FCP" for place in "3z4")
_JUDGED_HOPS = 10 * HOPS_PER_S
_FAULTY_SHARE = 0.25
_BAND_POINTS_HZ = [np.arange(low, high + 1.0) for low, high in RHYTHMS_HZ.values()]


class _Window(NamedTuple):
    values: FloatArray | None
    """None in a gap, and until the window is full again."""
    at_rest: bool
    cue: str


class RhythmTrack:
    """One panel's features of consecutive hops, against the common average of the `usable`."""

    def __init__(
        self, panel: Panel, info: StreamInfo, usable: tuple[str, ...], chosen: tuple[str, ...]
    ) -> None:
        self._panel, self._labels = panel, info.signal_labels
        self._electrodes = _electrodes_of(panel, usable, chosen)
        self._features = _features_of(panel, self._electrodes, info.rate_hz)
        self._stream = FeatureStream(
            self._features, self._electrodes, info.rate_hz, Preprocessing.for_stream(info)
        )
        reference = common_reference(usable)
        self._columns, self._reference = info.pick(self._electrodes), info.pick(reference)
        self._read = {*self._electrodes, *reference}
        self._window_hops = round(self._features[0].window_s * HOPS_PER_S)
        self._windows: deque[_Window] = deque(maxlen=round(BASELINE_S / _STEP_S))
        self._pending: list[FloatArray] = []
        self._rest_hops = 0
        self._broken = False

    def push(self, ticks: Sequence[Tick]) -> None:
        for _, alike in groupby(ticks, lambda tick: _condition(tick.frame)):
            run = list(alike)
            faulty = not self._read.isdisjoint(_faulty(run[0].frame, self._labels))
            for tick in run:
                self._push(tick, faulty=faulty)

    def panel(self) -> LivePanel:
        found = [(w.values, w.at_rest) for w in self._windows if w.values is not None]
        if len(found) < _PRESENT_WINDOWS:
            return LivePanel(self._panel, None, "Waiting for a clean signal.")
        resting = [values for values, at_rest in found if at_rest]
        pool = resting or [values for values, _ in found]
        between = " at rest" if 0 < len(resting) < len(found) else ", all of the signal"
        reference = "Common average" if len(self._reference) else "As recorded"
        note = f"{reference}. Baseline: {max(len(pool) * _STEP_S, 1):.0f} s{between}."
        values = self._values(np.mean(pool, axis=0))
        return LivePanel(self._panel, values, note if values else "Waiting for a clean signal.")

    def _push(self, tick: Tick, *, faulty: bool) -> None:
        samples_uv, target = tick.samples_uv, tick.frame.scene.target
        if faulty or not len(samples_uv):  # A frame between two hops marks a break.
            self._pending, self._broken = [], True
        else:
            self._pending.append(samples_uv)
        if not len(samples_uv):
            return
        cue = target.name if target else ""
        self._rest_hops = self._rest_hops + 1 if cue in ("", "rest") else 0
        if tick.frame.hop % _STEP_HOPS == 0:
            values = self._measure() if self._pending else None
            cue = "" if tick.frame.scene.phase is Phase.RESULT else cue
            self._windows.append(_Window(values, self._rest_hops >= self._window_hops, cue))

    def _measure(self) -> FloatArray | None:
        if self._broken:
            self._stream.restart()
        block_uv, self._pending, self._broken = np.vstack(self._pending), [], False
        samples_uv = block_uv[:, self._columns]
        if len(self._reference):
            samples_uv -= block_uv[:, self._reference].mean(axis=1, keepdims=True)
        if (measured := self._stream.push(samples_uv)) is None:
            return None
        if self._panel is Panel.SPECTRA:
            return np.stack(measured, axis=1)
        return measured[0] if self._panel is Panel.PLV else _band_power_db(measured[0])

    def _values(self, baseline: FloatArray) -> PanelValues | None:
        n_shown = round(SPAN_S / _STEP_S) + 1 if self._panel is Panel.ERD else 1
        windows = list(self._windows)[-n_shown - _PRESENT_WINDOWS + 1 :]
        gap = np.full_like(baseline, np.nan)
        values = np.array([gap if w.values is None else w.values for w in windows])
        course = np.lib.stride_tricks.sliding_window_view(values, _PRESENT_WINDOWS, 0).mean(-1)
        now, electrodes, feature = course[-1], self._electrodes, self._features[0]
        if self._panel is Panel.ERD:
            ago_s = np.linspace((1 - len(course)) * _STEP_S, 0, len(course))
            cues = tuple(window.cue for window in windows[-len(course) :])
            return ErdCourse(electrodes, ago_s, course - baseline, cues)
        if np.isnan(now).any():
            return None
        if self._panel is Panel.SCALP:
            return ScalpErd(tuple(scalp_values(electrodes, db) for db in (now - baseline).T))
        if isinstance(feature, Plv):
            return PlvLinks(feature.pair_labels, now, baseline)
        return Spectra(electrodes, np.array(feature.freqs_hz), now, baseline)


def usable_channels(ticks: Sequence[Tick], labels: tuple[str, ...]) -> tuple[str, ...]:
    """Leave out channels that are excluded now, or were often faulty of late.

    A briefer fault is a gap. So the common average, and the baseline with it, seldom changes.
    """
    frames = [tick.frame for tick in ticks[-_JUDGED_HOPS:]]
    faults: Counter[str] = Counter()
    for _, alike in groupby(frames, _condition):
        run = list(alike)
        faults.update(dict.fromkeys(_faulty(run[0], labels), len(run)))
    sound = (label for label in labels if faults[label] <= _FAULTY_SHARE * len(frames))
    return tuple(label for label in sound if label not in frames[-1].without)


def hand_areas(labels: Sequence[str]) -> tuple[str, ...]:
    """Return C3 and C4, or the nearest electrode on each one's side, or else the first two."""
    placed = {label: place for label in labels if (place := grid_place(label))}
    found = []
    for area in HAND_AREA.values():
        row, column = grid_place(area) or (0, 0)
        distances = {
            label: abs(down - row) + abs(across - column)
            for label, (down, across) in placed.items()
            if across * column > 0
        }
        found += sorted(distances, key=distances.__getitem__)[:1]
    return tuple(dict.fromkeys([*found, *labels]))[:2]


def _condition(frame: Frame) -> object:
    return frame.quality, frame.without


def _faulty(frame: Frame, labels: tuple[str, ...]) -> set[str]:
    """Mains hum is no fault here, since it is notched out."""
    named = zip(labels, frame.quality, strict=False)
    return {label for label, one in named if one.dead or one is Quality.NOISY} | {*frame.without}


def _electrodes_of(
    panel: Panel, usable: tuple[str, ...], chosen: tuple[str, ...]
) -> tuple[str, ...]:
    if len(usable) < 1 + (panel is Panel.PLV):
        raise InputError("Too few electrodes have a usable signal.")
    if panel is Panel.SCALP:
        return usable
    if panel is not Panel.PLV:
        return tuple(label for label in chosen if label in usable) or hand_areas(usable)
    # Close neighbours lock by volume conduction alone.
    sites = tuple(label for label in _PLV_SITES if label in usable)
    if 2 * len(sites) > len(_PLV_SITES):
        return sites
    strip = motor_strip(usable)
    spread = np.linspace(0, len(strip) - 1, min(len(_PLV_SITES), len(strip)))
    return tuple(strip[round(place)] for place in spread)


def _features_of(panel: Panel, electrodes: tuple[str, ...], rate_hz: float) -> list[Feature]:
    top_hz = int(min(_TOP_HZ, 0.45 * rate_hz))
    if top_hz < _BAND_POINTS_HZ[-1][-1]:
        raise InputError(f"A rate of {rate_hz:g} Hz cannot carry the beta rhythm.")
    if panel is Panel.PLV:
        bands_hz = tuple(RHYTHMS_HZ.values())
        return [Plv(channels=electrodes, bands_hz=bands_hz, window_s=_PLV_WINDOW_S)]
    if panel is Panel.SPECTRA:
        freqs_hz = tuple(range(2, top_hz + 1))
        ar = Ar(channels=electrodes, centres_hz=freqs_hz, width_hz=1)
        return [ar, Fft(channels=electrodes, centres_hz=freqs_hz)]
    return [Fft(channels=electrodes, centres_hz=tuple(np.concatenate(_BAND_POINTS_HZ)))]


def _band_power_db(amplitudes: FloatArray) -> FloatArray:
    """Turn (electrodes, points) into (electrodes, rhythms)."""
    bands = np.split(amplitudes**2, [len(_BAND_POINTS_HZ[0])], axis=1)
    powers = np.column_stack([band.mean(axis=1) for band in bands])
    return np.asarray(10 * np.log10(powers + FLOOR))
