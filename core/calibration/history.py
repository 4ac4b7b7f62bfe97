"""Giving a calibrated `auto` the history from which it goes on learning."""

from collections import deque
from collections.abc import Iterator

from rolandic.core.decoding.model import Model
from rolandic.core.decoding.prior.prior import Prior
from rolandic.core.decoding.training.cued_data import CuedData, SignalReader
from rolandic.core.decoding.training.tangent_fitter import (
    EPOCH_S,
    LEAD_IN_S,
    RECENT_TRIALS,
    Epoch,
    TangentFitter,
    bands_below,
)
from rolandic.core.signal.features.fft import Fft
from rolandic.core.signal.hops import to_samples
from rolandic.core.signal.stream import ChannelKind

_MOST_CHANNELS = 40
"""A tangent vector grows with their square. More, like ECoG with its high gamma, keep plain LMS."""


def with_history(model: Model, data: CuedData, prior: Prior | None) -> Model:
    """Run the online regression through the calibration's trials."""
    is_ecog = any(channel.kind is ChannelKind.ECOG for channel in data.info.channels)
    if is_ecog or not 2 <= len(model.channels) <= _MOST_CHANNELS:
        return model
    fitter, ridge = TangentFitter.like(model, bands_below(model.rate_hz)), None
    fits = prior and not prior.mismatch(data.info, model.channels, model.classes)
    weights = prior.prior_weights(model.channels, model.classes) if prior and fits else None
    recent: deque[Epoch] = deque(maxlen=RECENT_TRIALS)
    for epoch in _epochs(data, fitter):
        ridge = fitter.advanced(
            ridge or fitter.start(fitter.covariances(epoch), 1, weights), [epoch]
        )
        if epoch.labelled:
            recent.append(epoch)
    if ridge is None or len(recent) < 2:
        return model
    _, bias = fitter.model(ridge, recent, None)
    return model.model_copy(update={"history": fitter.stored(ridge, bias, in_use=False)})


def _epochs(data: CuedData, fitter: TangentFitter) -> Iterator[Epoch]:
    """Yield the signal up to each trial, and then the trial, as a run would."""
    unfiltered = Fft(channels=fitter.channels, centres_hz=(fitter.bands_hz[-1][1],))
    between, within = SignalReader(data, unfiltered), SignalReader(data, unfiltered)
    length, lead_in = (to_samples(s, within.chain.rate_hz) for s in (EPOCH_S, LEAD_IN_S))
    segment, done = -1, 0
    for trial, label in zip(data.trials, data.labels, strict=True):
        start, stop = (within.chain.decimated(n) for n in (trial.start, trial.stop))
        segment, done = trial.segment, done if trial.segment == segment else 0
        while done + length <= start:
            yield Epoch(between.read(segment, done, done + length))
            done += length
        samples = within.read(segment, max(start - lead_in, 0), stop)
        if len(samples) >= to_samples(1.0, within.chain.rate_hz):
            yield Epoch(samples, fitter.positions[label], labelled=True)
