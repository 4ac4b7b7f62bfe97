"""EMG and EOG confounds: whether muscle or eye activity could explain a run's hits.

A confound must correlate with the targets. It is cleared if the control's partial correlation with
the targets, given the confound, is significant, and that with the confound, given them, is not.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from rolandic.core.decoding.training.electrodes import sensorimotor
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.run_log import Column, TrialEnded
from rolandic.core.scoring.accuracy import SIGNIFICANCE
from rolandic.core.scoring.r_squared import correlation
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.artefacts import EMG_HZ
from rolandic.core.signal.features.feature import floored_log
from rolandic.core.signal.filters import SosFilter
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.quality import band_without_hum
from rolandic.core.signal.stream import ChannelKind, StreamInfo
from rolandic.core.store.visible_run import OwnSignal, VisibleRun

MIN_TRIALS = 10
_RIM_HZ, _BLINK_HZ = (35.0, 70.0), (1.0, 5.0)
_ACROSS_THE_EYES = (("F7", "F8"), ("AF7", "AF8"), ("Fp1", "Fp2"))
_ABOVE_THE_EYES = ("Fpz", "Fp1", "Fp2", "AFz", "AF7", "AF8")
"""In each, the best comes first."""
_BEFORE_S = 0.5

ConfoundKind = Literal["muscle", "eyes"]
Verdict = Literal["unrelated", "no control", "cleared", "possible"]
_VERDICTS: dict[Verdict, str] = {
    "unrelated": "There is no clear sign that {cause} followed the targets (at most {evidence}).",
    "no control": "The control did not follow the targets, though {cause} did ({evidence}).",
    "cleared": "The control followed the targets apart from {cause}, which did too ({evidence}) "
    "but cannot alone account for the hits.",
    "possible": "The hits could come from {cause}, which followed the targets ({evidence}). {cure}",
}
_WORDS: dict[ConfoundKind, dict[str, str]] = {
    "muscle": {"cause": "muscle", "cure": "Ask the subject to imagine without tensing."},
    "eyes": {"cause": "the eyes", "cure": "Ask the subject to keep their eyes still."},
}


@dataclass(frozen=True)
class Confound:
    """Muscle or eye activity, by the measure that correlates best with the targets."""

    kind: ConfoundKind
    verdict: Verdict
    measure: str
    """Such as "the power of EMG1"."""
    from_scalp: bool
    """There is no channel of its own kind, so it was read from the EEG."""
    r2: float
    """With the targets."""
    targets: tuple[str, ...]
    values: FloatArray
    controls: FloatArray
    """For each trial, as `targets` and `values` are: the decoder's mean, on the axis concerned."""

    @property
    def in_words(self) -> str:
        evidence = f"r² {self.r2:.2f} for {self.measure}"
        words = _VERDICTS[self.verdict].format(evidence=evidence, **_WORDS[self.kind])
        if self.from_scalp and self.kind == "muscle":
            words += " With no EMG channel, only the muscles of the head could be seen."
        return words


class _Sensors(NamedTuple):
    kind: ConfoundKind
    leads: Sequence[tuple[str, ...]]
    """Each is a channel, or one less another."""
    band_hz: tuple[float, float]
    from_scalp: bool


def confounds(run: VisibleRun) -> list[Confound]:
    """Test each confound that the channels can show."""
    ended = [e.event for e in run.entries if isinstance(e.event, TrialEnded)]
    scored = [event for event in ended if event.trial.score is not None]
    positions = {target.name: target.position for target in run.header.targets}
    names = tuple(event.trial.target for event in scored)
    if len(scored) < MIN_TRIALS or len({*names}) < 2 or not run.own:
        return []
    targets, controls = (
        np.array([positions[name] for name in names]),
        _mean_controls(run, run.own, scored),
    )
    found = []
    for sensors in _sensors(run.header.info):
        measures = _measure_names(sensors)
        values = np.array([_measure(run.own.recording, event, sensors) for event in scored])
        r = np.array([correlation(values, axis) for axis in targets.T])
        axis, best = np.unravel_index(np.abs(r).argmax(), r.shape)
        p_value = 2 * _p_positive(float(np.abs(r).max()), len(names) - 2)
        follows = p_value * r.size < SIGNIFICANCE  # Bonferroni's correction.
        value, control = values[:, best], controls[:, axis]
        toward = value * np.sign(r[axis, best])
        found.append(
            Confound(
                kind=sensors.kind,
                verdict=_verdict(toward, control, targets[:, axis]) if follows else "unrelated",
                measure=measures[best],
                from_scalp=sensors.from_scalp,
                r2=float(r[axis, best] ** 2),
                targets=names,
                values=value,
                controls=control,
            )
        )
    return found


