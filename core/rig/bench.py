"""Timing the engine on this computer, with more work in each hop than any decoder needs."""

import time

import numpy as np

from rolandic.core.decoding.model import Model
from rolandic.core.decoding.readout import Readout
from rolandic.core.engine.engine import Engine
from rolandic.core.engine.inputs import EngineSetup
from rolandic.core.record import Record
from rolandic.core.session.pacing import realtime
from rolandic.core.signal.features.ar import Ar
from rolandic.core.signal.features.csp import Csp, CspBand
from rolandic.core.signal.features.feature import Feature
from rolandic.core.signal.features.fft import Fft
from rolandic.core.signal.features.plv import Plv
from rolandic.core.signal.filters import Preprocessing
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.signal.inputs import Chunk
from rolandic.core.signal.stream import Channel, StreamInfo
from rolandic.core.tasks.settings import TaskSettings

_CSP_FILTERS = 6
_LONGEST_S = 5.0
_COMFORTABLE_SHARE = 0.5


class HopTimes(Record):
    """How long a hop took, in microseconds."""

    p50: float
    p99: float
    first: float
    """The first hop with a full window, which would show any compiling or importing."""


class Bench(Record):
    """How this computer copes with a stream of some size."""

    n_channels: int
    rate_hz: float
    hop_us: HopTimes
    real_time_factor: float
    keeps_up: bool
    """All but one hop in a hundred leave half of their 50 ms for drawing and recording."""


def plain_stream(n_channels: int, rate_hz: float) -> StreamInfo:
    channels = tuple(Channel(label=f"E{number + 1}") for number in range(n_channels))
    return StreamInfo(name="Noise", rate_hz=rate_hz, channels=channels, simulated=True)


def full_model(info: StreamInfo) -> Model:
    """Return AR and FFT of every channel, PLV of every pair and CSP, under arbitrary weights."""
    channels, random = info.signal_labels, np.random.default_rng(0)
    band = CspBand(band_hz=(8, 30), filters=random.normal(size=(_CSP_FILTERS, len(channels))))
    features: list[Feature] = [Ar(channels=channels), Fft(channels=channels)]
    features += [Plv(channels=channels)] if len(channels) > 1 else []
    features += [Csp(channels=channels, bands=(band,))]
    count = sum(len(feature.names()) for feature in features)
    weights = random.normal(size=(1, count)) / count
    return Model(
        decoder="bench",
        rate_hz=info.rate_hz,
        channels=channels,
        classes=("left", "right"),
        preprocessing=Preprocessing.for_stream(info),
        features=features,
        readout=Readout(
            centre=np.zeros(count),
            scale=np.ones(count),
            weights=weights,
            contrast=np.zeros((1, count)),
            noise=(1.0,),
        ),
    )


def bench(info: StreamInfo, n_hops: int = 2000) -> Bench:
    """Play the cursor task on noise, adapting, for `n_hops` or five seconds."""
    task = TaskSettings(trials=n_hops)
    engine = Engine(info, EngineSetup(task=task, model=full_model(info)))
    random, started_s = np.random.default_rng(0), time.perf_counter()
    times_us: list[float] = []
    with realtime():
        while len(times_us) < n_hops:
            values = random.normal(0, 10, (engine.clock.rows_to_next_hop, len(info.channels)))
            chunk, before_s = Chunk(values, np.zeros(len(values))), time.perf_counter()
            (step,) = engine.push(chunk)
            if step.frame.control is not None:
                times_us.append((time.perf_counter() - before_s) * 1e6)
                if before_s - started_s > _LONGEST_S:
                    break
    p50, p99 = np.percentile(times_us, [50, 99])
    hop_us = 1e6 / HOPS_PER_S
    return Bench(
        n_channels=len(info.channels),
        rate_hz=info.rate_hz,
        hop_us=HopTimes(p50=p50, p99=p99, first=times_us[0]),
        real_time_factor=hop_us / np.mean(times_us),
        keeps_up=bool(p99 < _COMFORTABLE_SHARE * hop_us),
    )
