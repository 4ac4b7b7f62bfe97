from pathlib import Path

import numpy as np
import pytest

from rolandic.core.io.fingerprint import fingerprint, is_among
from rolandic.core.io.recording import Recording
from rolandic.core.signal.inputs import Chunk
from rolandic.core.signal.stream import Channel, StreamInfo


def recorded(values):
    channels = [Channel(label=f"E{n}") for n in range(values.shape[1])]
    info = StreamInfo(name="made", rate_hz=250, channels=channels)

    def read(start, stop):
        return Chunk(values[start:stop], np.arange(start, stop) / 250)

    return Recording(Path("made.xdf"), "XDF", info, len(values), read)


def noise(seed):
    """With a flat channel and a counter, which every recording from one amplifier shares."""
    values = np.random.default_rng(seed).normal(0, 10, (15_000, 20)).round(1)
    values[:, 0], values[:, 1] = 0, np.arange(len(values)) % 256
    return values


@pytest.mark.parametrize(
    "copy",
    [
        lambda values: 1e-6 * values[:, ::-1] + 0.25,
        lambda values: values.astype(np.float32),
        lambda values: values[777:-1],
        lambda values: values[:9000, 3:],
    ],
    ids=["unit, offset and order", "single precision", "cut", "shorter and narrower"],
)
def test_a_copy_is_known_and_another_signal_is_not(copy):
    known = [fingerprint(recorded(noise(0)))]
    assert is_among(recorded(copy(noise(0))), known)
    assert not is_among(recorded(copy(noise(1))), known)


@pytest.mark.parametrize("values", [noise(0)[:, :2], noise(0)[:500], noise(0)[:0]])
def test_what_has_too_little_signal_is_like_nothing(values):
    assert not is_among(recorded(values), [fingerprint(recorded(values))])