def _verdict(value: FloatArray, control: FloatArray, target: FloatArray) -> Verdict:
    """`value` rises with `target`."""
    if not _related(control, target):
        return "no control"
    apart = _related(control, target, held=value)
    return "cleared" if apart and not _related(control, value, held=target) else "possible"


def _related(one: FloatArray, other: FloatArray, held: FloatArray | None = None) -> bool:
    """Test for a positive correlation, or a partial one."""
    basis = np.column_stack([np.ones(len(one)), *([] if held is None else [held - held.mean()])])
    both = np.column_stack([one, other])
    one, other = (both - basis @ np.linalg.lstsq(basis, both)[0]).T
    r = float(correlation(one, other))
    return _p_positive(r, len(one) - 1 - basis.shape[1]) < SIGNIFICANCE


def _p_positive(r: float, degrees: int) -> float:
    from scipy.special import betainc

    return float(betainc(degrees / 2, degrees / 2, min(max((1 - r) / 2, 0), 1)))


def _sensors(info: StreamInfo) -> Iterator[_Sensors]:
    emg, eog, scalp = (
        [channel.label for channel in info.channels if channel.kind is kind]
        for kind in (ChannelKind.EMG, ChannelKind.EOG, ChannelKind.EEG)
    )
    # The rhythms' own electrodes would show the tail of beta, and call it muscle.
    central = sensorimotor(scalp)
    muscles, band_hz = (emg, EMG_HZ) if emg else ([c for c in scalp if c not in central], _RIM_HZ)
    if muscles and info.rate_hz > 2.5 * band_hz[0]:
        yield _Sensors("muscle", [(label,) for label in muscles], band_hz, from_scalp=not emg)
    across = [pair for pair in _ACROSS_THE_EYES if {*pair} <= {*scalp}]
    above = [(label,) for label in _ABOVE_THE_EYES if label in scalp]
    if eyes := [*combinations(eog, 1), *combinations(eog, 2)] or [*across[:1], *above[:1]]:
        yield _Sensors("eyes", eyes, _BLINK_HZ, from_scalp=not eog)


def _measure_names(sensors: _Sensors) -> list[str]:
    kinds = ("the power of", "the shift of") if sensors.kind == "eyes" else ("the power of",)
    return [f"{kind} {' − '.join(lead)}" for kind in kinds for lead in sensors.leads]


def _measure(recording: Recording, ended: TrialEnded, sensors: _Sensors) -> FloatArray:
    """Return each channel's log power in a trial and, for the eyes, the step of a saccade."""
    info, cue = recording.info, ended.cue_row
    first = max(cue - to_samples(_BEFORE_S, info.rate_hz), 0)
    stop = min(cue + to_samples(ended.trial.duration_s, info.rate_hz), recording.n_samples)
    values = recording.read(first, stop).values.astype(np.float64).T
    channels = dict(zip((channel.label for channel in info.channels), values, strict=True))
    with np.errstate(invalid="ignore"):
        leads = [channels[one] - sum(channels[c] for c in less) for one, *less in sensors.leads]
    samples = np.column_stack(leads)
    valid = np.abs(samples) < 1e12
    means = np.sum(samples, axis=0, where=valid) / np.maximum(valid.sum(axis=0), 1)
    samples = np.where(valid, samples, means)
    band_pass = SosFilter(band_without_hum(sensors.band_hz, info), len(leads))
    powers = floored_log(np.mean(band_pass.push(samples)[cue - first :] ** 2, axis=0))
    if sensors.kind == "muscle":
        return powers
    # An amplifier's high-pass soon takes the step out again, so only its start is read.
    early = samples[cue - first :][: to_samples(1.0, info.rate_hz)]
    return np.concatenate([powers, early.mean(axis=0) - samples[: cue - first + 1].mean(axis=0)])


def _mean_controls(run: VisibleRun, own: OwnSignal, scored: Sequence[TrialEnded]) -> FloatArray:
    """Return (trials, axes) of the decoder's own control, from each cue to its trial's end."""
    control = np.nan_to_num(own.control())
    times_s = run.frames()[:, Column.END_SAMPLE] / run.header.info.rate_hz
    edges_s = [(e.trial.onset_s, e.trial.onset_s + e.trial.duration_s) for e in scored]
    spans = np.searchsorted(times_s, np.add(edges_s, 1e-6))
    return np.array(
        [control[start:stop].sum(axis=0) / max(stop - start, 1) for start, stop in spans]
    )
