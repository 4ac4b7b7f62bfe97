"""How often calibration calls a model usable when there is nothing to find."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from rolandic.core.decoders.electrodes import sensorimotor
from rolandic.core.recordings.readers import open_recording
from rolandic.core.recordings.recording import Recording
from rolandic.core.session.calibration import CalibrationSettings, calibrate
from rolandic.core.signals.inputs import Chunk
from rolandic.core.signals.stream import ChannelKind


def shuffled(recording: Recording, rng: np.random.Generator) -> Recording:
    cues = [marker for marker in recording.markers if marker.label in ("T1", "T2")]
    labels = rng.permutation([cue.label for cue in cues])
    return replace(
        recording,
        markers=tuple(cue.given(label=str(label)) for cue, label in zip(cues, labels, strict=True)),
    )


def noise(recording: Recording, rng: np.random.Generator) -> Recording:
    """Keep the cues, and put in mixed, reddened noise of about 20 µV."""
    size = len(recording.info.channels)
    sources = lfilter([1], [1, -0.9], rng.standard_normal((recording.n_samples, size)), axis=0)
    samples_uv = sources @ rng.standard_normal((size, size)) * 9 / np.sqrt(size)
    values = samples_uv / [channel.uv_per_unit for channel in recording.info.channels]
    times_s = np.arange(len(values)) / recording.info.rate_hz
    return replace(
        recording, read=lambda start, stop: Chunk(values[start:stop], times_s[start:stop])
    )


NULLS = {"Shuffled labels": shuffled, "Noise": noise}


def count_usable(
    paths: Sequence[Path], null: str, settings: CalibrationSettings, repeats: int, seed: int
) -> int:
    rng = np.random.default_rng(seed)
    recordings = [_central(open_recording(path)) for path in paths]
    return sum(
        calibrate([NULLS[null](recording, rng) for recording in recordings], settings).usable
        for _ in range(repeats)
    )


def _central(recording: Recording) -> Recording:
    """Leave out the channels that the decoder would not read, to save time."""
    used = sensorimotor(recording.info.signal_labels)
    channels = [
        channel if channel.label in used else channel.given(kind=ChannelKind.MISC)
        for channel in recording.info.channels
    ]
    return replace(recording, info=recording.info.replace(channels=channels))
