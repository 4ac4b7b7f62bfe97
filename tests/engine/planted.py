"""Faults to plant in real recordings, for the tests and for `benchmarks.alerts`."""

from dataclasses import replace

import numpy as np

from rolandic.core.signal.inputs import Chunk
from rolandic.core.signal.spatial import grid_place
from rolandic.core.signal.stream import Channel


def with_values(recording, values):
    """Return the recording with other (samples, channels), held in memory."""
    stamps_s = np.arange(len(values)) / recording.info.rate_hz
    return replace(
        recording,
        n_samples=len(values),
        read=lambda start, stop: Chunk(values[start:stop], stamps_s[start:stop]),
    )


def with_channels(recording, **samples):
    """Add channels, each of the kind that its label begins with."""
    added = [Channel(label=label, kind=label[:3].lower()) for label in samples]
    info = recording.info.replace(channels=[*recording.info.channels, *added])
    values = np.column_stack([recording.read(0, recording.n_samples).values, *samples.values()])
    return with_values(replace(recording, info=info), values)


def planted(recording, fault, from_s=0.0, until_s=None):
    """`fault(channels, times_s)` changes a dict of each channel's microvolts in that span."""
    info = recording.info
    values = recording.read(0, recording.n_samples).values.astype(np.float64)
    span = slice(round(from_s * info.rate_hz), until_s and round(until_s * info.rate_hz))
    samples_uv = info.to_microvolts(values[span])
    channels = dict(zip(info.signal_labels, samples_uv.T, strict=True))
    fault(channels, np.arange(len(samples_uv)) / info.rate_hz)
    for column, label in zip(info.signal_columns, info.signal_labels, strict=True):
        values[span, column] = channels[label] / info.channels[column].uv_per_unit
    return with_values(recording, values)


def loose(labels, rms_uv, envelope=np.ones_like):
    """White noise, of its own on each channel. None is every channel."""

    def fault(channels, times_s):
        rng = np.random.default_rng(0)
        for label in labels or channels:
            channels[label] += rms_uv * envelope(times_s) * rng.standard_normal(len(times_s))

    return fault


def loose_reference(rms_uv):
    def fault(channels, times_s):
        noise_uv = rms_uv * np.random.default_rng(0).standard_normal(len(times_s))
        for samples_uv in channels.values():
            samples_uv += noise_uv

    return fault


def hum(label, amplitude_uv, mains_hz=60):
    def fault(channels, times_s):
        channels[label] += amplitude_uv * np.sin(2 * np.pi * mains_hz * times_s)

    return fault


def copied(label, source, noise_uv=0.5):
    def fault(channels, times_s):
        noise = np.random.default_rng(0).standard_normal(len(times_s))
        channels[label] = channels[source] + noise_uv * noise

    return fault


def scaled(factor):
    def fault(channels, times_s):
        for samples_uv in channels.values():
            samples_uv *= factor

    return fault


def swapped(one, other):
    def fault(channels, times_s):
        channels[one], channels[other] = channels[other], channels[one]

    return fault


def mirrored(channels, times_s):
    """Every lead on the left is swapped with its twin on the right."""
    by_place = {grid_place(label): samples_uv for label, samples_uv in channels.items()}
    for label in channels:
        if place := grid_place(label):
            channels[label] = by_place.get((place[0], -place[1]), channels[label])
