"""Cued recordings in which each class changes a source of its own."""

from pathlib import Path

import numpy as np
from scipy import signal

from rolandic.core.calibration.cued import read_cued
from rolandic.core.calibration.segments import recording_hops
from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.methods.registry import find_decoder
from rolandic.core.io.recording import Recording
from rolandic.core.signal.hops import HopCutter, to_samples
from rolandic.core.signal.inputs import Chunk, Marker
from rolandic.core.signal.stream import Channel, StreamInfo

CAP = ("C3", "C4", "Cz", "FCz", "FC3", "FC4", "F3", "F4", "P3", "P4")
USUAL = ("C4", "C3", *CAP[2:])
"""Left weakens C4 and right C3, as in most people. On `CAP` it is the other way round."""
CUE_S, TRIAL_S = 1.5, 2.0


def planted_recording(
    classes=("left", "right"), *, channels=CAP, rate_hz=160, each=8, seed=0, band_hz=(10, 14)
):
    """Class `n` weakens the rhythm under channel `n`, which also spreads to the next channels."""
    rng = np.random.default_rng(seed)
    order = np.concatenate([rng.permutation(len(classes)) for _ in range(each)])
    rows = [round((2 + TRIAL_S * trial) * rate_hz) for trial in range(len(order) + 1)]
    sos = signal.butter(3, band_hz, "bandpass", fs=rate_hz, output="sos")
    sources = signal.sosfilt(sos, rng.normal(size=(rows[-1], len(channels))), axis=0)
    sources *= 12 / sources.std()
    for row, label in zip(rows, order, strict=False):
        sources[row : row + round(CUE_S * rate_hz), label] *= 0.15
    distances = np.abs(np.subtract.outer(*[np.arange(len(channels))] * 2))
    values = sources @ 0.35**distances + 2 * rng.normal(size=sources.shape)
    info = StreamInfo(
        name="planted", rate_hz=rate_hz, channels=[Channel(label=c) for c in channels]
    )
    markers = tuple(
        Marker(label=classes[label], row=row, duration_s=CUE_S)
        for row, label in zip(rows, order, strict=False)
    )

    def read(start, stop):
        return Chunk(values[start:stop], np.arange(start, stop) / rate_hz)

    return Recording(Path("planted.xdf"), "XDF", info, len(values), read, markers)


def planted_data(classes=("left", "right"), **settings):
    recording = planted_recording(classes, **settings)
    return read_cued([recording], ",".join(classes), find_artefacts=False)


def fit_all(name, data, **settings):
    return find_decoder(name)(data, DecoderSettings(**settings)).fit(
        np.arange(len(data.trials)), data.labels
    )


def decode_trials(decoder, data):
    """Push the one segment hop by hop, and return each trial's scored outputs."""
    (segment,) = data.segments
    hops = np.split(segment.samples_uv[:, data.info.pick(decoder.channels)], segment.hop_ends[:-1])
    decoded = list(zip(segment.hop_ends, map(decoder.push, hops), strict=True))
    return [[out for end, out in decoded if t.start < end <= t.stop] for t in data.trials]


def mean_controls(decoder, data):
    trials = decode_trials(decoder, data)
    return np.array([np.mean([hop.control for hop in hops], axis=0) for hops in trials])


def teach(learner, recording):
    """Give a learner every hop and every trial, and return what `learn` gave after each."""
    markers, fits = list(recording.markers), []
    for hop in recording_hops(recording, HopCutter(recording.info)):
        learner.add_hop(hop)
        if markers and hop.end_sample >= markers[0].row + to_samples(CUE_S, recording.info.rate_hz):
            cue = markers.pop(0)
            fits.append(learner.learn(cue.label, cue.row, hop.end_sample))
    return fits
