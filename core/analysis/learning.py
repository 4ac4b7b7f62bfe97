"""Decoder-independent measures of learning: each trial's band power, ERD and r²."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from rolandic.core.calibration.segments import recording_hops
from rolandic.core.io.marks import marked_windows
from rolandic.core.io.recording import Recording
from rolandic.core.scoring.r_squared import r_squared
from rolandic.core.signal.arrays import BoolArray, FloatArray
from rolandic.core.signal.features.ar import Ar
from rolandic.core.signal.features.chain import FeatureStream
from rolandic.core.signal.filters import Preprocessing
from rolandic.core.signal.hops import WINDOW_S, HopCutter
from rolandic.core.signal.spatial import derive, references
from rolandic.core.tasks.frame import Outcome, Trial

ELECTRODES = ("C3", "Cz", "C4")
BANDS_HZ = {"mu": (8.0, 13.0), "beta": (18.0, 26.0)}

_SPATIAL = "large-laplacian"
_AFTER_CUE_S = 0.5
_BASELINE_S = 1.0
_FEWEST_TRIALS = 2
"""Of each target. With one, r² would be 1 whatever the subject did."""


@dataclass(frozen=True)
class TrialPowers:
    """Power at large Laplacians in dB re 1 µV²/Hz. What cannot be measured is NaN."""

    trials: Sequence[Trial]
    electrodes: Sequence[str]
    during_db: FloatArray
    """(trials, bands, electrodes), from half a second after the cue to the end of feedback."""
    before_db: FloatArray
    """The same, in the second before the cue."""

    @classmethod
    def of(
        cls,
        recording: Recording,
        trials: Sequence[Trial],
        without: Collection[str] = (),
        *,
        whole_cap: bool = False,
    ) -> "TrialPowers":
        """`ELECTRODES` come first. Those in `without` are neither measured nor neighbours."""
        without = {*without, *recording.marked_bad}
        labels = [label for label in recording.info.signal_labels if label not in without]
        # With one neighbour, an electrode at the cap's edge would only echo that neighbour.
        inner = (at for at in labels if whole_cap and len(references(_SPATIAL, at, labels)) > 1)
        electrodes = list(dict.fromkeys([*ELECTRODES, *inner]))
        return cls(trials, electrodes, *_powers_db(recording, trials, electrodes, labels))

    @property
    def valid(self) -> BoolArray:
        """Which trials were measured, and are not void."""
        void = np.array([trial.outcome is Outcome.VOID for trial in self.trials], dtype=bool)
        return np.asarray(~void & np.isfinite(self.during_db).any(axis=(1, 2)))

    @property
    def erd_db(self) -> FloatArray:
        """Each trial's power less the run's mean before a cue. Desynchronisation is negative."""
        return self.during_db - _mean(self.before_db[self.valid])

    def erd_by_electrode(self, band: str, targets: Collection[str]) -> dict[str, float]:
        """Return the mean over the valid trials of some targets, wherever there is one."""
        chosen = self.valid & np.array([one.target in targets for one in self.trials], dtype=bool)
        means = _mean(self.erd_db[chosen, list(BANDS_HZ).index(band)])
        pairs = zip(self.electrodes, means.tolist(), strict=True)
        return {electrode: mean for electrode, mean in pairs if np.isfinite(mean)}

    def rows(self) -> list[dict[str, float]]:
        """Return each trial's `C3_mu_db`, `C3_mu_erd_db` and so on, and its run's `C3_mu_r2`.

        r² is the share of the power's variance over the trials that their targets explain.
        """
        names = [f"{electrode}_{band}" for band in BANDS_HZ for electrode in ELECTRODES]
        powers_db, erd_db = (
            values[..., : len(ELECTRODES)].reshape(len(self.trials), len(names))
            for values in (self.during_db, self.erd_db)
        )
        targets, valid = np.array([trial.target for trial in self.trials], dtype=str), self.valid
        _, labels, counts = np.unique(targets[valid], return_inverse=True, return_counts=True)
        r2 = np.full(len(names), np.nan)
        if len(counts) > 1 and counts.min() >= _FEWEST_TRIALS:
            measured = np.isfinite(powers_db[valid]).all(axis=0)
            r2[measured] = np.abs(r_squared(powers_db[valid][:, measured], labels))

        def named(ending: str, values: FloatArray) -> dict[str, float]:
            return {f"{name}_{ending}": float(x) for name, x in zip(names, values, strict=True)}

        return [
            named("db", power) | named("r2", r2) | named("erd_db", erd)
            for power, erd in zip(powers_db, erd_db, strict=True)
        ]


def _mean(values: FloatArray) -> FloatArray:
    return np.asarray(np.ma.masked_invalid(values).mean(axis=0).filled(np.nan))


def _powers_db(
    recording: Recording, trials: Sequence[Trial], electrodes: Sequence[str], labels: Sequence[str]
) -> FloatArray:
    """Return (2, trials, bands, electrodes): in each trial's feedback, and before its cue."""
    info = recording.info
    sums = np.zeros((2, len(trials), len(BANDS_HZ), len(electrodes)))
    counts = np.zeros_like(sums)
    centres = [name for name in electrodes if name in labels and references(_SPATIAL, name, labels)]
    if trials and centres and info.rate_hz > 2 * max(top_hz for _, top_hz in BANDS_HZ.values()):
        channels, spatial = derive(_SPATIAL, centres, labels)
        features = [
            Ar(
                channels=channels,
                spatial=spatial,
                centres_hz=((a + b) / 2,),
                width_hz=b - a,
                log=True,
            )
            for a, b in BANDS_HZ.values()
        ]
        stream = FeatureStream(features, channels, info.rate_hz, Preprocessing.for_stream(info))
        columns, places = info.pick(channels), [electrodes.index(centre) for centre in centres]
        onsets_s = [trial.onset_s for trial in trials]
        is_marked = marked_windows(recording, cutter := HopCutter(info))
        for hop in recording_hops(recording, cutter):
            if hop.restarts:
                stream.restart()
            values = stream.push(hop.samples_uv.take(columns, axis=1))
            if is_marked(hop.end_sample, WINDOW_S):
                continue
            if values and (part := _part(trials, onsets_s, hop.end_sample / info.rate_hz)):
                sums[part][:, places] += np.hstack(values).T
                counts[part][:, places] += 1
    return np.asarray(20 / np.log(10) * sums / np.where(counts, counts, np.nan))


def _part(trials: Sequence[Trial], onsets_s: list[float], end_s: float) -> tuple[int, int] | None:
    """Return whether a window is of a baseline (1) or of feedback (0), and of which trial."""
    coming = bisect_left(onsets_s, end_s)
    if coming and end_s - onsets_s[coming - 1] <= trials[coming - 1].duration_s:
        return (0, coming - 1) if end_s - onsets_s[coming - 1] > _AFTER_CUE_S else None
    is_near = coming < len(trials) and onsets_s[coming] - end_s <= _BASELINE_S - WINDOW_S
    return (1, coming) if is_near else None
