"""Online detection of jaw, blink and movement artefacts."""

import math
from collections.abc import Container

import numpy as np

from rolandic.core.signal.channels import electrode_name
from rolandic.core.signal.hops import HOPS_PER_S, Hop
from rolandic.core.signal.quality import BandMeter, Quality
from rolandic.core.signal.stream import Channel, ChannelKind, StreamInfo

EMG_EOG_KINDS = (ChannelKind.EMG, ChannelKind.EOG)
EMG_HZ = (20.0, 250.0)
"""The EMG band, which is clipped at the Nyquist frequency."""
_SLOW_HZ, _MUSCLE_HZ = (2.0, 8.0), (30.0, 90.0)
_SMOOTHING_S = 0.15
_SETTLING_HOPS = HOPS_PER_S
_HOPS_PER_UPDATE = 4
_BASELINE_STEP = 1.04
"""The baseline moves by this factor toward the present power, so it tracks the median."""

_LIMITS = np.array(
    [
        # Band, RMS in µV, and times the channel's baseline RMS. Both must be exceeded.
        (0, 80.0, 4.0),  # The head or the cable moves.
        (0, 500.0, 10.0),  # One electrode jumps.
        (1, 20.0, 3.0),  # The jaw clenches.
        (0, 30.0, 2.5),  # The eyelids move.
    ]
)
_BANDS = _LIMITS[:, 0].astype(np.intp)
_FLOORS, _FACTORS = _LIMITS[:, 1:2] ** 2, _LIMITS[:, 2:] ** 2
_MOVEMENT_SHARE = 0.75
_JAW_SHARE = 0.25
_BLINKING_HOPS = round(1.2 * HOPS_PER_S)


def emg_eog_channels(info: StreamInfo) -> tuple[Channel, ...]:
    """Return a stream's EMG and EOG channels, in its own order."""
    return tuple(channel for channel in info.channels if channel.kind in EMG_EOG_KINDS)


def as_signal(info: StreamInfo, kinds: Container[ChannelKind]) -> StreamInfo:
    """Return the stream with channels of these kinds as its only signal channels."""
    kind = {True: ChannelKind.EEG, False: ChannelKind.MISC}
    return info.replace(channels=[c.replace(kind=kind[c.kind in kinds]) for c in info.channels])


class ArtefactDetector:
    """A causal threshold detector, relative to each channel's running median band power.

    One blink is no artefact: it lies below the mu band, and people blink in most trials. A train
    of blinks is. ECoG picks up neither eyes nor jaw, so only movement counts there.
    """

    def __init__(self, info: StreamInfo) -> None:
        self._meter = BandMeter(info, (_SLOW_HZ, _MUSCLE_HZ), _SMOOTHING_S)
        scalp = np.array([info.channels[i].kind is ChannelKind.EEG for i in info.signal_columns])
        names = [electrode_name(label) for label in info.signal_labels]
        frontal = np.array([not name or name.startswith(("Fp", "AF")) for name in names])
        anywhere = np.ones_like(scalp)
        self._applies = np.array([anywhere, anywhere, scalp, scalp & frontal])
        self._quality: tuple[Quality, ...] = ()
        self._set_quality((Quality.GOOD,) * len(scalp))
        self.restart()

    def restart(self) -> None:
        """Reset the state after a break."""
        self._meter.restart()
        self._baseline = np.zeros_like(self._meter.power)
        self._limits = np.full(self._applies.shape, np.inf)
        self._blinking_hops = 0

    def push(self, hop: Hop, quality: tuple[Quality, ...]) -> str:
        """Return "movement", "jaw" or "blink" while one lasts, and otherwise ""."""
        if hop.restarts:
            self.restart()
        if quality is not self._quality:
            self._set_quality(quality)
        self._meter.push(hop.samples_uv)
        power, hops = self._meter.power, self._meter.hops
        if hops <= _SETTLING_HOPS:
            self._baseline += (power - self._baseline) / hops
            return ""
        if hops % _HOPS_PER_UPDATE == 1:
            self._baseline *= np.where(power > self._baseline, _BASELINE_STEP, 1 / _BASELINE_STEP)
            # Clamp it, or a transient or flat start would bias it for minutes.
            self._baseline = np.maximum(np.minimum(self._baseline, 25 * power), 1.0)
            self._limits = np.maximum(self._baseline[_BANDS] * _FACTORS, _FLOORS)
        over = (power[_BANDS] > self._limits) & self._watched
        moving, jumping, clenching, blinking = over.sum(axis=1).tolist()
        self._blinking_hops = self._blinking_hops + 1 if blinking else 0
        if moving >= self._enough_moving or jumping:
            return "movement"
        if clenching >= self._enough_clenching:
            return "jaw"
        return "blink" if self._blinking_hops >= _BLINKING_HOPS else ""

    def _set_quality(self, quality: tuple[Quality, ...]) -> None:
        if any(was.dead and not now.dead for was, now in zip(self._quality, quality, strict=False)):
            self.restart()  # A channel that comes back has no baseline yet.
        self._quality = quality
        alive = np.array([not state.dead for state in quality])
        self._watched = self._applies & alive
        # An electrode that is known to be loose would otherwise spoil every trial.
        self._watched[1] &= [state is not Quality.NOISY for state in quality]
        self._enough_moving = max(math.ceil(_MOVEMENT_SHARE * alive.sum()), 1)
        self._enough_clenching = max(math.ceil(_JAW_SHARE * alive.sum()), 1)
