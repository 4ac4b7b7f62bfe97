"""A model in a few lines, as `print` shows it."""

from typing import TYPE_CHECKING

from rolandic.core.decoding.own.readout import OwnReadout
from rolandic.core.signal.features.feature import Feature
from rolandic.core.signal.features.window import Window

if TYPE_CHECKING:
    from rolandic.core.decoding.model import Model

_NAMED_CHANNELS = 8


def describe_model(model: "Model") -> str:
    channels, origin, readout = model.channels, model.origin, model.readout
    named = ", ".join(channels[:_NAMED_CHANNELS]) + ", ..." * (len(channels) > _NAMED_CHANNELS)
    learners = ["partial_fit"] * (isinstance(readout, OwnReadout) and readout.partial_fit)
    learners += [f"LMS with a step of {readout.step:g}"] * bool(readout.step)
    learnt = f", {origin.adapted_trials} trials so far" * bool(origin.adapted_trials)
    accuracy = "not measured"
    if origin.accuracy is not None:
        accuracy = f"{origin.accuracy:.0%}" + ", not usable" * (origin.usable is False)
    return "\n".join(
        [
            f"Model {model.decoder}: {', '.join(model.classes)}",
            f"  signal: {len(channels)} channels at {model.rate_hz:g} Hz ({named})",
            f"  input: {'; '.join(dict.fromkeys(map(_feature, model.features)))}",
            f"  adapts by: {' and '.join(learners) or 'nothing'}{learnt}",
            f"  accuracy: {accuracy}{' (simulated)' * origin.simulated}",
        ]
    )


def _feature(feature: Feature) -> str:
    if not isinstance(feature, Window):
        return f"{feature.kind} of {feature.window_s:g} s"
    band = ", {:g} to {:g} Hz".format(*feature.band_hz) if feature.band_hz else ""
    return f"windows of {feature.window_s:g} s, {feature.shape}{band}"
